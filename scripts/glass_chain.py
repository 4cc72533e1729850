"""From galaxy catalogues to n(z), on lognormal skies that GLASS draws.

    pip install . glass glass.ext.camb cosmology.compat.camb heracles convolvecl
    pip install 'scipy<1.17'  # Heracles 25.1 does not import with a later one
    python scripts/glass_chain.py FOLDER --seeds 100 105

For each seed it draws catalogues on a masked sky, measures them with Heracles,
calibrates, and compares with the true redshifts. FOLDER keeps the measurements,
so that a second run only calibrates.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import camb
import glass
import glass.ext.camb
import healpy as hp
import heracles
import numpy as np
import photoz
from cosmology.compat.camb import Cosmology
from heracles.healpy import HealpixMapper
from scipy.special import ndtr

Array = Any

NSIDE, LMAX = 512, 768
BANDS = np.geomspace(100, 600, 8).round().astype(int)
SHELL_EDGES = np.expm1(np.arange(0, 1.13, 0.02))
PHOTO_EDGES = np.linspace(0.2, 1.2, 6)
# A slice holds two shells, as the matter within a shell has no depth.
SLICE_EDGES = SHELL_EDGES[4::2]
DENSITY, SLICE_DENSITY, SHAPE_NOISE = 3.0, 0.02, 0.26
SCATTER, SPEC_Z_SHARE = 0.03, 1e-4
Z = np.arange(0.0005, 3, 0.001)
ROW = np.dtype([(name, "f4") for name in ("ra", "dec", "e1", "e2", "z")])


def universe() -> Any:
    """Return a cosmology that is not photoz's template."""
    return camb.set_params(
        H0=67, omch2=0.125, ombh2=0.0224, As=2.0e-9, NonLinear="NonLinear_both"
    )


def matter_spectra(shells: Any, cache: Path) -> Any:
    """Return CAMB's spectra between the shells, beyond Limber where that fails."""
    if not cache.exists():
        np.save(
            cache,
            glass.ext.camb.matter_cls(
                universe(), LMAX, shells, limber=True, limber_lmin=10
            ),
        )
    return glass.discretized_cls(list(np.load(cache)), lmax=LMAX, ncorr=2)


def footprints(rng: np.random.Generator) -> tuple[Array, Array]:
    """Return 5,000 square degrees with holes, and the half of it that has spectra."""
    lon, lat = hp.pix2ang(NSIDE, np.arange(hp.nside2npix(NSIDE)), lonlat=True)
    survey = (lon < 125) & (-55 < lat) & (lat < -5 + 4 * np.sin(np.radians(6 * lon)))
    for star in rng.choice(np.flatnonzero(survey), 300):
        centre, radius = hp.pix2vec(NSIDE, star), np.radians(rng.uniform(0.2, 0.8))
        survey[hp.query_disc(NSIDE, centre, radius)] = False
    return survey.astype(float), (survey & (lon < 62)).astype(float)


def shear_of(kappa: Array) -> Array:
    """Return both components. GLASS's own function downloads healpy's data."""
    ell = np.arange(LMAX + 1)
    factor = -np.sqrt((ell + 2) * (ell - 1).clip(0) / (ell * (ell + 1)).clip(1))
    alm = hp.almxfl(hp.map2alm(kappa, lmax=LMAX, iter=0), factor)
    return hp.alm2map_spin([alm, 0 * alm], NSIDE, 2, LMAX)


def photo_z(z: Array, offset: float, rng: np.random.Generator) -> Array:
    """Add a biased core, a wide tail and two islands, of which the start knows none."""
    width = 1.1 * SCATTER * np.where(rng.random(z.size) < 0.1, 2.5, 1)
    photo = z + (1 + z) * (offset + 0.005 * (z - 0.7) + width * rng.normal(size=z.size))
    for centre, spread, lands in [(1.7, 0.2, 0.3), (0.2, 0.08, 1.05)]:
        lost = rng.random(z.size) < 0.06 * np.exp(-(((z - centre) / spread) ** 2) / 2)
        photo[lost] = rng.normal(lands, 0.06, lost.sum())
    return photo


def parent(z: Array) -> Array:
    """Return the galaxies per square arcminute and unit redshift."""
    return DENSITY * z**2 * np.exp(-z / 0.26) / (2 * 0.26**3)


