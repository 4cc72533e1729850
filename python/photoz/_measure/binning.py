"""Which bin or slice a row belongs to, and the choice of slices and of bands."""

from dataclasses import dataclass

import numpy as np

from .cap import SPHERE, Array, Rows

# In ln(1+z). Slices are twice as wide beyond the far redshift, where galaxies are few.
WIDEST_SLICE, THINNEST_SLICE, FAR = 0.025, 0.0125, 1.6
FEWEST_IN_SLICE = 50
# Limber's approximation holds from the first, and calibrate is tested up to the second.
ELL_MIN, ELL_MAX, BAND_RATIO = 100, 1500, 1.31
MODES_IN_BAND, MODES_IN_ALL = 40, 3000


@dataclass(frozen=True)
class Binning:
    """By edges in "z", by the values of "bin", or with no role into one bin."""

    role: str
    values: Array

    @classmethod
    def whole(cls) -> "Binning":
        """Return the one that does not split."""
        return cls("", np.zeros(1))

    @property
    def count(self) -> int:
        """Return the number of bins."""
        return len(self.values) - (self.role == "z")

    def labels(self, rows: Rows) -> Array:
        """Return each row's bin, or −1. A bin holds its lower edge, in single precision."""
        if not self.role:
            return np.zeros(len(rows["ra"]), np.int16)
        values, column = self.values.astype(np.float32), rows[self.role]
        labels = (np.searchsorted(values, column, "right") - 1).astype(np.int16)
        inside = labels < self.count if self.role == "z" else values[labels] == column
        return np.where(inside, labels, np.int16(-1))

    def describe(self, j: int) -> str:
        """Return the range or the number of a bin."""
        if self.role == "z":
            return f"{self.values[j]:.3g} ≤ z < {self.values[j + 1]:.3g}"
        return f"bin {self.values[j]:.0f}"


def rising(values: object, keyword: str) -> Array | None:
    """Return the edges that a keyword gives, if any."""
    if values is None:
        return None
    try:
        edges = np.array(values, float)
    except (TypeError, ValueError):
        edges = np.zeros(0)
    if edges.ndim != 1 or len(edges) < 2 or not np.all(np.diff(edges) > 0):
        raise ValueError(f"{keyword}= needs at least two redshifts, which rise")
    return edges.clip(-1, 10)


def slice_width(bins: list[Array]) -> float:
    """Return one that puts two slices across the narrowest bin, given their photo-z."""
    ranges = [np.ptp(np.log1p(np.quantile(z, [0.05, 0.95]))) / 0.9 for z in bins]
    return float(np.clip(min(ranges, default=1) / 2, THINNEST_SLICE, WIDEST_SLICE))


def choose_slices(z: Array, share: float, usual: float) -> Array:
    """Return edges for a sample of spectra, from z = 2 × the usual width. Slices are
    joined until each has enough."""
    z = np.sort(z[z >= 2 * usual]).astype(float)
    if len(z) / share < FEWEST_IN_SLICE:
        return np.zeros(0)
    # The ends of a catalogue's range are mostly wrong redshifts.
    low, high = np.quantile(z, [0.002, 0.998])
    edges = [low]
    while edges[-1] < high:
        width = usual * (1 if edges[-1] < FAR else 2)
        enough = np.searchsorted(z, edges[-1]) + int(FEWEST_IN_SLICE * share)
        if enough >= len(z):
            break
        edges.append(max((1 + edges[-1]) * np.exp(width) - 1, z[enough]))
    if len(edges) > 2 and high - edges[-2] < (edges[-1] - edges[-2]) / 3:
        edges.pop()  # a sliver joins the slice before it
    edges[-1] = min(max(edges[-1], high), z[-1] + 1e-4) if len(edges) > 1 else low
    return np.unique(np.round(edges, 4))


def choose_bands(
    area: float, density: float, radius: float, ell_min: int | None, ell_max: int | None
) -> Array:
    """Return the bands' edges, for an area in steradians and the galaxies of a bin in one."""
    fraction = area / SPHERE
    if ell_min is None:
        ell_min = max(ELL_MIN, round(4 * np.pi / np.sqrt(area)))  # two waves across
    if ell_max is None:
        # A small field needs small scales, where its errors exceed the model's. But
        # far below the galaxies' separation, there is little besides shot noise.
        wanted = np.clip(np.sqrt(MODES_IN_ALL / fraction), ELL_MAX, 8000)
        wanted = min(wanted, max(12 * np.sqrt(density), ELL_MAX / 2))
        reach = np.sin(min(radius, np.pi / 2))
        affordable = 2500 / np.sqrt(reach * (2 - reach))  # 3 million harmonics
        ell_max = max(int(round(min(wanted, affordable), -2)), 2 * ell_min)
    if not 2 <= ell_min < ell_max <= 20_000:
        raise ValueError(
            f"the multipoles from {ell_min} to {ell_max} must rise, and lie between 2 and"
            " 20,000; set both ell_min= and ell_max="
        )
    edges = [float(ell_min)]
    while edges[-1] < ell_max:
        enough = np.sqrt(edges[-1] ** 2 + MODES_IN_BAND / fraction)
        edges.append(max(BAND_RATIO * edges[-1], enough, edges[-1] + 2))
    # Stretch the bands to end at ell_max, in whichever number of them is nearer.
    steps = np.log(np.array(edges) / ell_min)
    whole = np.log(ell_max / ell_min)
    steps = steps[: max(2, 1 + int(np.argmin(np.abs(steps - whole))))]
    return np.unique(np.round(ell_min * np.exp(steps * whole / steps[-1])).astype(int))
