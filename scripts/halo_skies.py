"""Catalogues in which haloes are drawn one by one, and galaxies blend with and hide each other.

    pip install . pyccl camb
    python scripts/halo_skies.py FOLDER --seeds 100 106

They lie on the plane of small_skies.py, with 8 million galaxies and 600,000 spectra.
Each halo has its own mass and members. A galaxy takes some of its shear from a close
neighbour, and is lost beside a near one. Of the blue galaxies, 2% have a photo-z at random.
"""

from pathlib import Path
from typing import Any

import catalogue_skies as skies
import numpy as np
import pyccl as ccl
import small_skies as plane
from astropy.coordinates import SkyCoord
from scipy.spatial import KDTree
from small_skies import BOX, CELL, CELLS, Shell

Array = Any
Rows = dict[str, Array]

GALAXIES, SPECTRA = 8e6, 6e5
MASSES = np.geomspace(1.5e13, 2e15, 12)
PARTICLES = 30  # stand for the mass of each halo
ABUNDANCE = ccl.halos.MassFuncTinker10(mass_def=ccl.halos.MassDef200m)
BIAS = ccl.halos.HaloBiasTinker10(mass_def=ccl.halos.MassDef200m)


def cells_of(x: Array, y: Array) -> Array:
    """Return those that hold these places. The plane is periodic."""
    row, column = np.floor((np.array([x, y]) + BOX / 2) / CELL).astype(int) % CELLS
    return row * CELLS + column


class Haloes:
    """Those of one shell."""

    def __init__(self, cosmology: Any, shell: Shell, rng: np.random.Generator) -> None:
        a, volume = 1 / (1 + shell.z), shell.depth * (BOX * shell.chi) ** 2
        step = np.log10(MASSES[1] / MASSES[0])
        number = ABUNDANCE(cosmology, MASSES, a) * step * volume
        density = cosmology.rho_x(1, "matter", is_comoving=True)
        self.share = number @ MASSES / density / volume
        self.bias = np.average(BIAS(cosmology, MASSES, a), weights=number * MASSES)
        # A power of the density keeps them out of the voids.
        rate = (1 + shell.delta) ** np.float32(min(self.bias, 3))
        _, self.x, self.y = plane.scatter(rate * (number.sum() / rate.sum()), rng)
        self.mass = rng.choice(MASSES, self.x.size, p=number / number.sum())
        self.radius = np.cbrt(3 * self.mass / (800 * np.pi * density)) / shell.chi
        self.rng = rng

    def inside(self, hosts: Array) -> tuple[Array, Array]:
        """Return a place in each of these, in a profile that falls as 1/r²."""
        direction = self.rng.normal(size=(3, hosts.size))
        reach = self.radius[hosts] * self.rng.random(hosts.size)
        dx, dy, _ = direction / np.linalg.norm(direction, axis=0) * reach
        return self.x[hosts] + dx, self.y[hosts] + dy

    def matter(self, delta: Array) -> Array:
        """Return the contrast of their mass, with that of the matter between them."""
        if not self.x.size:
            return delta
        hosts = np.repeat(np.arange(self.x.size), PARTICLES)
        mass = np.bincount(cells_of(*self.inside(hosts)), self.mass[hosts], CELLS**2)
        own = (mass / mass.mean() - 1).reshape(CELLS, CELLS).astype("f4")
        return (1 - self.share * min(self.bias, 3)) * delta + self.share * own

    def sample(
        self, count: float, members: float, field: Array, mask: Array
    ) -> tuple[Array, Array]:
        """Return the places of about so many galaxies. Haloes hold members times the
        galaxies that their share of the matter would, and the others follow field."""
        held = min(members * self.share, 0.7) if self.x.size else 0
        rate = count * held * mask.max() * mask.size * self.mass / self.mass.sum()
        x, y = self.inside(np.repeat(np.arange(self.x.size), self.rng.poisson(rate)))
        seen = mask.flat[cells_of(x, y)] > 0
        _, u, v = plane.scatter(count * (1 - held) * mask * field, self.rng)
        return np.r_[x[seen], u], np.r_[y[seen], v]


def photo_z(z: Array, red: Array, offset: float, rng: np.random.Generator) -> Array:
    """Red galaxies have half the errors of blue ones."""
    photo = skies.photo_z(z, offset, [], rng)
    expected = z + offset * (1 + z)
    photo[red] = (photo[red] + expected[red]) / 2
    lost = ~red & (rng.random(z.size) < 0.02)
    photo[lost] = rng.uniform(0, 2, lost.sum())
    return photo


