"""The fourth stage: split each sample into bins or slices, and choose the bands."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .binning import Binning, choose_bands, choose_slices, slice_width
from .cap import Array, Cap
from .footprints import Located, within
from .options import MOST_SLICES, Options
from .sky_map import SkyMap
from .templates import Template, on_footprint

MOST_BINS = 40


@dataclass(frozen=True, eq=False)
class Sample(Located):
    """With its bins."""

    binning: Binning
    first: int  # the number of its first tracer
    templates: tuple[Template, ...]
    scale: SkyMap | None = None  # multiplies the weights of its randoms

    @property
    def randoms_binning(self) -> Binning:
        """Randoms with a redshift or a bin are split like their galaxies."""
        columns = self.randoms.columns if self.randoms else {}
        if self.binning.role in columns:
            return self.binning
        if "z" in columns and self.edges is not None:
            return Binning("z", self.edges)
        return Binning.whole()

    def name(self, j: int, shear: bool = False) -> str:
        """Return a bin's tracer of density, or of shear."""
        return f"{'source' if shear else self.prefix}_{self.first + j}"

    def names(self, shear: bool = False) -> list[str]:
        """Return them all."""
        return [self.name(j, shear) for j in range(self.binning.count)]


@dataclass(frozen=True)
class Plan:
    """What is to be measured. The lenses are the first sample."""

    cap: Cap
    samples: list[Sample]
    ell_edges: Array

    @property
    def ell(self) -> Array:
        """Return the mean multipole of each band's modes."""
        return np.diff(self.ell_edges**3.0) / np.diff(self.ell_edges**2.0) * 2 / 3 - 0.5


def split(located: list[Located], cap: Cap, maps: list[SkyMap]) -> list[Sample]:
    """Slices are numbered on from one catalogue to the next, unless those have names."""
    photometric = [s for s in located if not s.is_reference]
    samples, numbered = [], Counter[str]()
    for s in located:
        binning = slices_of(s, photometric, cap) if s.is_reference else bins_of(s)
        templates = on_footprint(maps, s.points) if s.has_density else ()
        samples.append(
            Sample(
                **vars(s),
                binning=binning,
                first=numbered[s.prefix],
                templates=templates,
            )
        )
        numbered[s.prefix] += binning.count
    if (
        slices := sum(s.binning.count for s in samples if s.is_reference)
    ) > MOST_SLICES:
        raise ValueError(
            f"the references have {slices} slices, and the limit is {MOST_SLICES}; give fewer with slices="
        )
    return samples


def bins_of(sample: Located) -> Binning:
    """Take the edges, or else the numbers in the bin column. One below 0 means none."""
    name, columns, edges = sample.galaxies.name, sample.galaxies.columns, sample.edges
    if "bin" not in columns and edges is not None:
        binning = Binning("z", edges)
    else:
        values = np.unique(sample.census.sample["bin"])
        binning = Binning("bin", values[values >= 0].astype(float))
        if not binning.count or np.any(binning.values % 1):
            raise ValueError(
                f"{name}: the column {columns['bin']!r} must number the bins, from 0 or"
                " more; choose another with bin_column="
            )
        if edges is not None and len(edges) != binning.count + 1:
            raise ValueError(
                f"{name} has {binning.count} bins, but there are {len(edges)} edges"
            )
    if binning.count > MOST_BINS:
        raise ValueError(f"{name} has {binning.count} bins; the limit is {MOST_BINS}")
    return binning


def photo_z_by_bin(sample: Located) -> list[Array]:
    """Return some photo-z of each bin that has any."""
    rows, binning = sample.census.sample, bins_of(sample)
    if "z" not in rows:
        return []
    labels = np.where(rows["z"] >= 0, binning.labels(rows), -1)
    return [rows["z"][labels == j] for j in np.unique(labels[labels >= 0])]


def slices_of(sample: Located, photometric: list[Located], cap: Cap) -> Binning:
    """Take the edges, or else follow the spectra that lie within the survey."""
    rows, edges = sample.census.sample, sample.edges
    if edges is None:
        z = rows["z"][within(cap, rows, photometric)]
        bins = [own for each in photometric for own in photo_z_by_bin(each)]
        edges = choose_slices(z, sample.census.share, slice_width(bins))
    if len(edges) < 2:
        raise ValueError(
            f"{sample.galaxies.name} has too few redshifts within the survey, and away from z = 0, for even one slice"
        )
    return Binning("z", edges)


def make_plan(samples: list[Sample], cap: Cap, options: Options) -> Plan:
    """The bands follow the lenses' area and density."""
    lenses = samples[0]
    area, labels = lenses.area, lenses.binning.labels(lenses.census.sample)
    in_a_bin = (
        np.count_nonzero(labels >= 0) / lenses.census.share / lenses.binning.count
    )
    edges = choose_bands(
        area, in_a_bin / area, cap.radius, options.ell_min, options.ell_max
    )
    return Plan(cap, samples, edges)
