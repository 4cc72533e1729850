"""Write pkg/photoz/dataio/testdata/cases and the notebooks' test file, with real writers.

Run from the top of the checkout, after installing what it imports:

    pip install astropy heracles 'scipy<1.17' pyarrow twopoint yet_another_wizz
    python scripts/case_fixtures.py

In band l, the pair (i, j) has the clustering 100(l+1) + 10 min(i, j) + max(i, j),
and source i with lens j the shear 1000(l+1) + 10i + j. Every catalogue counts to
[[2, 0], [1, 1]] between the edges 0, 0.7 and 1.5.
"""

import gzip
import itertools
import json
import shutil
from pathlib import Path
from typing import Any

import heracles
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import twopoint
import yaw
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from numpy.typing import NDArray

FOLDER = Path("pkg/photoz/dataio/testdata/cases")
EDGES = np.array([100, 200, 400])
ELL = np.array([150.0, 300.0])
ALL_PAIRS = list(itertools.product(range(3), repeat=2))
UPPER_PAIRS = [(i, j) for i, j in ALL_PAIRS if i <= j]
Z_PHOTO, Z_TRUE = [0.25, 0.5, 0.5, 1.0], [0.25, 0.25, 1.0, 1.25]


def clustering(i: int, j: int) -> Any:
    return np.array([100.0, 200.0]) + 10 * min(i, j) + max(i, j)


def shear(source: int, lens: int) -> Any:
    return np.array([1000.0, 2000.0]) + 10 * source + lens


def compress(path: Path) -> None:
    Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()


def write_cosmosis(name: str, quantities: str, unit: str | None) -> None:
    """Each point's variance is its value, and the covariance has the tables in reverse."""
    position, lensing = map(twopoint.Types.lookup, quantities.split())
    per_unit = 60 if unit else 1
    tables = []
    layouts: list[Any] = [
        ("gg", (position, position), ("nz_lens", "nz_lens"), UPPER_PAIRS, clustering),
        ("ggl", (position, lensing), ("nz_lens", "nz_source"), ALL_PAIRS, lambda j, i: shear(i, j)),
        ("ss", (lensing, lensing), ("nz_source", "nz_source"), UPPER_PAIRS, clustering),
    ]  # fmt: skip
    for title, kinds, kernels, pairs, values in layouts:
        tables.append(
            twopoint.SpectrumMeasurement(
                title,
                np.repeat(pairs, 2, axis=0).T + 1,
                kinds,
                kernels,
                "SAMPLE",
                np.tile([0, 1], len(pairs)),
                np.concatenate([values(i, j) for i, j in pairs]),
                angle=np.tile(ELL, len(pairs)) / per_unit,
                angle_min=np.tile(EDGES[:-1], len(pairs)) / per_unit,
                angle_max=np.tile(EDGES[1:], len(pairs)) / per_unit,
                angle_unit=unit,
            )
        )
    z = np.arange(0.25, 2.1, 0.25)
    peaks = [1.0 * (z == mean) for mean in (0.5, 1, 1.5)]
    samples = [
        twopoint.NumberDensity(kernel, z - 0.125, z, z + 0.125, peaks)
        for kernel in ("nz_lens", "nz_source")
    ]
    file = twopoint.TwoPointFile(tables, samples, None, None)
    file.covmat_info = twopoint.CovarianceMatrixInfo(
        "COVMAT",
        [t.name for t in tables[::-1]],
        [len(t) for t in tables[::-1]],
        np.diag(np.concatenate([t.value for t in tables[::-1]])),
    )
    file.to_fits(FOLDER / name)
    compress(FOLDER / name)


def write_real_sky() -> None:
    """CCL's w(θ), γt and ξ± of two bins with errors of 2%, for the second tutorial."""
    ccl = json.loads(Path("pkg/photoz/nz/testdata/ccl.json").read_text("utf-8"))
    low, high = np.transpose(ccl["Angles"])
    tables = []
    for name, quantities, kernels in [
        ("clustering", "GPR GPR", ["nz_lens", "nz_lens"]),
        ("galaxy-shear", "G+R GPR", ["nz_source", "nz_lens"]),
        ("shear-shear", "G+R G+R", ["nz_source", "nz_source"]),
        ("xi-minus", "G-R G-R", ["nz_source", "nz_source"]),
    ]:
        pairs = np.array([(0, 0), (1, 0), (1, 1)])
        tables.append(
            twopoint.SpectrumMeasurement(
                name,
                np.repeat(pairs, len(low), axis=0).T + 1,
                [*map(twopoint.Types.lookup, quantities.split())],
                kernels,
                "SAMPLE",
                np.tile(range(len(low)), 3),
                np.concatenate([ccl["Correlations"][name][i][j] for i, j in pairs]),
                angle=np.tile((low + high) / 2, 3),
                angle_min=np.tile(low, 3),
                angle_max=np.tile(high, 3),
                angle_unit="arcmin",
            )
        )
    z = np.array(ccl["Z"])
    samples = [
        twopoint.NumberDensity(k, z - z[1] / 2, z, z + z[1] / 2, ccl["NZ"][:2])
        for k in ("nz_lens", "nz_source")
    ]
    sigma = 0.02 * np.concatenate([t.value for t in tables])
    covariance = twopoint.CovarianceMatrixInfo(
        "COVMAT", [t.name for t in tables], [len(t) for t in tables], np.diag(sigma**2)
    )
    path = Path("internal/notebook/testdata/cosmosis-real.fits")
    path.parent.mkdir(exist_ok=True)
    twopoint.TwoPointFile(tables, samples, None, covariance).to_fits(path)
    compress(path)


