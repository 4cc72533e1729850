"""Observe a sky of physical_skies.py as w(θ), γt and ξ±, on a flat sky."""

from itertools import pairwise
from typing import Any

import numpy as np
import sacc
from scipy.interpolate import CubicSpline
from scipy.special import jv

Array = Any

MULTIPOLES = np.geomspace(1, 2e5, 220)
ANGLES = np.geomspace(4, 60, 9)
RADIANS = np.radians(ANGLES / 60)
# Each data type, with its number of shears and the order of its Bessel function.
TYPES = [
    ("galaxy_density_xi", 0, 0),
    ("galaxy_shearDensity_xi_t", 1, 2),
    ("galaxy_shear_xi_plus", 2, 0),
    ("galaxy_shear_xi_minus", 2, 4),
]


def mean_bessel(order: int, ell: Array) -> Array:
    """Return the mean over each angular bin's area, by bin and multipole."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    means = []
    for low, high in pairwise(RADIANS):
        theta = (low + high + (high - low) * nodes) / 2
        mean = np.average(jv(order, np.outer(ell, theta)), 1, weights * theta)
        means.append(mean * np.exp(-((ell * low / 100) ** 6)))
    return np.array(means)


def observe(
    file: Any, sky: Any, pairs: Array, fraction: Array, rng: np.random.Generator
) -> None:
    """Add noisy points and their Gaussian covariance. The sky holds the multipoles,
    the spectra, Limber's spectra, and each tracer's noise."""
    (ells, signal, limber, noise), names = sky, list(file.tracers)
    ell = np.geomspace(ells[0], ells[-1], 20_000)
    measure = (ell + 0.5) * np.gradient(ell) / (2 * np.pi)
    spline = CubicSpline(np.log(ells), np.eye(len(ells)))(np.log(ell))
    bessel = [mean_bessel(order, ell + 0.5) for _, _, order in TYPES]
    shears = np.array(["source" in name for name in names])[pairs].sum(axis=0)
    chosen = [np.flatnonzero(shears == count) for _, count, _ in TYPES]
    total, white = limber + np.diag(noise), np.diag(noise)

    def wick(c: Array, first: Array, second: Array) -> Array:
        (a, b), (e, f) = pairs[:, first, None], pairs[:, None, second]
        area = 4 * np.pi * np.maximum.outer(fraction[first], fraction[second])
        return (c[..., a, e] * c[..., b, f] + c[..., a, f] * c[..., b, e]) / area

    def block(s: int, t: int) -> Array:
        weights = (bessel[s][:, None] * bessel[t] * measure) @ spline
        pure = wick(white, chosen[s], chosen[t])
        by_multipole = wick(total, chosen[s], chosen[t]) - pure
        cov = np.einsum("ijl,lpq->piqj", weights, by_multipole, optimize=True)
        cov = cov.reshape(len(chosen[s]) * len(weights), -1)
        if s == t:  # pure noise counts pairs, and for ξ± its B modes as well
            modes = 2 if TYPES[s][1] == 2 else 1
            cov += modes * np.kron(pure, np.diag(1 / (np.pi * np.diff(RADIANS**2))))
        return cov

    cov = np.block([[block(s, t) for t in range(4)] for s in range(4)])
    errors = iter(np.linalg.cholesky(cov) @ rng.normal(size=len(cov)))
    windows = [sacc.LogTopHatWindow(low, high) for low, high in pairwise(ANGLES)]
    for (name, _, _), mean, among in zip(TYPES, bessel, chosen):
        weights = mean * measure @ spline
        for a, b in pairs.T[among]:
            pair = sorted([names[a], names[b]], key=lambda name: "source" not in name)
            for value, window in zip(weights @ signal[:, a, b], windows):
                theta = np.sqrt(window.min * window.max)
                file.add_data_point(
                    name, tuple(pair), value + next(errors), theta=theta, window=window
                )
    file.add_covariance(cov)
