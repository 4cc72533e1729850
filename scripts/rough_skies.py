"""Draw skies with CCL that have what real galaxies add to physical_skies.py.

    pip install pyccl camb sacc
    python scripts/rough_skies.py FOLDER --seeds 1000 1020 [--effects all tails ...]

Each seed gives FOLDER/EFFECT/KIND_SEED.sacc and KIND_SEED_truth.npz. An effect has
a random stream of its own, so a sky differs between folders by its effects alone.
docs/accuracy.md describes them, and measure_skies.py scores the skies.
"""

import argparse
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import physical_skies as smooth
import pyccl as ccl
from halo_model import Haloes, draw_occupations
from physical_skies import PER_ARCMIN2, STEP, Kind, Sight, Z
from rough_galaxies import (
    Galaxies,
    Neighbours,
    draw_galaxies,
    draw_neighbours,
    random_curve,
)

Array = Any
Streams = dict[str, np.random.Generator]

SEVEN = ["tails", "haloes", "shear", "colours", "dirt", "wrong-slices", "lumps"]
EFFECTS = [*SEVEN, "blends", "crowding"]
# "clean" takes the islands away, and "cmb" adds a map of CMB lensing. The model
# was not built for the rest. Each but the first comes on top of the nine. "lcdm"
# takes away what a plain cosmology fit lacks: the baryons, and a w other than −1.
OTHERS = ["clean", "cmb", "super-sample", "response", "psf", "lcdm"]
# A kernel has a part for each of these, which are matter and the kinds of galaxy.
MATTER, RED, BLUE, REFERENCE, PARTS = 0, 1, 2, 3, 7


@dataclass
class Survey:
    """A binning, its galaxies per square arcminute, and its share of the sky."""

    kind: Kind
    density: float = 40
    sky: float = smooth.SKY_FRACTION
    slice_sky: float = smooth.SLICE_SKY_FRACTION
    # The slices have this many times DESI's density, and end at this redshift.
    slice_density: float = 1
    last_slice: float = 4


SURVEYS = {name: Survey(kind) for name, kind in smooth.KINDS.items()}
# 3 million galaxies and 150,000 spectra on 400 square degrees.
SURVEYS["small"] = replace(
    SURVEYS["narrow"],
    density=2.7,
    sky=0.0097,
    slice_sky=0.0097,
    slice_density=0.175,
    last_slice=1.51,
)


def lensing(sight: Sight, sources: Array) -> Array:
    """Return the convergence per unit distance of sources with this n(z)."""
    behind = np.cumsum(sources[::-1])[::-1] * STEP
    nearness = np.cumsum((sources / sight.chi)[::-1])[::-1] * STEP
    hubble = sight.cosmology["h"] / 2997.92458
    strength = 1.5 * sight.cosmology["Omega_m"] * hubble**2 * sight.chi / sight.a
    return strength * (behind - sight.chi * nearness)


def bin_kernels(
    sight: Sight,
    galaxies: Galaxies,
    neighbours: Neighbours,
    rng: np.random.Generator,
    effects: Streams,
) -> Array:
    """Return the kernels of density and then of shear, by tracer, part and z."""
    bias = rng.uniform(0.8, 1.2) / sight.growth ** rng.uniform(0.5, 1.25)
    bias *= 1 + rng.uniform(0, 0.05) * np.sin(rng.uniform(2, 6) * Z + rng.uniform(0, 7))
    magnification = rng.normal(0.2, 0.4) + rng.uniform(0.2, 1.2) * (
        np.minimum(Z, 3) - 1
    )
    alignment = rng.uniform(-0.5, 1.5) * ((1 + Z) / 1.62) ** rng.uniform(-1, 2)
    alignment *= -0.0139 * sight.cosmology["Omega_m"] / sight.growth
    bins = len(galaxies.start)
    redder, aligned, m = 1.0, galaxies.total, np.zeros(bins)
    if own := effects.get("colours"):
        redder, aligned = own.uniform(1.25, 1.6), 3 * galaxies.red
    if own := effects.get("shear"):
        m = own.normal(0, 0.012, bins)
    kernels = np.zeros((2, bins, PARTS, len(Z)))
    for j, total in enumerate(galaxies.total):
        count = total.sum() * STEP
        local = rng.uniform(0.85, 1.15) * bias * sight.dz_dchi / count
        blue = galaxies.blue[j] + rng.uniform(0.7, 1.3) * galaxies.outliers[j]
        g = magnification + rng.normal(0, 0.15)
        kernels[0, j, MATTER] = lensing(sight, g * total / count)
        lost = neighbours.crowding[j] * bias * neighbours.near * sight.dz_dchi
        red = neighbours.red_share
        kernels[0, j, RED] = redder * (local * galaxies.red[j] - red * lost)
        kernels[0, j, BLUE] = local * blue - (1 - red) * lost
        shear = lensing(sight, neighbours.sheared[j])
        shear += alignment * aligned[j] * sight.dz_dchi
        kernels[1, j, MATTER] = (1 + m[j]) * shear / count
    return kernels.reshape(2 * bins, PARTS, -1)