def closest(rows: Rows, among: Array, share: float, area: float) -> tuple[Array, Array]:
    """Return the galaxies that have one of these others so close that, without
    clustering, this share of them would. Return those others too."""
    places, others = np.c_[rows["x"], rows["y"]], np.flatnonzero(among)
    reach = np.sqrt(share * area / others.size / np.pi)
    tree = KDTree(places[others], balanced_tree=False, compact_nodes=False)
    _, found = tree.query(places, 2, distance_upper_bound=reach)
    found = np.append(others, -1)[found]
    is_self = found[:, 0] == np.arange(len(found))
    nearest = np.where(is_self, found[:, 1], found[:, 0])
    return np.flatnonzero(nearest >= 0), nearest[nearest >= 0]


def with_neighbours(rows: Rows, area: float, rng: np.random.Generator) -> Rows:
    """Blend the galaxies, and drop those that near ones hide. z_shear is the mean
    redshift to which each one's shape responds."""
    order = np.argsort(cells_of(rows["x"], rows["y"]))  # the search is then quick
    rows = {name: column[order] for name, column in rows.items()}
    blended, partners = closest(rows, rows["z_true"] > 0, rng.uniform(0.03, 0.15), area)
    taken, rows["z_shear"] = rng.uniform(0, 0.7, blended.size), rows["z_true"].copy()
    for name in ("shear", "z_shear"):
        rows[name][blended] += taken * (rows[name][partners] - rows[name][blended])
    near = rows["z_true"] < rng.uniform(0.5, 0.8)
    hidden, _ = closest(rows, near, rng.uniform(0.02, 0.06), area)
    return {name: np.delete(column, hidden) for name, column in rows.items()}


def draw(sky: Path, rng: np.random.Generator) -> None:
    """Write one sky's catalogues and randoms."""
    inside, parts, spectra = plane.footprint(rng), [], []
    mask, offset = inside / inside.sum(), rng.normal(0, 0.01)
    centre = SkyCoord(rng.uniform(0, 360), rng.uniform(-90, 90), unit="deg")
    cosmology = plane.draw_cosmology(rng)
    lenses = plane.Lenses(cosmology)
    for shell in plane.shells(cosmology, cosmology.linear_matter_power, rng):
        z, width, kappa = shell.z, shell.high - shell.low, lenses.convergence(shell)
        haloes = Haloes(cosmology, shell, rng)
        lenses.add(shell, haloes.matter(shell.delta))
        count, red_share = GALAXIES * skies.parent(z) * width, 0.35 * np.exp(-z * z / 2)
        field = 1 + (0.55 + 0.6 * z) * shell.delta + (z - 0.6) * kappa
        red = haloes.sample(count * red_share, 1.5 + z, field, mask)
        x, y = np.c_[red, haloes.sample(count * (1 - red_share), 0.5, field, mask)]
        true = rng.uniform(shell.low, shell.high, x.size)
        photo = photo_z(true, np.arange(x.size) < red[0].size, offset, rng)
        shear = plane.shear_at(kappa, cells_of(x, y))
        parts.append({"x": x, "y": y, "z_true": true, "z_phot": photo, "shear": shear})
        if 0.1 < z < plane.LAST_SPECTRUM:
            count = SPECTRA * width / (plane.LAST_SPECTRUM - 0.1)
            field = 1 + (0.7 + 0.7 * z) * shell.delta + 0.5 * kappa
            x, y = haloes.sample(count, 1.5 if z < 1 else 0.4, field, mask)
            true = rng.uniform(shell.low, shell.high, x.size)
            spectra.append(plane.columns(plane.on_sphere(centre, x, y), z=true))
    rows = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    rows = with_neighbours(rows, inside.sum() * CELL**2, rng)
    places = plane.on_sphere(centre, rows.pop("x"), rows.pop("y"))
    e = plane.shapes(rows.pop("shear"), places, centre, rng)
    plane.write(sky, centre, mask, [plane.columns(places, **rows, **e)], spectra, rng)


def measurements(sky: Path) -> dict[str, dict[str, Any]]:
    """Return the keywords of measure."""
    return {"haloes": plane.measurements(sky)["no islands"]}


if __name__ == "__main__":
    skies.run(__doc__, draw, measurements)
