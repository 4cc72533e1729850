"""calibrate and solve, which fit the spectra."""

import os
import tempfile
from pathlib import Path
from typing import Any, Literal, TypeVar

from numpy.typing import ArrayLike

from ._command import run
from ._inputs import ByTracer, File, Location, Names, Pairs, is_catalogue, keywords
from ._results import Calibration, Fit, Simulation, Solution

_Fit = TypeVar("_Fit", bound=Fit)


def _fit(kind: type[_Fit], command: str, options: dict[str, Any]) -> _Fit:
    data = options.pop("data", None)
    if is_catalogue(data):
        raise ValueError(
            f"this is a catalogue, but {command} needs spectra: photoz.measure makes them"
        )
    with tempfile.TemporaryDirectory(prefix="photoz") as folder:
        if "out" not in options:
            options = {"figures": "report", "out": folder} | options
        options["out"] = os.path.expanduser(options["out"])
        text = run(command, [] if data is None else [data], options, Path(folder))
        return kind(Path(options["out"]), text)


def calibrate(
    data: File = None,
    *,
    reference: Names | None = None,
    tracers: Names | None = None,
    shift_prior: float | None = None,
    z_max: float | None = None,
    known: Pairs = None,
    contaminants: int | None = None,
    stability: bool = False,
    without: Names | None = None,
    reserve: Names | None = None,
    no_shear: bool = False,
    scale_min: float | None = None,
    scale_max: float | None = None,
    space: Literal["harmonic", "real"] | None = None,
    k_max: float | None = None,
    cut: Pairs = None,
    cut_file: Location | None = None,
    cut_section: str | None = None,
    omega_m: float | None = None,
    sigma8: float | None = None,
    samples: int | None = None,
    set: int | None = None,
    cov: File = None,
    cov_samples: int | None = None,
    nz: File = None,
    mixing: File = None,
    f_sky: ByTracer = None,
    density: ByTracer = None,
    shear_rms: ByTracer = None,
    cov_order: str | None = None,
    triangle: Literal["mean", "upper", "lower"] | None = None,
    subtract: str | None = None,
    band_powers: Literal["cl", "l2cl", "dl"] | None = None,
    edges: ArrayLike | None = None,
    clustering_z: File = None,
    spec_z: File = None,
    ensemble: File = None,
    ensemble_of: Literal["counts", "shear"] | None = None,
    bin_column: str | None = None,
    z_photo: str | None = None,
    z_true: str | None = None,
    weight: str | None = None,
    where: Names | None = None,
    seed: int | None = None,
    out: Location | None = None,
    figures: Literal["all", "report", "none"] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Calibration:
    """Fit each bin's whole n(z) to a survey's spectra or correlation functions.

    Parameters
    ----------
    data
        What measure returns, or a SACC, CosmoSIS, Heracles or .npz file. With nz and
        clustering_z it can be left out.
    reference
        The spectroscopic slices, such as "spec_*". What measure returns needs none.
    tracers
        The tracers to calibrate. The default is all others, but for thin slices.
    shift_prior
        How far a starting n(z) may be off, over 1+z. The default is 0.02.
    z_max
        No galaxy of the survey lies beyond this redshift.
    known
        Priors as (mean, sigma), such as {"blends": (0.02, 0.005), "bias:lens_0": (1.2,
        0.1)}.
    contaminants
        How many unknown maps, such as dust, to fit. By default the data decide.
    stability
        Also refit with other starts, scales and probes. It takes ten times as long.
    without
        Leave out clustering, galaxy-shear, shear-shear, reference or cmb-lensing.
    reserve
        Keep clustering, galaxy-shear or shear-shear out of the calibration, for a
        cosmology fit. The folder out/cosmology then has that fit, ready for CosmoSIS.
    no_shear
        Leave out all that has shear.
    scale_min
        Leave out the points with ℓ, or θ in arcminutes, below this.
    scale_max
        Leave out those above this.
    space
        The statistics to fit, where a file has both.
    k_max
        Leave out the points that see galaxy density at more than this many h/Mpc.
    cut
        Ranges to keep, as in {"xi-plus": (7, 57), "galaxy-shear:source_1,lens_2": "drop"}.
    cut_file
        A CosmoSIS ini file, whose cuts are taken.
    cut_section
        The section of that file, where several have cuts.
    omega_m
        Ωm of the template from which the fit starts. The default is 0.3.
    sigma8
        Its σ₈. The default is 0.81.
    samples
        How many joint samples of n(z) to keep. The default is 200.
    set
        The data set, from 0, of an .npz file that has several.
    cov
        The covariance of the points, in their order, or one from Heracles.
    cov_samples
        The number of jackknife regions or simulations that gave the covariance.
    nz
        The starting n(z), if the data lack them: one table, or a dict by tracer.
    mixing
        The mixing matrices of spectra from Heracles.
    f_sky
        The fraction of the sky, for data with no covariance.
    density
        The galaxies per square arcminute in each tracer, likewise.
    shear_rms
        The shape noise of one galaxy, likewise.
    cov_order
        The order of a NumPy covariance's rows, such as "by-band" or "by-pair".
    triangle
        What to take where the pairs (i, j) and (j, i) differ.
    subtract
        The column or the array of noise to take from the clustering.
    band_powers
        Whether the data are C(ℓ), the default, ℓ²C(ℓ) or ℓ(ℓ+1)C(ℓ)/2π.
    edges
        The edges of the bins: for the scatter matrix, and for the photo-z of spec_z.
    clustering_z
        Clustering redshifts, from yet_another_wizz or tables: a list, or a dict by bin.
    spec_z
        A catalogue with true redshifts, which must be representative of the bins.
    ensemble
        Your own estimate of n(z), as the prior: (z, nz[realisation, bin, z]), a qp
        ensemble for each bin, a covariance of shifts, or a file. A dict says which
        tracers each is for.
    ensemble_of
        Whether it holds the blends, as the shear's n(z) does. By default a source's does.
    bin_column
        The column of that catalogue that numbers each galaxy's bin.
    z_photo
        The column of the photo-z.
    z_true
        The column of the true redshift.
    weight
        The column of the weights, or "none".
    where
        The rows to keep, such as "ZWARN==0", or a list of such conditions.
    seed
        The seed of every random choice.
    out
        The folder that keeps the report, the figures and the files for a cosmology fit.
    figures
        Whether to draw the figures as files too, in the report alone, or not at all.
    workers
        How many cores to use, which never changes the answer. The default is all.
    progress
        Whether to show progress. By default it shows in a notebook or a terminal.
    """
    if isinstance(data, Simulation) and data.gg is not None and nz is None:
        raise ValueError(
            "this mock has the paper's square matrix, and is for photoz.solve. "
            "For calibrate, make a sky with photoz.simulate(physical=True)"
        )
    return _fit(Calibration, "calibrate", keywords(locals()))


def solve(
    data: File,
    *,
    method: Literal["ml", "nmf", "fixed-point"] | None = None,
    sigma: File = None,
    cov: File = None,
    axes: Literal["bands-first", "bands-last"] | None = None,
    z_mean: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    prior: File = None,
    smooth: float | Literal["auto"] | None = None,
    resamples: int | None = None,
    restarts: int | None = None,
    max_iterations: int | None = None,
    no_shear: bool = False,
    lenses: Names | None = None,
    sources: Names | None = None,
    same_sample: bool = False,
    space: Literal["harmonic", "real"] | None = None,
    scale_min: float | None = None,
    scale_max: float | None = None,
    nz: File = None,
    mixing: File = None,
    f_sky: ByTracer = None,
    density: ByTracer = None,
    shear_rms: ByTracer = None,
    cov_order: str | None = None,
    triangle: Literal["mean", "upper", "lower"] | None = None,
    subtract: str | None = None,
    set: int | None = None,
    seed: int | None = None,
    out: Location | None = None,
    figures: Literal["all", "report", "none"] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Solution:
    """Fit the paper's scatter matrix P. In a loop, figures="none" saves most of the time.

    Parameters
    ----------
    data
        The spectra: a file, or an array [band, bin, bin].
    method
        Maximum likelihood, which is the default, or the paper's Algorithm 2 or 1.
    sigma
        The standard errors, laid out like the spectra.
    cov
        Each pair's covariance [bin, bin, band, band], or the full one.
    axes
        The layout of the array, where its shape leaves that open.
    z_mean
        The mean redshift of each bin.
    edges
        The edges of the bins, for the figures and the n(z).
    prior
        P with its errors, or the counts of a spectroscopic sample, as bin returns.
    smooth
        The expected size of P[i][j] − P[i+1][j+1]. Smaller is stronger.
    resamples
        Take the errors and intervals from this many samples, such as 200.
    restarts
        How many starting points to try. The default suits the problem.
    max_iterations
        Stop each start after this many iterations.
    no_shear
        Leave out all that has shear.
    lenses
        The tracers of density, from low redshift to high.
    sources
        The tracers of shear, one for each lens.
    same_sample
        The sources are the same galaxies as the lenses.
    space
        The statistics to fit, where a file has both.
    scale_min
        Leave out the points with ℓ, or θ in arcminutes, below this.
    scale_max
        Leave out those above this.
    nz
        The starting n(z), if the data lack them: one table, or a dict by tracer.
    mixing
        The mixing matrices of spectra from Heracles.
    f_sky
        The fraction of the sky, for data with no covariance.
    density
        The galaxies per square arcminute in each tracer, likewise.
    shear_rms
        The shape noise of one galaxy, likewise.
    cov_order
        The order of a NumPy covariance's rows, such as "by-band" or "by-pair".
    triangle
        What to take where the pairs (i, j) and (j, i) differ.
    subtract
        The column or the array of noise to take from the clustering.
    set
        The data set, from 0, that the summary, the figures and the n(z) show.
    seed
        The seed of every random choice.
    out
        The folder that keeps the report, the figures and the files for a cosmology fit.
    figures
        Whether to draw the figures as files too, in the report alone, or not at all.
    workers
        How many cores to use, which never changes the answer. The default is all.
    progress
        Whether to show progress. By default it shows in a notebook or a terminal.
    """
    return _fit(Solution, "solve", keywords(locals()))