def cmb_kernel(sight: Sight, rng: np.random.Generator) -> Array:
    """Return CCL's, with an amplitude that is off by 2%."""
    chi, kernel = ccl.get_kappa_kernel(sight.cosmology, z_source=1090, n_samples=500)
    parts = np.zeros((1, PARTS, len(Z)))
    parts[0, MATTER] = rng.normal(1, 0.02) * np.interp(sight.chi, chi, kernel)
    return parts


@cache
def beyond_limber(sight: Sight, low: float, high: float) -> Array:
    """Return the quadratic in 1/b by which a slice's auto-spectrum leaves Limber's."""
    inverses = np.array([0.3, 0.6, 0.9])
    ratios = [sight.beyond_limber(low, high, 1 / inverse) for inverse in inverses]
    return np.polyfit(inverses, ratios, 2)


def slice_kernels(
    sight: Sight, edges: Array, rng: np.random.Generator, effects: Streams
) -> tuple[Array, list[Array], list[Array]]:
    """Return the slices' kernels, their stated n(z), and their autos over Limber's."""
    samples = np.searchsorted([0.39, 1.09, 1.59], edges[:-1])
    levels = np.array([1.3, 1.7, 0.85, 1.1]) * rng.uniform(0.8, 1.2, 4)
    magnifications = rng.uniform(-0.8, 2, 4)
    kernels, shapes, ratios = np.zeros((len(samples), PARTS, len(Z))), [], []
    if own := effects.get("wrong-slices"):
        # Some mistake one line for another, and the rest lie anywhere in the survey.
        wrong, confused = own.uniform(0.003, 0.02, 4), own.uniform(0, 0.6, 4)
        lines = own.choice([3727 / 5007, 5007 / 3727, 5007 / 6563, 6563 / 5007], 4)
        anywhere = Z * np.exp(-Z / own.uniform(0.3, 0.7)) * (Z < 2.5)
    for kernel, s, (low, high) in zip(kernels, samples, pairwise(edges)):
        nz = stated = ((low < Z) & (Z < high)) / (high - low)
        bias = (
            levels[s] * rng.uniform(0.95, 1.05) / np.average(sight.growth, weights=nz)
        )
        if own:
            moved = np.interp((1 + Z) * lines[s] - 1, Z, stated, left=0, right=0)
            others = (
                confused[s] * moved
                + (1 - confused[s]) * anywhere / anywhere.sum() / STEP
            )
            nz = (1 - wrong[s]) * stated + wrong[s] * others / others.sum() / STEP
        kernel[REFERENCE + s] = bias * nz * sight.dz_dchi
        kernel[MATTER] = lensing(sight, magnifications[s] * nz)
        shapes.append(stated)
        ratios.append(np.polyval(beyond_limber(sight, low, high), 1 / bias))
    return kernels, shapes, ratios


