"""From galaxy catalogues to n(z), on small lognormal skies with CCL's matter power.

    pip install . pyccl camb
    python scripts/small_skies.py FOLDER --seeds 100 110

Each has 3 million galaxies in its bins and 150,000 spectra up to z = 1.5, on 400
square degrees with holes. It is drawn on a plane, and laid on the sphere at a
random place. Half of the spectra are of galaxies in the photometric catalogue.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import catalogue_skies as skies
import numpy as np
import pyccl as ccl
from astropy import units
from astropy.coordinates import SkyCoord
from scipy import fft

Array = Any

CELLS, BOX, SIDE = 1280, np.radians(26), np.radians(21)
SHELL_EDGES = np.expm1(np.arange(0.024, 1.3, 0.006))
GALAXIES, SPECTRA, LAST_SPECTRUM = 3.7e6, 1.5e5, 1.5
RANDOMS, SPECTRA_RANDOMS = 10_000_000, 1_500_000
CELL = BOX / CELLS
ELL_X = 2 * np.pi * fft.fftfreq(CELLS, CELL)[:, None]
ELL_Y = 2 * np.pi * fft.rfftfreq(CELLS, CELL)
ELL = np.hypot(ELL_X, ELL_Y)
SPIN: Array = np.float32([ELL_X**2 - ELL_Y**2, 2 * ELL_X * ELL_Y] / ELL.clip(1) ** 2)


def footprint(rng: np.random.Generator) -> Array:
    """Return a square, less the 9% that 700 holes take."""
    x = (np.arange(CELLS) + 0.5) * CELL - BOX / 2
    inside = np.outer(abs(x) < SIDE / 2, abs(x) < SIDE / 2)
    for a, b in rng.uniform(-SIDE / 2, SIDE / 2, (700, 2)):
        radius = np.radians(rng.uniform(0.04, 0.22))
        near = np.flatnonzero(abs(x - a) < radius)
        inside[near] &= np.hypot(x[near, None] - a, x - b) > radius
    return inside


def draw_cosmology(rng: np.random.Generator) -> Any:
    """Return one near the fiducial."""
    omega_m, sigma8 = rng.normal(0.3, 0.02), rng.normal(0.8, 0.03)
    return ccl.Cosmology(
        Omega_c=omega_m - 0.048, Omega_b=0.048, h=0.68, n_s=0.96, sigma8=sigma8
    )


@dataclass
class Shell:
    """Its redshifts, its distance and depth in Mpc, and its density contrast."""

    low: float
    high: float
    chi: float
    depth: float
    delta: Array

    @property
    def z(self) -> float:
        """Return its middle."""
        return (self.low + self.high) / 2


def shells(
    cosmology: Any, power_of: Callable[[Array, float], Array], rng: np.random.Generator
) -> Iterator[Shell]:
    """Yield lognormal shells with this power, from near to far."""
    distances = cosmology.comoving_radial_distance(1 / (1 + SHELL_EDGES))
    # Galaxies are spread evenly over a cell, which smooths the field by this.
    smoothing = np.sinc(ELL_X * CELL / 2 / np.pi) * np.sinc(ELL_Y * CELL / 2 / np.pi)
    ell = np.geomspace(1, ELL.max(), 300)
    for k, depth in enumerate(np.diff(distances)):
        low, high, chi = SHELL_EDGES[k], SHELL_EDGES[k + 1], distances[k] + depth / 2
        limber = power_of(ell / chi, 1 / (1 + (low + high) / 2)) / chi**2 / depth
        # Less power in single cells keeps the lognormal's peaks like haloes'.
        power = np.interp(ELL, ell, limber * np.exp(-((ell / 5000) ** 4)), left=0)
        correlation = fft.irfft2(power / smoothing**2) / CELL**2
        gaussian = fft.rfft2(np.log1p(correlation)).real.clip(0)
        white = fft.rfft2(rng.standard_normal((CELLS, CELLS), "f4"))
        field = fft.irfft2(white * np.sqrt(gaussian).astype("f4"))
        delta = np.expm1(field - np.log1p(correlation[0, 0]) / 2).astype("f4")
        yield Shell(low, high, chi, depth, delta)


class Lenses:
    """The matter of the shells so far."""

    def __init__(self, cosmology: Any) -> None:
        self.strength = 1.5 * cosmology["Omega_m"] * (cosmology["h"] / 2997.92) ** 2
        self.near, self.far = np.zeros((2, CELLS, CELLS), "f4")

    def convergence(self, shell: Shell) -> Array:
        """Return what they give the next shell."""
        return self.near - self.far / np.float32(shell.chi)

    def add(self, shell: Shell, delta: Array) -> None:
        """Add a shell, whose matter has this contrast."""
        weight = self.strength * shell.chi * shell.depth * (1 + shell.z)
        self.near += np.float32(weight) * delta
        self.far += np.float32(weight * shell.chi) * delta


def shear_at(kappa: Array, cells: Array) -> Array:
    """Return it as a complex number, along the plane's axes."""
    modes = fft.rfft2(kappa)
    first, second = (fft.irfft2(modes * part).flat[cells] for part in SPIN)
    return first + 1j * second


