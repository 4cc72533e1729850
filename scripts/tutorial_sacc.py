"""Write the mock measurement that the second tutorial calibrates.

    pip install pyccl sacc
    python scripts/tutorial_sacc.py notebooks/tutorials/survey.sacc

The spectra come from pyccl alone. One sample of galaxies serves as lenses and as
sources. A foreground that all bins share spoils the lowest multipoles on purpose.
"""

import sys
from itertools import pairwise

import numpy as np
import pyccl
import sacc
from numpy.typing import NDArray
from scipy.stats import wishart

Array = NDArray[np.float64]

# SCATTER[i, j] is the fraction of photo-z bin j that lies in true bin i.
SCATTER = np.array(
    [
        [0.86, 0.07, 0.01, 0.06],
        [0.11, 0.81, 0.09, 0.01],
        [0.01, 0.11, 0.79, 0.12],
        [0.02, 0.01, 0.11, 0.81],
    ]
)
BINS = len(SCATTER)
Z_EDGES = [0.2, 0.5, 0.8, 1.1, 1.6]
BAND_EDGES = np.geomspace(30, 3000, 13).round().astype(int)
SKY_FRACTION = 0.35
GALAXIES_PER_ARCMIN2 = 20
SHEAR_RMS = 0.26
SEED = 1

Z = np.linspace(0.0025, 1.7975, 360)


def true_bins() -> Array:
    """Return each true bin's n(z), whose integral is its share of the galaxies."""
    parent = Z**2 * np.exp(-Z / 0.3)
    bins = np.array([parent * ((Z >= lo) & (Z < hi)) for lo, hi in pairwise(Z_EDGES)])
    return np.asarray(bins / np.trapezoid(bins.sum(axis=0), Z))


def signal(nz: Array, ell: Array) -> Array:
    """Return the spectra between all fields, (ell, field, field): densities, then shears."""
    cosmo = pyccl.CosmologyVanillaLCDM(transfer_function="eisenstein_hu")
    bias = 1 / pyccl.growth_factor(cosmo, 1 / (1 + Z))
    fields = [
        pyccl.NumberCountsTracer(cosmo, has_rsd=False, dndz=(Z, n), bias=(Z, bias))
        for n in nz
    ] + [pyccl.WeakLensingTracer(cosmo, dndz=(Z, n)) for n in nz]
    spectra = np.zeros((len(ell), len(fields), len(fields)))
    for a, b in zip(*np.triu_indices(len(fields)), strict=True):
        spectra[:, a, b] = spectra[:, b, a] = pyccl.angular_cl(
            cosmo, fields[a], fields[b], ell, limber_integration_method="spline"
        )
    return spectra


def foreground(ell: float) -> Array:
    """Return the power of one contaminant map that is added to every bin's density."""
    response = np.r_[np.ones(BINS), np.zeros(BINS)]
    power: float = 6e-6 * np.exp(-((ell / 55) ** 2))
    return np.asarray(power * np.outer(response, response))


def add_band(
    out: sacc.Sacc, ell: float, measured: Array, total: Array, modes: float
) -> Array:
    """Add one band's points and return their Gaussian covariance."""
    pairs = [(i, j) for i in range(BINS) for j in range(i, BINS)]
    pairs += [(BINS + i, j) for i in range(BINS) for j in range(BINS)]
    names = list(out.tracers)
    for i, j in pairs:
        kind = "galaxy_density_cl" if i < BINS else "galaxy_shearDensity_cl_e"
        out.add_data_point(kind, (names[i], names[j]), measured[i, j], ell=ell)
    a, b = np.transpose(pairs)
    ac, bd, ad, bc = (total[np.ix_(x, y)] for x, y in [(a, a), (b, b), (a, b), (b, a)])
    return np.asarray((ac * bd + ad * bc) / modes)


def main(path: str) -> None:
    nominal = true_bins()
    shares = np.asarray(np.trapezoid(nominal, Z))
    nbar = shares * GALAXIES_PER_ARCMIN2 * (60 * 180 / np.pi) ** 2
    noise = np.diag(np.r_[1 / nbar, SHEAR_RMS**2 / nbar])
    ells = np.sqrt(BAND_EDGES[:-1] * BAND_EDGES[1:]).round()
    modes = (np.diff(BAND_EDGES**2) * SKY_FRACTION).round()
    spectra = signal(SCATTER.T @ (nominal / shares[:, None]), ells)

    # The file holds the n(z) that the observer believes, without the scatter.
    out = sacc.Sacc()
    for role in ("lens", "source"):
        for i, nz in enumerate(nominal):
            out.add_tracer("NZ", f"{role}_{i}", Z, nz)
    rng = np.random.default_rng(SEED)
    blocks = []
    for ell, count, cosmic in zip(ells, modes, spectra, strict=True):
        total = cosmic + foreground(ell) + noise
        measured = wishart.rvs(count, total / count, random_state=rng) - noise
        blocks.append(add_band(out, ell, measured, total, count))
    out.add_covariance(blocks)
    out.save_fits(path, overwrite=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