def power_of_parts(
    sight: Sight, haloes: Haloes, rng: np.random.Generator, effects: Streams
) -> Array:
    """Return Limber's weight between each two parts, by multipole and redshift."""
    k = sight.k / sight.cosmology["h"]
    bins = 1 + rng.uniform(-0.1, 0.25) * k / (k + rng.uniform(0.5, 2))
    slices = [(k / 0.3) ** slope for slope in rng.normal(0, 0.02, 4)]
    by_scale = np.array([1 + 0 * k, bins, bins, *slices])
    ratios = by_scale[:, None] * by_scale
    if own := effects.get("haloes"):
        coarse = haloes.ratios(draw_occupations(own), sight.k[:, 2::5], Z[2::5])
        ratios = np.repeat(coarse, 5, axis=-1)
    if (own := effects.get("shear")) and "lcdm" not in effects:
        # Baryons thin the matter out, and leave the galaxies where they are.
        lost = (
            own.uniform(0, 0.3) / (1 + (own.uniform(1, 4) / k) ** 1.5) / (1 + Z) ** 0.5
        )
        ratios[MATTER] *= np.sqrt(1 - lost)
        ratios[:, MATTER] *= np.sqrt(1 - lost)
    if own := effects.get("super-sample"):
        # Modes larger than the survey raise or lower the power of each shell.
        ratios = ratios * (1 + own.uniform(0.02, 0.05) * random_curve(0.04, own))
    return ratios * sight.weight


def dirt(sight: Sight, spectra: Array, bins: int, rng: np.random.Generator) -> Array:
    """Return what two maps add. Each has about 1% of the bins' mean power at the
    first multipole, and the second reaches the slices too."""
    added, typical = np.zeros_like(spectra), np.diag(spectra[0])[:bins].mean()
    for of_slices in (0, 1):
        responses = rng.normal(size=spectra.shape[1])
        responses[bins : 2 * bins] = 0
        responses[2 * bins :] *= of_slices
        shape = (sight.ells / sight.ells[0]) ** rng.uniform(-2.5, -0.8)
        level = typical * rng.uniform(0.005, 0.02)
        added += level * shape[:, None, None] * np.outer(responses, responses)
    return added


def psf_pattern(
    sight: Sight, spectra: Array, bins: int, rng: np.random.Generator
) -> Array:
    """Return what a pattern that leaks into every bin's shapes adds. It has 1 to 5% of
    the nearest bin's shear power at the first multipole."""
    leaks = np.zeros(spectra.shape[1])
    leaks[bins : 2 * bins] = rng.normal(1, 0.5, bins)
    shape = (sight.ells / sight.ells[0]) ** rng.uniform(-1.5, -0.5)
    level = spectra[0, bins, bins] * rng.uniform(0.01, 0.05)
    return level * shape[:, None, None] * np.outer(leaks, leaks)


def positive(totals: Array, noise: Array) -> Array:
    """Leave every mix of maps a third of its noise. Haloes can take more from the
    slices, whose density is not that of their occupation."""
    scale = np.sqrt(np.outer(noise, noise))
    values, vectors = np.linalg.eigh(totals / scale)
    return vectors * np.maximum(values, 1 / 3)[:, None] @ vectors.swapaxes(1, 2) * scale