def draw(
    folder: Path, masks: tuple[Array, Array], rng: np.random.Generator
) -> Iterator[tuple[str, Any]]:
    """Yield parts of the catalogues, each with the key of its bin or slice."""
    shells = glass.tophat_windows(SHELL_EDGES, weight=lambda z: z**2 / (1 + z) ** 2)
    fields = glass.lognormal_fields(shells)
    spectra = matter_spectra(shells, folder / "matter.npy")
    with warnings.catch_warnings(action="ignore"):  # about cross-spectra that reach 0
        gaussian = glass.solve_gaussian_spectra(fields, spectra)
    lensing = glass.MultiPlaneConvergence(Cosmology(camb.get_background(universe())))
    offset = rng.normal(0, 0.01)
    for shell, delta in zip(
        shells, glass.generate(fields, gaussian, NSIDE, ncorr=2, rng=rng)
    ):
        lensing.add_window(delta, shell)
        kappa, shear = lensing.kappa, shear_of(lensing.kappa)
        magnified = (shell.zeff - 0.6) * kappa
        count = np.trapezoid(parent(shell.za), shell.za)
        contrast = (0.7 + 0.6 * shell.zeff) * delta + magnified
        for lon, lat, size in glass.positions_from_delta(
            count, contrast, 1, masks[0], rng=rng
        ):
            z = glass.redshifts_from_nz(
                size, shell.za, parent(shell.za), rng=rng, warn=False
            )
            shapes = glass.ellipticity_intnorm(size, SHAPE_NOISE, rng=rng, xp=np)
            e = glass.galaxy_shear(lon, lat, shapes, kappa, *shear)
            rows = np.rec.fromarrays([lon, lat, e.real, e.imag, z], dtype=ROW)
            bins = np.digitize(photo_z(z, offset, rng), PHOTO_EDGES) - 1
            for j in range(len(PHOTO_EDGES) - 1):
                yield str(j), rows[bins == j]
        number = np.digitize(shell.zeff, SLICE_EDGES) - 1
        if 0 <= number < len(SLICE_EDGES) - 1:
            contrast = (0.9 + 0.7 * shell.zeff) * delta + 0.5 * kappa
            for lon, lat, size in glass.positions_from_delta(
                SLICE_DENSITY / 2, contrast, 1, masks[1], rng=rng
            ):
                z = glass.redshifts(size, shell, rng=rng)
                rows = np.rec.fromarrays([lon, lat, 0 * z, 0 * z, z], dtype=ROW)
                yield f"spec{number}", rows


class PixelMapper(HealpixMapper):  # type: ignore[misc]
    """Has no pixel window, as GLASS's fields are constant in these very pixels."""

    def transform(self, data: Array) -> Array:
        """Return the map's harmonics, without healpy's downloaded weights."""
        metadata = data.dtype.metadata or {}
        if metadata.get("spin"):
            alm = np.array(hp.map2alm_spin(data, 2, lmax=self.lmax))
        else:
            alm = hp.map2alm(data, lmax=self.lmax, iter=0)
        heracles.update_metadata(alm, **metadata)
        return alm


def measure(catalogues: dict[str, Any], sky: Path) -> None:
    """Write the spectra and their mixing matrices, as in docs/pipeline.md."""
    mapper = PixelMapper(NSIDE, LMAX, deconvolve=False)
    fields = {
        "POS": heracles.Positions(mapper, "ra", "dec", mask="VIS"),
        "SHE": heracles.Shears(mapper, "ra", "dec", "e1", "e2", mask="WHT"),
    }
    masks = {
        "VIS": heracles.Visibility(mapper),
        "WHT": heracles.Weights(mapper, "ra", "dec"),
    }
    slices = [key for key in catalogues if key.startswith("spec")]

    def spectra(of: dict[str, Any], without: list[str], **binning: Any) -> Any:
        no_shapes = [(field, key) for field in ("SHE", "WHT") for key in slices]
        kept = {key: rows for key, rows in catalogues.items() if key not in without}
        maps = heracles.map_catalogs(of, kept, exclude=no_shapes)
        between = [(..., ..., a, b) for a in slices for b in slices if a != b]
        alms = heracles.transform(of, maps)
        return heracles.angular_power_spectra(alms, exclude=between, **binning)

    binning = {"bins": BANDS, "weights": "2l+1"}
    # All slices have one mask, so the first one's matrices serve the others.
    first = heracles.mixing_matrices(fields, spectra(masks, slices[1:]), **binning)
    mixing = {
        tuple(other if part == slices[0] else part for part in key): matrix
        for key, matrix in first.items()
        for other in slices
    }
    heracles.write(str(sky / "mixing.fits"), mixing, clobber=True)
    heracles.write(str(sky / "cls.fits"), spectra(fields, [], **binning), clobber=True)


