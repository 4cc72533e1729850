"""Write the NumPy, FITS and SACC fixtures with the real writers.

    pip install numpy astropy sacc==2.4
    python scripts/make_binary_fixtures.py

Run it again with sacc 0.16, 1.0.2 and 2.0.1 for the older layouts. Beside each SACC
file goes an .npz with what sacc itself reads from it.
"""

import gzip
import io
import itertools
import pickle
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import sacc
from astropy.io import fits
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
DATAIO = ROOT / "pkg/photoz/dataio/testdata"
SCALES = [100.0, 200.0, 400.0]
LENSES = ["lens_1", "lens_2", "lens_10"]
SOURCES = ["source_1", "source_2", "source_10"]


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".gz":
        content = gzip.compress(content, mtime=0)
    path.write_bytes(content)


def saved(save: Callable[..., object], *args: object, **kwargs: object) -> bytes:
    buffer = io.BytesIO()
    save(buffer, *args, **kwargs)
    return buffer.getvalue()


def write_npy_forms() -> None:
    """One array, 0 to 23 less 5 where the type is signed, in every form."""
    folder = ROOT / "internal/format/npy/testdata"
    count = np.arange(24).reshape(2, 3, 4)
    forms = {}
    for code in ("f8", "f4", "i8", "i4", "i2", "i1", "u2"):
        for end, dtype in [("little", "<" + code), ("big", ">" + code)]:
            values = (count - 5 * (code != "u2")).astype(dtype)
            forms[f"{end}-{code}-C"] = values
            forms[f"{end}-{code}-F"] = np.asfortranarray(values)
    write(folder / "forms.npz", saved(np.savez_compressed, **forms))
    for major in (2, 3):
        content = saved(np.lib.format.write_array, count - 5.0, version=(major, 0))
        write(folder / f"version-{major}.npy", content)
    others = saved(
        np.savez_compressed,
        names=np.array(["lens θ", "b"]),
        flag=True,
        pickled=np.array([{}], dtype=object),
        complex=np.ones(2, complex),
        half=np.ones(2, np.float16),
        fields=np.zeros(2, [("a", float)]),
    )
    write(folder / "others.npz", others)


def write_spectra_arrays() -> None:
    """Four bands and three bins, with gg[l][i][j] = 100(l+1) + 10 min + max."""
    band, i, j = np.indices((4, 3, 3))
    gg = 100.0 * (band + 1) + 10 * np.minimum(i, j) + np.maximum(i, j)
    last = gg.transpose(1, 2, 0)
    pair_cov = last[..., :, None] * (np.eye(4) + 0.25) * last[..., None, :]
    for name, content in {
        "draws.npy": saved(np.save, np.stack([gg, 2 * gg])),
        "sigma.npy": saved(np.save, gg / 4),
        "fortran-big-float32.npy.gz": saved(np.save, gg.astype(">f4", order="F")),
        "wtheta.npy": saved(np.save, last),
        "wtheta-cov.npy": saved(np.save, pair_cov),
        "wtheta.npz": saved(
            np.savez_compressed, gg=last, gg_cov=pair_cov, theta=[1, 2, 4, 8]
        ),
        "dict.npy": saved(np.save, np.array({"gg": gg}, dtype=object)),
        "dict.npz": saved(np.savez, {"gg": gg}),
        "protocol-0.pkl": pickle.dumps(gg[0], protocol=0),
        "protocol-4.pkl": pickle.dumps(gg[0], protocol=4),
    }.items():
        write(DATAIO / "arrays" / name, content)


def write_fits_tables() -> None:
    column = fits.Column
    binary = fits.BinTableHDU.from_columns(
        [
            column("name", "5A", array=["a", "it's", ""]),
            column("bits", "11X", array=np.ones((3, 11), bool)),
            column("ragged", "PJ()", array=[[1], [2, 3], [4, 5, 6]]),
            column("flag", "L", array=[True, False, True]),
            column("byte", "B", array=[0, 200, 255]),
            column("short", "I", null=-99, array=[-3, -99, 7]),
            column("scaled", "J", array=[0, 2, -4]),
            column("long", "K", array=[-(2**40), 0, 5]),
            column("unsigned", "K", bzero=2**63, array=np.array([0, 5, 9], "u8")),
            column("float", "E", array=[0.5, np.nan, -2]),
            column("pair", "2D", array=[[1, 2], [3, 4], [5, 6]]),
        ]
    )
    binary.header["TSCAL7"], binary.header["TZERO7"] = 0.25, 10
    binary.header["LONGTEXT"] = "it's long " * 12 + "indeed"
    text = fits.TableHDU.from_columns(
        [
            column("count", "I4", null="-99", array=[1, -99, 3]),
            column("fixed", "F8.3", array=[0.125, -2.5, 3]),
            column("double", "D16.8", array=[1e-7, 2.5, -3e10]),
        ]
    )
    image = fits.PrimaryHDU(np.arange(6, dtype="u2").reshape(2, 3))
    content = saved(fits.HDUList([image, binary, text]).writeto)
    write(ROOT / "internal/format/fits/testdata/astropy.fits.gz", content)