def write_sky(
    path: Path,
    survey: Survey,
    sight: Sight,
    haloes: Haloes,
    seed: Any,
    names: list[str],
) -> None:
    """Write one sky with the named effects."""
    rng = np.random.default_rng([*seed, 0])
    effects = {
        name: np.random.default_rng([*seed, 1 + (EFFECTS + OTHERS).index(name)])
        for name in names
    }
    galaxies = draw_galaxies(survey.kind, survey.density * PER_ARCMIN2, rng, effects)
    bins = len(galaxies.start)
    edges, slice_nbar = smooth.slices(survey.kind)
    edges = edges[edges < survey.last_slice]
    references, shapes, ratios = slice_kernels(sight, edges, rng, effects)
    neighbours = draw_neighbours(survey.kind, galaxies, effects)
    kernels = bin_kernels(sight, galaxies, neighbours, rng, effects)
    kernels = np.concatenate([kernels, references])
    if own := effects.get("cmb"):
        kernels = np.concatenate([kernels, cmb_kernel(sight, own)])
    power = power_of_parts(sight, haloes, rng, effects)

    spectra = np.zeros((len(sight.ells), len(kernels), len(kernels)))
    having = [np.flatnonzero(kernels[:, part].any(axis=1)) for part in range(PARTS)]
    for p, q in np.ndindex(PARTS, PARTS):
        left = kernels[having[p], p] * power[p, q][:, None]
        spectra[:, having[p][:, None], having[q]] += left @ kernels[having[q], q].T
    exact = spectra.copy()
    for s, ratio in enumerate(ratios, start=2 * bins):
        exact[:, s, s] *= ratio
    if own := effects.get("dirt"):
        maps = 2 * bins + len(shapes)
        added = np.zeros_like(spectra)
        added[:, :maps, :maps] = dirt(sight, spectra[:, :maps, :maps], bins, own)
        spectra, exact = spectra + added, exact + added

    if own := effects.get("psf"):
        added = psf_pattern(sight, spectra, bins, own)
        spectra, exact = spectra + added, exact + added

    nbar = galaxies.total.sum(axis=1) * STEP
    slice_nbar = survey.slice_density * slice_nbar[: len(shapes)]
    noise = np.r_[1 / nbar, smooth.SHAPE_NOISE**2 / nbar, 1 / slice_nbar]
    if "cmb" in effects:
        # Like the Simons Observatory's noise, with the lensing from beyond z = 4.
        spectra[:, -1, -1] += 2e-8 * (1 + (sight.ells / 700) ** 2.5)
        noise = np.r_[noise, 2e-8]
    totals = positive(smooth.band_powers(sight, spectra) + np.diag(noise), noise)
    file = smooth.with_tracers(galaxies.start, shapes)
    pairs = smooth.measured_pairs(bins, len(shapes))
    fraction = np.where(pairs[1] < 2 * bins, survey.sky, survey.slice_sky)
    if "cmb" in effects:
        file.add_tracer("Misc", "cmb", quantity="cmb_convergence")
        others = np.arange(2 * bins)
        pairs = np.c_[pairs, [others, 0 * others + len(kernels) - 1]]
        fraction = np.r_[fraction, 0 * others + survey.sky]
    smooth.observe(file, smooth.band_powers(sight, exact), totals, pairs, fraction, rng)
    smooth.save(
        path,
        file,
        galaxies.total,
        survey.kind.edges,
        nz_shear=neighbours.sheared,
        blends=neighbours.blends,
        crowding=neighbours.crowding,
        s8=sight.cosmology["sigma8"] * np.sqrt(sight.cosmology["Omega_m"] / 0.3),
    )


def main() -> None:
    """Write the skies that the command line asks for."""
    sets = {name: [name] for name in [*EFFECTS, "clean"]}
    sets |= {"all": EFFECTS, "seven": SEVEN, "none": []}
    sets |= {name: [*EFFECTS, name] for name in OTHERS[1:]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--seeds", type=int, nargs=2, required=True, metavar=("FROM", "TO")
    )
    parser.add_argument(
        "--kinds", nargs="+", choices=SURVEYS, default=["narrow", "wide"]
    )
    parser.add_argument("--effects", nargs="+", choices=sets, default=["all"])
    arguments = parser.parse_args()
    ells = np.geomspace(smooth.BAND_EDGES[0], smooth.BAND_EDGES[-1], 41)
    if "lcdm" in arguments.effects and len(arguments.effects) > 1:
        parser.error("lcdm changes the cosmology, and needs a run of its own")
    w_range = 0 if "lcdm" in arguments.effects else 0.1
    for seed in range(*arguments.seeds):
        sight = Sight(smooth.draw_cosmology(np.random.default_rng(seed), w_range), ells)
        haloes = Haloes(sight.cosmology)
        for effect in arguments.effects:
            folder = arguments.folder / effect
            folder.mkdir(parents=True, exist_ok=True)
            for kind in arguments.kinds:
                stream = [seed, list(SURVEYS).index(kind)]
                path = folder / f"{kind}_{seed}"
                write_sky(path, SURVEYS[kind], sight, haloes, stream, sets[effect])


if __name__ == "__main__":
    main()
