"""Draw the smooth skies with CCL, on which rough_skies.py builds.

    pip install pyccl camb sacc
    python scripts/physical_skies.py FOLDER --seeds 1000 1020

Each seed gives FOLDER/KIND_SEED.sacc and KIND_SEED_truth.npz for each kind of
binning. measure_skies.py scores them, for docs/accuracy.md.
"""

import argparse
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import correlation_skies
import numpy as np
import pyccl as ccl
import sacc
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

Array = Any

STEP = 0.002
Z = np.arange(STEP / 2, 4, STEP)
BAND_EDGES = np.geomspace(100, 1500, 11).round().astype(int)
PER_ARCMIN2 = (180 * 60 / np.pi) ** 2
DENSITY, SHAPE_NOISE = 40 * PER_ARCMIN2, 0.26
SKY_FRACTION, SLICE_SKY_FRACTION = 0.4, 0.1


@dataclass
class Kind:
    """A binning, with the typical depth, scatter and outlier islands of its survey."""

    edges: Array
    depth: float
    scatter: float
    far_island: float
    near_island: float
    near_island_photo: float
    last_slice: float


KINDS = {
    "narrow": Kind(np.linspace(0.2, 1.2, 6), 0.26, 0.03, 1.8, 0.2, 1.05, 2.4),
    "wide": Kind(
        np.array([0, 0.688, 1.023, 1.389, 1.906, 4]), 0.45, 0.05, 2.4, 0.3, 2.4, 3.2
    ),
    "ten": Kind(np.linspace(0.2, 1.2, 11), 0.26, 0.03, 1.8, 0.2, 1.05, 2.4),
}


def draw_cosmology(rng: np.random.Generator, w_range: float = 0.1) -> Any:
    """Return a wCDM universe with CAMB's power, where photoz has ΛCDM and a fit."""
    return ccl.Cosmology(
        Omega_c=rng.uniform(0.21, 0.3),
        Omega_b=rng.uniform(0.044, 0.052),
        h=rng.uniform(0.64, 0.74),
        n_s=rng.uniform(0.94, 0.99),
        sigma8=rng.uniform(0.74, 0.87),
        w0=rng.uniform(-1 - w_range, -1 + w_range),
    )


