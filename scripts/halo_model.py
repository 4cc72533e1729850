"""The clustering of galaxies that live in CCL's haloes, for rough_skies.py."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyccl as ccl
from scipy.interpolate import RectBivariateSpline
from scipy.special import erf

Array = Any

MASSES = np.geomspace(1e9, 3e15, 90)
WAVENUMBERS = np.geomspace(1e-3, 300, 70)
REDSHIFTS = np.expm1(np.linspace(0, np.log(5), 12))


@dataclass
class Occupation:
    """Centrals above a mass, and a power law of satellites (Zheng et al. 2005)."""

    # log10 of the least mass is level + trend·z, in solar masses.
    level: float
    trend: float
    # The share of massive haloes whose central is of this kind.
    completeness: float
    # The mass that holds one satellite, over the least mass.
    satellite_mass: float
    slope: float

    def counts(self, z: float) -> tuple[Array, Array]:
        """Return the mean numbers of centrals and of satellites, by mass."""
        least = 10 ** min(self.level + self.trend * min(z, 2.5), 13.1)
        step = (1 + erf(np.log10(MASSES / least) / 0.35)) / 2
        satellites = (MASSES / least / self.satellite_mass) ** self.slope
        return self.completeness * step, self.completeness * step * satellites


class Haloes:
    """The abundance, bias and profiles of one cosmology's haloes."""

    def __init__(self, cosmology: Any) -> None:
        a = 1 / (1 + REDSHIFTS)
        kind = ccl.halos.MassDef200m
        abundance = ccl.halos.MassFuncTinker10(mass_def=kind)
        bias = ccl.halos.HaloBiasTinker10(mass_def=kind)
        profile = ccl.halos.HaloProfileNFW(
            mass_def=kind, concentration=ccl.halos.ConcentrationDuffy08(mass_def=kind)
        )
        step = np.log10(MASSES[1] / MASSES[0])
        self.number = [abundance(cosmology, MASSES, at) * step for at in a]
        self.bias = [bias(cosmology, MASSES, at) for at in a]
        self.shape = [
            profile.fourier(cosmology, WAVENUMBERS, MASSES, at).T / MASSES for at in a
        ]
        self.linear = [cosmology.linear_matter_power(WAVENUMBERS, at) for at in a]
        self.density = cosmology.rho_x(1, "matter", is_comoving=True)

    def power(self, row: int, occupations: list[Occupation]) -> Array:
        """Return the power between matter and each kind of galaxy, at one redshift,
        over their linear biases."""
        number, u = self.number[row], self.shape[row]
        centrals, spread = [0 * MASSES], [MASSES / self.density * u]
        for occupation in occupations:
            central, satellites = occupation.counts(REDSHIFTS[row])
            total = number @ (central + satellites)
            centrals.append(central / total)
            spread.append(satellites / total * u)
        centre, outer = np.array(centrals)[:, None], np.array(spread)
        biases = (centre + outer) @ (number * self.bias[row])
        biases[0] += 1 - biases[0, 0]  # the matter in haloes too light to count
        # A halo has one central, so no pair of them.
        mixed = np.einsum("akm,bkm->abk", centre * number + 0 * outer, outer)
        one_halo = np.einsum("akm,bkm->abk", outer * number, outer)
        one_halo += mixed + mixed.swapaxes(0, 1)
        power = biases[:, None] * biases * self.linear[row] + one_halo
        return power / np.outer(biases[:, 0], biases[:, 0])[..., None]

    def ratios(self, occupations: list[Occupation], k: Array, z: Array) -> Array:
        """Return that power over the matter's, at wavenumbers k for each z."""
        table = np.array(
            [self.power(row, occupations) for row in range(len(REDSHIFTS))]
        )
        table /= table[:, :1, :1]
        out = np.empty(table.shape[1:3] + k.shape)
        ln_k = np.log(np.clip(k, WAVENUMBERS[0], WAVENUMBERS[-1]))
        for a, b in zip(*np.triu_indices(len(out))):
            spline = RectBivariateSpline(
                REDSHIFTS, np.log(WAVENUMBERS), table[:, a, b], kx=2, ky=2
            )
            out[a, b] = out[b, a] = spline.ev(z + 0 * k, ln_k)
        return out


def draw_occupations(rng: np.random.Generator) -> list[Occupation]:
    """Return red and blue galaxies, and DESI-like BGS, LRG, ELG and quasars."""
    typical = [
        (11.5, 0.45, 0.4, 13, 1.0),
        (10.9, 0.4, 0.6, 22, 0.98),
        (11.7, 2.0, 0.9, 14, 1.05),
        (12.9, 0.1, 0.7, 12, 1.1),
        (11.9, 0.0, 0.1, 25, 0.8),
        (12.4, 0.0, 0.02, 30, 0.9),
    ]
    return [
        Occupation(
            level + rng.uniform(-0.25, 0.25),
            trend * rng.uniform(0.7, 1.3),
            completeness,
            mass * np.exp(rng.uniform(-0.35, 0.35)),
            slope + rng.uniform(-0.08, 0.08),
        )
        for level, trend, completeness, mass, slope in typical
    ]