def survey(clustering: str, shear: str, tag: str, jitter: float = 0) -> Any:
    """Points in a random order, with the tracers of each either way round."""
    rng = np.random.default_rng(1)
    data = sacc.Sacc()
    z = np.linspace(0, 2, 21)
    for names in (SOURCES, LENSES):
        for k in (2, 0, 1):
            nz = np.exp(-(((z - 0.5 - 0.4 * k) / 0.3) ** 2))
            data.add_tracer("NZ", names[k], z, len(names[k]) * nz)
    data.add_tracer("Misc", "kappa", quantity="cmb_convergence")
    pairs = itertools.combinations_with_replacement
    kinds = [(clustering, pair) for pair in pairs(LENSES, 2)]
    kinds += [(shear, pair) for pair in itertools.product(SOURCES, LENSES)]
    kinds += [("cl_00", ("kappa", LENSES[0]))] * (clustering == "cl_00")
    kinds += [("galaxy_shear_cl_ee", pair) for pair in pairs(SOURCES[:2], 2)]
    points = list(itertools.product(kinds, SCALES))
    points.append(((clustering, (LENSES[0], LENSES[0])), 800.0))
    for k in rng.permutation(len(points)):
        (kind, pair), scale = points[k]
        tags = {
            "ell" if kind.endswith("ee") else tag: scale * (1 + jitter * rng.random())
        }
        data.add_data_point(kind, pair[:: rng.choice([1, -1])], 1 + int(k) / 8, **tags)
    return data


def covariance(size: int, layout: str) -> Array | list[Array]:
    sigma = 1 + np.arange(size) / 4
    full = np.outer(sigma, sigma) * (np.eye(size) + 0.25)
    if layout == "block":
        # More than ten, so that block_10 must follow block_9.
        return [full[np.ix_(k, k)] for k in np.array_split(np.arange(size), 12)]
    return sigma**2 if layout == "diagonal" else full


def as_sacc_reads_it(data: Any, clustering: str, shear: str, tag: str) -> bytes:
    def place(kind: str, a: str, b: str, scale: float) -> int:
        both = {*data.indices(kind, (a, b), False), *data.indices(kind, (b, a), False)}
        (found,) = (k for k in both if abs(data.data[k][tag] / scale - 1) < 0.1)
        return int(found)

    gg, gs = (
        np.array(
            [[[place(kind, a, b, x) for b in LENSES] for a in rows] for x in SCALES]
        )
        for kind, rows in [(clustering, LENSES), (shear, SOURCES)]
    )
    order = np.hstack([gg[:, *np.triu_indices(3)], gs.reshape(3, -1)]).ravel()
    tracers = [data.tracers[name] for name in LENSES]
    return saved(
        np.savez_compressed,
        gg=data.mean[gg],
        shear=data.mean[gs],
        cov=data.covariance.dense[np.ix_(order, order)],
        z_mean=[
            np.trapezoid(t.z * t.nz, t.z) / np.trapezoid(t.nz, t.z) for t in tracers
        ],
        **{tag: SCALES},
    )


def write_sacc(name: str, layout: str, types: tuple[str, str, str]) -> None:
    data = survey(*types, jitter=0.03 * (types[2] == "theta"))
    data.add_covariance(covariance(len(data), layout))
    stem = f"{version('sacc')}-{name}"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sacc.fits")
        data.save_fits(str(path))
        write(DATAIO / "sacc" / f"{stem}.fits.gz", path.read_bytes())
        expected = as_sacc_reads_it(sacc.Sacc.load_fits(str(path)), *types)
    write(DATAIO / "sacc" / f"{stem}.npz", expected)


def main() -> None:
    harmonic = ("galaxy_density_cl", "galaxy_shearDensity_cl_e", "ell")
    for layout in ("full", "block", "diagonal"):
        write_sacc(layout, layout, harmonic)
    if version("sacc") != "2.4":
        return
    write_sacc(
        "real", "full", ("galaxy_density_xi", "galaxy_shearDensity_xi_t", "theta")
    )
    write_sacc("generic", "full", ("cl_00", "cl_0e", "ell"))
    write_npy_forms()
    write_spectra_arrays()
    write_fits_tables()


if __name__ == "__main__":
    main()