def draw_galaxies(kind: Kind, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return each bin's galaxies per steradian and unit z: the starting
    estimate, the core with its tail, and the outlier islands."""
    depth = kind.depth * rng.uniform(0.93, 1.07)
    parent = Z**2 * np.exp(-Z / depth)
    parent *= DENSITY / parent.sum() / STEP

    def binned(mean: Array, width: Array) -> Array:
        return np.diff(ndtr((kind.edges[:, None] - mean) / width), axis=0)

    width = kind.scatter * rng.uniform(0.85, 1.2) * (1 + Z)
    mean = Z + (rng.normal(0, 0.007) + rng.normal(0, 0.004) * (Z - 1)) * (1 + Z)
    tail = rng.uniform(0.05, 0.15)
    core = (1 - tail) * binned(mean, width) + tail * binned(
        mean + rng.uniform(-0.8, 0.4) * width, rng.uniform(2, 3) * width
    )
    islands, lost = np.zeros_like(core), np.zeros_like(Z)
    for centre, spread, photo in [
        (kind.far_island, 0.13 * kind.far_island, rng.uniform(0.15, 0.4)),
        (kind.near_island, 0.08, kind.near_island_photo * rng.uniform(0.92, 1.08)),
    ]:
        place = (Z - centre * rng.uniform(0.85, 1.15)) / spread / rng.uniform(0.7, 1.3)
        share = rng.uniform(0.02, 0.1) * np.exp(-(place**2) / 2)
        islands += share * binned(photo + 0 * Z, rng.uniform(0.025, 0.06) * (1 + photo))
        lost += share
    start = binned(Z, kind.scatter * (1 + Z))
    return parent * start, parent * core * (1 - lost), parent * islands


def slices(kind: Kind) -> tuple[Array, Array]:
    """Return DESI-like slices: their edges, and their galaxies per steradian."""
    edges = np.r_[
        np.arange(0.1, 1.59, 0.05), np.arange(1.6, kind.last_slice + 0.1, 0.2)
    ]
    per_deg2 = np.select(
        [edges[:-1] < 0.39, edges[:-1] < 1.09, edges[:-1] < 1.59], [100, 75, 60], 12
    )
    return edges, per_deg2 * PER_ARCMIN2 / 3600


class Sight:
    """The line of sight of one cosmology, with CCL's distances, kernels and power."""

    def __init__(self, cosmology: Any, ells: Array) -> None:
        self.cosmology, self.a = cosmology, 1 / (1 + Z)
        self.chi = cosmology.comoving_radial_distance(self.a)
        self.dz_dchi = cosmology.h_over_h0(self.a) * cosmology["h"] / 2997.92458
        self.growth = cosmology.growth_factor(self.a)
        self.ells = ells
        self.k = (self.ells[:, None] + 0.5) / self.chi
        power = [cosmology.nonlin_matter_power(k, a) for k, a in zip(self.k.T, self.a)]
        self.weight = np.transpose(power) * STEP / self.dz_dchi / self.chi**2

    def lensing(self, nz: Array, factor: Array = 1.0) -> Array:
        """Return the lensing kernel of galaxies that each respond by this factor."""
        chi, kernel = ccl.get_lensing_kernel(
            self.cosmology,
            dndz=(Z, nz),
            mag_bias=(Z, (1 - factor + 0 * Z) * 0.4),
            n_chi=500,
        )
        return np.interp(self.chi, chi, kernel, right=0)

    def beyond_limber(self, low: float, high: float, bias: float) -> Array:
        """Return a slice's flat-sky auto-spectrum, with redshift-space distortions,
        over Limber's."""
        a = 1 / (1 + (low + high) / 2)
        near, far = self.cosmology.comoving_radial_distance(1 / (1 + np.r_[low, high]))
        across = (self.ells[:, None] + 0.5) / ((near + far) / 2)
        phase = np.arange(0.05, 200, 0.1)
        k = np.hypot(across, 2 * phase / (far - near))
        power = self.cosmology.nonlin_matter_power(k.ravel(), a).reshape(k.shape)
        kaiser = 1 + self.cosmology.growth_rate(a) / bias * (1 - (across / k) ** 2)
        total = (
            (power * (kaiser * np.sinc(phase / np.pi)) ** 2).sum(axis=1) * 0.2 / np.pi
        )
        return total / self.cosmology.nonlin_matter_power(across.ravel(), a)


def photometric_kernels(
    sight: Sight, core: Array, islands: Array, rng: np.random.Generator
) -> tuple[list[Array], list[Array]]:
    """Return the density and shear kernels of each bin, by multipole and redshift."""
    bias = rng.uniform(0.8, 1.2) / sight.growth ** rng.uniform(0.6, 1.2)
    bias *= 1 + 0.03 * np.sin(rng.uniform(2, 6) * Z + rng.uniform(0, 6.3))
    k = sight.k / sight.cosmology["h"]
    by_scale = 1 + rng.uniform(-0.1, 0.25) * k / (k + rng.uniform(0.5, 2))
    magnification = rng.normal(0.2, 0.3) + rng.uniform(0.3, 1.1) * (
        np.minimum(Z, 3) - 1
    )
    alignment = rng.uniform(-0.5, 1.5) * ((1 + Z) / 1.62) ** rng.uniform(-1, 2)
    alignment *= -0.0139 * sight.cosmology["Omega_m"] / sight.growth
    densities, shears = [], []
    for own_core, own_islands in zip(core, islands):
        total = (own_core + own_islands).sum() * STEP
        nz = (own_core + own_islands) / total
        biased = (own_core + rng.uniform(0.8, 1.2) * own_islands) / total
        biased *= rng.uniform(0.9, 1.1) * bias * sight.dz_dchi
        g = magnification + rng.normal(0, 0.1)
        densities.append(biased * by_scale + sight.lensing(nz, g))
        shears.append(sight.lensing(nz) + alignment * nz * sight.dz_dchi + 0 * k)
    return densities, shears


def slice_kernels(
    sight: Sight, edges: Array, rng: np.random.Generator
) -> tuple[list[Array], list[Array], list[Array]]:
    """Return each slice's n(z), its kernel, and its auto-spectrum over Limber's."""
    sample = np.searchsorted([0.39, 1.09, 1.59], edges[:-1])
    levels = np.array([1.3, 1.7, 0.85, 1.1]) * rng.uniform(0.85, 1.15, 4)
    magnifications, slopes = rng.uniform(-0.8, 2, 4), rng.normal(0, 0.02, 4)
    shapes, kernels, ratios = [], [], []
    for s, (low, high) in zip(sample, pairwise(edges)):
        nz = ((low < Z) & (Z < high)) / (high - low)
        bias = (
            levels[s] * rng.uniform(0.95, 1.05) / np.average(sight.growth, weights=nz)
        )
        behind = np.clip(1 - sight.chi[:, None] / sight.chi[nz > 0], 0, None).mean(
            axis=1
        )
        strength = (
            1.5 * sight.cosmology["Omega_m"] * (sight.cosmology["h"] / 2997.92458) ** 2
        )
        density = bias * nz * sight.dz_dchi * (sight.k / 0.2) ** slopes[s]
        shapes.append(nz)
        kernels.append(
            density + magnifications[s] * strength * sight.chi / sight.a * behind
        )
        ratios.append(sight.beyond_limber(low, high, bias))
    return shapes, kernels, ratios


def band_weights() -> tuple[Array, Array]:
    """Return each band's weights over ℓ, and its modes on the whole sky."""
    ell = np.arange(BAND_EDGES[-1])[:, None]
    weights = (2 * ell + 1) * ((BAND_EDGES[:-1] <= ell) & (ell < BAND_EDGES[1:]))
    return weights / weights.sum(axis=0), weights.sum(axis=0)


def band_powers(sight: Sight, spectra: Array) -> Array:
    """Average spectra, which have the multipoles of the sight first, over the bands."""
    weights, _ = band_weights()
    ln_ell = np.log(np.arange(BAND_EDGES[0], BAND_EDGES[-1]))
    spline = CubicSpline(np.log(sight.ells), np.eye(len(sight.ells)))(ln_ell)
    return np.tensordot(weights[BAND_EDGES[0] :].T @ spline, spectra, 1)


def observe(
    file: Any,
    signals: Array,
    totals: Array,
    pairs: Array,
    fraction: Array,
    rng: np.random.Generator,
) -> None:
    """Add noisy band powers and the Gaussian covariance of the totals, which are
    Limber's spectra with their noise. Each pair covers its fraction of the sky."""
    names, (weights, modes) = list(file.tracers), band_weights()
    window = sacc.BandpowerWindow(np.arange(len(weights)), weights)
    a, b = pairs
    types = ["galaxy_density_cl", "galaxy_shearDensity_cl_e", "galaxy_shear_cl_ee"]
    cmb_types = ["cmbGalaxy_convergenceDensity_cl", "cmbGalaxy_convergenceShear_cl_e"]
    blocks = []
    for band, (signal, c) in enumerate(zip(signals, totals)):
        block = c[np.ix_(a, a)] * c[np.ix_(b, b)] + c[np.ix_(a, b)] * c[np.ix_(b, a)]
        blocks.append(block / modes[band] / np.maximum.outer(fraction, fraction))
        values = signal[a, b] + np.linalg.cholesky(blocks[-1]) @ rng.normal(size=len(a))
        tags = {
            "ell": window.values @ weights[:, band],
            "window": window,
            "window_ind": band,
        }
        for i, j, value in zip(a, b, values):
            pair = sorted([names[i], names[j]], key=lambda name: "source" not in name)
            shears = sum("source" in name for name in pair)
            kind = types[shears]
            if pair[1] == "cmb":
                kind, pair = cmb_types[shears], pair[::-1]
            file.add_data_point(kind, tuple(pair), value, **tags)
    file.add_covariance(blocks)


def with_tracers(start: Array, shapes: list[Array]) -> Any:
    """Return a file with the bins as lenses and as sources, and with the slices."""
    file = sacc.Sacc()
    for prefix, quantity, estimates in [
        ("lens", "galaxy_density", start),
        ("source", "galaxy_shear", start),
        ("spec", "galaxy_density", shapes),
    ]:
        for i, nz in enumerate(estimates):
            file.add_tracer(
                "NZ", f"{prefix}_{i}", Z, nz / nz.sum() / STEP, quantity=quantity
            )
    return file


def measured_pairs(bins: int, slices: int) -> Array:
    """Return every pair of tracers but those of two different slices."""
    a, b = np.triu_indices(2 * bins + slices)
    return np.array([a, b])[:, (a < 2 * bins) | (a == b)]


def save(path: Path, file: Any, galaxies: Array, edges: Array, **truth: Array) -> None:
    """Write the sky, and beside it the truth."""
    nbar = galaxies.sum(axis=1) * STEP
    file.save_fits(str(path.with_suffix(".sacc")), overwrite=True)
    truth |= {"z": Z, "nz": galaxies / nbar[:, None], "edges": edges, "nbar": nbar}
    np.savez(f"{path}_truth.npz", **truth)


def write_sky(
    path: Path,
    kind: Kind,
    sight: Sight,
    rng: np.random.Generator,
    bare: bool,
    real: bool,
) -> None:
    """Write one sky, bare of its covariance if asked, and beside it the true n(z)."""
    start, core, islands = draw_galaxies(kind, rng)
    densities, shears = photometric_kernels(sight, core, islands, rng)
    edges, slice_nbar = slices(kind)
    shapes, references, ratios = slice_kernels(sight, edges, rng)
    kernels = np.array(densities + shears + references).swapaxes(0, 1)
    spectra = (kernels * sight.weight[:, None]) @ kernels.swapaxes(1, 2)
    exact = spectra.copy()
    for s, ratio in enumerate(ratios, start=2 * len(start)):
        exact[:, s, s] *= ratio

    file = with_tracers(start, shapes)
    nbar = (core + islands).sum(axis=1) * STEP
    noise = np.r_[1 / nbar, SHAPE_NOISE**2 / nbar, 1 / slice_nbar]
    pairs = measured_pairs(len(start), len(shapes))
    fraction = np.where(pairs[1] < 2 * len(start), SKY_FRACTION, SLICE_SKY_FRACTION)
    if real:
        spectra = (sight.ells, exact, spectra, noise)
        correlation_skies.observe(file, spectra, pairs, fraction, rng)
    else:
        totals = band_powers(sight, spectra) + np.diag(noise)
        observe(file, band_powers(sight, exact), totals, pairs, fraction, rng)
    if bare:
        file.covariance = None
    save(path, file, core + islands, kind.edges)


def main() -> None:
    """Write the skies that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--seeds", type=int, nargs=2, required=True, metavar=("FROM", "TO")
    )
    parser.add_argument("--bare", action="store_true", help="leave out the covariance")
    parser.add_argument("--real", action="store_true", help="correlation functions")
    parser.add_argument("--kinds", nargs="+", default=list(KINDS))
    arguments = parser.parse_args()
    ells = np.geomspace(BAND_EDGES[0], BAND_EDGES[-1], 61)
    if arguments.real:
        ells = correlation_skies.MULTIPOLES
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(*arguments.seeds):
        sight = Sight(draw_cosmology(np.random.default_rng(seed)), ells)
        for number, (name, kind) in enumerate(KINDS.items(), start=1):
            if name not in arguments.kinds:
                continue
            rng = np.random.default_rng([seed, number])
            write_sky(
                arguments.folder / f"{name}_{seed}",
                kind,
                sight,
                rng,
                arguments.bare,
                arguments.real,
            )


if __name__ == "__main__":
    main()
