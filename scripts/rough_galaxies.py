"""The true redshifts of a rough sky's bins, and their starting estimates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from physical_skies import STEP, Kind, Z
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

Array = Any


@dataclass
class Galaxies:
    """Each bin's galaxies per steradian and unit z. Outliers are blue."""

    red: Array
    blue: Array
    outliers: Array
    start: Array

    @property
    def total(self) -> Array:
        """Return all that are truly there."""
        return self.red + self.blue + self.outliers


@dataclass
class Neighbours:
    """What other galaxies do to each bin."""

    # The share of its shear that is theirs, and the galaxies to which the shear responds.
    blends: Array
    sheared: Array
    # Its loss for a unit contrast of the near ones, their n(z), and how many are red.
    crowding: Array
    near: Array
    red_share: float


def gaussian(centre: float, width: float) -> Array:
    """Return one of unit height over z."""
    return np.exp(-(((Z - centre) / width) ** 2) / 2)


def random_curve(length: float, rng: np.random.Generator) -> Array:
    """Return a curve of unit rms that is smooth over this length in z."""
    curve = gaussian_filter1d(rng.normal(size=len(Z)), length / STEP, mode="wrap")
    return curve / curve.std()


def binned(kind: Kind, mean: Array, width: Array) -> Array:
    """Return each bin's share of the galaxies whose photo-z are this Gaussian."""
    return np.diff(ndtr((kind.edges[:, None] - mean + 0 * Z) / width), axis=0)


def draw_islands(kind: Kind, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the share of the galaxies at each z that islands put in each bin, and
    that they take in all. Two confuse the breaks, and a third lies anywhere."""
    far, near, photo = kind.far_island, kind.near_island, kind.near_island_photo
    top = min(kind.edges[-1], 3)
    islands, lost = np.zeros((len(kind.edges) - 1, len(Z))), np.zeros_like(Z)
    for centre, seen_at, most in [
        (far * rng.uniform(0.7, 1.4), rng.uniform(0.1, 0.6), 0.12),
        (near * rng.uniform(0.5, 1.8), photo * rng.uniform(0.75, 1.15), 0.12),
        (rng.uniform(0.1, 3), rng.uniform(kind.edges[0], top), 0.04),
    ]:
        share = rng.uniform(0, most) * gaussian(
            centre, rng.uniform(0.04, 0.12) * (1 + centre)
        )
        islands += share * binned(
            kind, seen_at, rng.uniform(0.02, 0.08) * (1 + seen_at)
        )
        lost += share
    return islands, lost


def with_false_tails(start: Array, rng: np.random.Generator) -> Array:
    """Add what a stack of posteriors has: wide wings, an island and a floor."""
    stacked = []
    for nz in start:
        mean = np.average(Z, weights=nz)
        wide = gaussian_filter1d(nz, rng.uniform(0.07, 0.16) * (1 + mean) / STEP)
        place = rng.uniform(1.6, 3) if mean < 1.3 else rng.uniform(0.15, 0.7)
        island = gaussian(place, rng.uniform(0.04, 0.08) * (1 + place))
        floor = 1.0 * (Z < rng.uniform(2.5, 4))
        shares = rng.uniform([0.03, 0, 0], [0.12, 0.02, 0.015])
        parts = np.array([part / part.sum() for part in (wide, island, floor)])
        stacked.append(nz * (1 - shares.sum()) + nz.sum() * shares @ parts)
    return np.array(stacked)


def draw_galaxies(
    kind: Kind,
    density: float,
    rng: np.random.Generator,
    effects: dict[str, np.random.Generator],
) -> Galaxies:
    """Return the bins of a survey with this many galaxies per steradian."""
    parent = Z**2 * np.exp(-Z / (kind.depth * rng.uniform(0.9, 1.1)))
    parent *= density / parent.sum() / STEP
    start = parent * binned(kind, Z, kind.scatter * (1 + Z))

    width = kind.scatter * rng.uniform(0.75, 1.35) * (1 + Z)
    mean = Z + (rng.normal(0, 0.015) + rng.normal(0, 0.007) * np.tanh(Z - 1)) * (1 + Z)
    tail, lean, reach = rng.uniform([0.03, -1, 2], [0.2, 0.6, 3.5])
    islands, lost = draw_islands(kind, rng)
    if "clean" in effects:
        islands, lost = 0 * islands, 0 * lost

    def core(mean: Array, width: Array) -> Array:
        wide = binned(kind, mean + lean * width, reach * width)
        return (1 - tail) * binned(kind, mean, width) + tail * wide

    red_share = rng.uniform(0.2, 0.45) * np.exp(-((Z / rng.uniform(1, 1.8)) ** 2))
    blue = core(mean, width) * (1 - lost)
    if own := effects.get("colours"):
        red = core(mean + own.normal(0, 0.01) * (1 + Z), width * own.uniform(0.4, 0.6))
        red, blue, islands = (
            red * red_share,
            blue * (1 - red_share),
            islands * (1 - red_share),
        )
    else:
        red, blue = blue * red_share, blue * (1 - red_share)
    if own := effects.get("lumps"):
        # Attractors belong to the estimator, and sample variance to the training field.
        for j in range(len(start)):
            lumps = np.exp(own.uniform(0.1, 0.25) * random_curve(0.04, own))
            red[j], blue[j] = red[j] * lumps, blue[j] * lumps
        start = start * np.exp(own.uniform(0.1, 0.2) * random_curve(0.012, own))
    if own := effects.get("tails"):
        start = with_false_tails(start, own)
    return Galaxies(parent * red, parent * blue, parent * islands, start)


def draw_neighbours(
    kind: Kind, galaxies: Galaxies, effects: dict[str, np.random.Generator]
) -> Neighbours:
    """Return blends and crowding. Their levels, their differences between the bins and
    the neighbours' redshifts all range more widely than the priors of calibrate do."""
    total, bins = galaxies.total, len(galaxies.start)

    def by_bin(most: float, rng: np.random.Generator) -> Array:
        tilt = 1 + rng.uniform(-0.3, 0.3) * np.linspace(-1, 1, bins)
        return rng.uniform(0.005, most) * tilt * rng.uniform(0.6, 1.4, bins)

    def anyone(rng: np.random.Generator) -> Array:
        """Mix the bins' own galaxies with brighter or fainter ones."""
        others = Z**2 * np.exp(-Z / (kind.depth * rng.uniform(0.75, 1.3)))
        share = rng.uniform()
        return share * others / others.sum() + (1 - share) * total.sum(0) / total.sum()

    found = Neighbours(np.zeros(bins), total, np.zeros(bins), 0 * Z, 0.0)
    if own := effects.get("blends"):
        found.blends = by_bin(0.065, own)
        taken = found.blends[:, None] * total
        found.sheared = total - taken + taken.sum(axis=1, keepdims=True) * anyone(own)
    if own := effects.get("response"):
        # Far galaxies are smaller, and respond less. Each bin's mean response is known.
        weighted = found.sheared * (1 + Z) ** -own.uniform(0.2, 0.8)
        found.sheared = weighted * (total.sum(1) / weighted.sum(1))[:, None]
    if own := effects.get("crowding"):
        found.crowding, found.red_share = by_bin(0.075, own), own.uniform(0.2, 0.7)
        near = anyone(own) * ndtr((own.uniform(0.45, 0.9) - Z) / own.uniform(0.01, 0.2))
        found.near = near / near.sum() / STEP
    return found