def shapes(
    shear: Array, places: SkyCoord, centre: SkyCoord, rng: np.random.Generator
) -> dict[str, Array]:
    """Return the noisy columns. Away from the centre, east has turned against x."""
    turn = places.position_angle(centre).rad - centre.position_angle(places).rad
    e = shear * np.exp(-2j * turn)
    e += skies.SHAPE_NOISE * rng.normal(size=(e.size, 2)) @ [1, 1j]
    return {"e1": e.real, "e2": e.imag}


def scatter(expected: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return the cells of a Poisson sample, and its places on the plane."""
    total = np.cumsum(expected.clip(0), dtype=float)
    draws = np.sort(rng.uniform(0, total[-1], rng.poisson(total[-1])))
    cells = np.searchsorted(total, draws)
    x, y = (np.divmod(cells, CELLS) + rng.random((2, cells.size))) * CELL - BOX / 2
    return cells, x, y


def on_sphere(centre: SkyCoord, x: Array, y: Array) -> SkyCoord:
    """Keep areas. At the centre, x points east and y north."""
    distance = 2 * np.arcsin(np.hypot(x, y) / 2) * units.rad
    return centre.directional_offset_by(np.arctan2(x, y) * units.rad, distance)


def columns(places: SkyCoord, **others: Array) -> dict[str, Array]:
    """Return a part of a catalogue."""
    return {"ra": places.ra.deg, "dec": places.dec.deg} | others


def draw(sky: Path, rng: np.random.Generator) -> None:
    """Write one sky's catalogues and randoms."""
    inside, galaxies, spectra = footprint(rng), [], []
    mask, offset = inside / inside.sum(), rng.normal(0, 0.01)
    centre = SkyCoord(rng.uniform(0, 360), rng.uniform(-90, 90), unit="deg")
    cosmology = draw_cosmology(rng)
    lenses = Lenses(cosmology)
    for shell in shells(cosmology, cosmology.nonlin_matter_power, rng):
        low, high, z, delta = shell.low, shell.high, shell.z, shell.delta
        kappa = lenses.convergence(shell)
        lenses.add(shell, delta)
        contrast = 1 + (0.7 + 0.6 * z) * delta + (z - 0.6) * kappa
        count = GALAXIES * skies.parent(z) * (high - low)
        cells, x, y = scatter(count * mask * contrast, rng)
        places, true = on_sphere(centre, x, y), rng.uniform(low, high, cells.size)
        e = shapes(shear_at(kappa, cells), places, centre, rng)
        galaxies.append(
            columns(
                places,
                z_true=true,
                z_phot=skies.photo_z(true, offset, [], rng),
                z_islands=skies.photo_z(true, offset, skies.ISLANDS, rng),
                **e,
            )
        )
        if 0.1 < z < LAST_SPECTRUM:
            half = SPECTRA / 2 * (high - low) / (LAST_SPECTRUM - 0.1)
            seen = rng.random(cells.size) < half / count
            spectra.append(columns(places[seen], z=true[seen]))
            contrast = 1 + (1.1 + 0.8 * z) * delta + 0.5 * kappa
            _, x, y = scatter(half * mask * contrast, rng)
            true = rng.uniform(low, high, x.size)
            spectra.append(columns(on_sphere(centre, x, y), z=true))
    write(sky, centre, mask, galaxies, spectra, rng)


def write(
    sky: Path,
    centre: SkyCoord,
    mask: Array,
    galaxies: list[dict[str, Array]],
    spectra: list[dict[str, Array]],
    rng: np.random.Generator,
) -> None:
    """Write the parts of both catalogues, and their randoms."""
    for name, count in {"randoms": RANDOMS, "spectra_randoms": SPECTRA_RANDOMS}.items():
        _, x, y = scatter(count * mask, rng)
        order = rng.permutation(x.size)
        part = columns(on_sphere(centre, x[order], y[order]))
        if name == "spectra_randoms":
            part["z"] = rng.choice(np.concatenate([p["z"] for p in spectra]), x.size)
        skies.write(sky / f"{name}.parquet", [part])
    skies.write(sky / "spectra.parquet", spectra)
    skies.write(sky / "galaxies.parquet", galaxies)


def measurements(sky: Path) -> dict[str, dict[str, Any]]:
    """Return the keywords of measure. Each sky has two columns of photo-z."""
    files = {
        "randoms": sky / "randoms.parquet",
        "reference": sky / "spectra.parquet",
        "reference_randoms": sky / "spectra_randoms.parquet",
    }
    return {"no islands": files, "islands": files | {"z_photo": "z_islands"}}


if __name__ == "__main__":
    skies.run(__doc__, draw, measurements)