def write_heracles() -> None:
    """B modes are -1."""

    def result(array: NDArray[np.float64]) -> heracles.Result:
        return heracles.Result(
            array, ell=ELL, axis=-1, lower=EDGES[:-1], upper=EDGES[1:]
        )

    spectra = {
        ("POS", "POS", i + 1, j + 1): result(clustering(i, j)) for i, j in UPPER_PAIRS
    }
    for i, j in ALL_PAIRS:
        spectra["POS", "SHE", j + 1, i + 1] = result(np.array([shear(i, j), [-1, -1]]))
    spectra["SHE", "SHE", 1, 1] = result(np.ones((2, 2, 2)))
    heracles.write(FOLDER / "heracles.fits", spectra)
    compress(FOLDER / "heracles.fits")

    # A band's row of the mixing matrix is 1/4 at its own ℓ and at the next.
    rows = (np.isin(np.arange(400) - ELL[:, None], [0, 1])) / 4
    mixing = {
        key: heracles.Result(
            np.array([rows, -rows, -rows]) if key[0] == "SHE" else rows,
            ell=ELL,
            axis=-2,
        )
        for key in spectra
    }
    # A point's variance is its value, and one pair of different bands correlates.
    covariance = {}
    for (a, b, i, j), spectrum in spectra.items():
        modes = spectrum.shape[:-1]
        block = np.full((*modes, *modes, 2, 2), -1.0)
        block[(0,) * 2 * len(modes)] = np.diag(spectrum[(0,) * len(modes)])
        covariance[a, b, a, b, i, j, i, j] = block
    covariance["POS", "POS", "POS", "SHE", 1, 1, 1, 2] = np.array(
        [[[0.0, 7.0], [0.0, 0.0]], -np.ones((2, 2))]
    )
    for name, results in {
        "heracles-mixing.fits": mixing,
        "heracles-cov.fits": {
            key: heracles.Result(block, ell=(ELL, ELL), axis=(-2, -1))
            for key, block in covariance.items()
        },
    }.items():
        heracles.write(FOLDER / name, results)
        compress(FOLDER / name)


def write_clustering_z() -> None:
    """Eight jackknife samples give the first two values the covariance [[7, 14], [14, 28]]."""
    values = np.array([1.0, -2.0, np.nan, 4.0])
    steps = np.array([[1, 2, 1, 1], [-1, -2, 1, 1], [1, 2, 1, -1], [-1, -2, 1, -1]] * 2)
    binning = yaw.Binning(np.array([0.1, 0.2, 0.3, 0.4, 0.6]))
    yaw.RedshiftData(binning, values, values + steps).to_files(FOLDER / "yaw")


def write_catalogues(folder: Path) -> None:
    folder.mkdir()
    masked = Table({"z_phot": [*Z_PHOTO, 1.0]})
    masked["z_spec"] = MaskedColumn([*Z_TRUE, 0.0], mask=[False] * 4 + [True])
    masked.write(folder / "mask.parquet")
    for name in ("mask.fits", "mask.ecsv"):
        masked.write(folder / name, serialize_method="data_mask")

    plain = pa.table({"z_phot": Z_PHOTO, "z_spec": Z_TRUE})
    half = plain.set_column(0, "z_phot", pa.array(np.array(Z_PHOTO, np.float16)))
    pq.write_table(half, folder / "float16.parquet")
    for kind, weight in ((pa.uint32(), 2**31 + 1), (pa.uint64(), 2**63 + 1)):
        weighted = plain.append_column("weight", pa.array([weight] * 4, kind))
        pq.write_table(weighted, folder / f"{kind}.parquet")
    parts = folder / "parts.parquet"
    for k in range(2):
        (parts / f"tile={k}").mkdir(parents=True)
        pq.write_table(plain.slice(2 * k, 2), parts / f"tile={k}" / "part.parquet")
    pq.write_metadata(plain.schema, parts / "_common_metadata")

    table = Table({"z_phot": Z_PHOTO, "z_spec": Z_TRUE})
    units = [fits.PrimaryHDU(), fits.BinTableHDU(table[:0]), fits.BinTableHDU(table)]
    fits.HDUList(units).writeto(folder / "empty-first.fits")
    table.write(folder / "special-record.fits")
    with open(folder / "special-record.fits", "ab") as file:
        file.write(b"Anything but a header".ljust(2880))
    for path in folder.glob("*.fits"):
        compress(path)

    twice = plain.append_column("z_phot", pa.array(Z_PHOTO[::-1]))
    pq.write_table(twice, FOLDER / "name-twice.parquet")
    graded = Table(
        {
            "z_phot": [*Z_PHOTO, 1.0, 1.0, 1.0],
            "z_spec": [*Z_TRUE, 0.25, 0.25, 0.25],
            "ZWARN": [0, 0, 0, 0, 4, 0, 0],
            "kind": ["GALAXY"] * 5 + ["STAR", "GALAXY"],
            "primary": [True] * 6 + [False],
        }
    )
    for name in ("graded.parquet", "graded.fits", "graded.csv"):
        graded.write(FOLDER / name)
    units = [fits.PrimaryHDU(), fits.BinTableHDU(graded["ZWARN", "kind", "primary"])]
    fits.HDUList([*units, fits.BinTableHDU(table[["z_phot"]])]).writeto(
        FOLDER / "no-truth.fits"
    )
    compress(FOLDER / "graded.fits")
    compress(FOLDER / "no-truth.fits")


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    write_cosmosis("cosmosis-harmonic.fits", "GPF GEF", None)
    write_cosmosis("cosmosis-real.fits", "GPR G+R", "deg")
    write_real_sky()
    write_heracles()
    write_clustering_z()
    write_catalogues(FOLDER / "catalogues")