def observe(sky: Path, rng: np.random.Generator) -> None:
    """Write one sky's measurements, starting estimates, and truth."""
    masks, parts = footprints(rng), defaultdict(list)
    for key, rows in draw(sky.parent, masks, rng):
        parts[key].append(rows)
    catalogues, nz, density, f_sky, truth, sample = {}, {}, {}, {}, [], []
    for key in list(parts):
        rows, mask = np.concatenate(parts.pop(key)), masks[key.startswith("spec")]
        catalogues[key] = heracles.ArrayCatalog(rows)
        catalogues[key].visibility = mask
        f_sky[key], density[key] = mask.mean(), len(rows) / mask.mean() / 148_510_660
        if key.startswith("spec"):
            nz[key] = np.histogram(rows["z"], 3000, (0, 3))[0]
            continue
        truth.append(rows["z"].mean(dtype=float))
        sample += [(key, z) for z in rows["z"][rng.random(len(rows)) < SPEC_Z_SHARE]]
        edges = PHOTO_EDGES[int(key) : int(key) + 2, None]
        nz[key] = parent(Z) * np.diff(ndtr((edges - Z) / SCATTER / (1 + Z)), axis=0)[0]
    sky.mkdir(exist_ok=True)
    measure(catalogues, sky)
    names = [f"bin_{key}" for key in nz]
    np.savetxt(sky / "nz.txt", np.c_[Z, *nz.values()], header=" ".join(["z", *names]))
    np.savetxt(sky / "spec_z.txt", sample, "%s", header="bin z_spec")
    survey: Any = {"f_sky": list(f_sky.values()), "density": list(density.values())}
    np.savez(sky / "truth.npz", z_mean=truth, names=names, **survey)


def runs(sky: Path) -> dict[str, dict[str, Any]]:
    """Return the keywords of each calibration."""
    slices = {"reference": "bin_spec*"}
    return {
        "slices": slices,
        "slices and spec-z": slices | {"spec_z": sky / "spec_z.txt"},
        "spec-z": {"tracers": "bin_?", "spec_z": sky / "spec_z.txt"},
        "alone": {"tracers": "bin_?", "shift_prior": 0.01},
    }


def calibrate(sky: Path, **options: Any) -> photoz.Calibration:
    """Return the calibration, under the Gaussian covariance."""
    survey = np.load(sky / "truth.npz")
    return photoz.calibrate(
        sky / "cls.fits",
        mixing=sky / "mixing.fits",
        nz=sky / "nz.txt",
        f_sky=dict(zip(survey["names"], survey["f_sky"])),
        density=dict(zip(survey["names"], survey["density"])),
        shear_rms=SHAPE_NOISE,
        figures="none",
        **options,
    )


def rms(values: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    """Make the skies that are missing, and print a row for each kind of calibration."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, required=True)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    skies = [arguments.folder / str(seed) for seed in range(*arguments.seeds)]
    for sky in skies:
        if not (sky / "truth.npz").exists():
            observe(sky, np.random.default_rng(int(sky.name)))
    true = np.array([np.load(sky / "truth.npz")["z_mean"] for sky in skies])
    warnings.simplefilter("ignore", photoz.PhotozWarning)
    for name in runs(skies[0]):
        fits = [calibrate(sky, **runs(sky)[name]) for sky in skies]
        error = [fit.z_mean for fit in fits] - true
        pulls = error / [fit.z_mean_sigma for fit in fits]
        start = [fit.z_mean_start for fit in fits] - true
        print(
            f"{name} | start {rms(start / (1 + true)):.4f}",
            f"error {rms(error / (1 + true)):.4f}",
            f"pull {rms(pulls):.2f}, mean {pulls.mean():+.2f}",
            f"χ²/dof {np.mean([fit.chi2 / fit.dof for fit in fits]):.2f}",
            dict(Counter(w["code"] for fit in fits for w in fit.warnings)),
            sep=" | ",
        )


if __name__ == "__main__":
    main()
