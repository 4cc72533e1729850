"""What the simulated catalogues of glass_chain.py, small_skies.py and halo_skies.py share.

Each sky is a folder of galaxies.parquet, spectra.parquet and their footprints.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import photoz
import pyarrow as pa
import pyarrow.parquet as pq

Array = Any

EDGES = np.linspace(0.2, 1.2, 6)
SCATTER, SHAPE_NOISE = 0.03, 0.26
# The centre and the width in true redshift, and the photo-z that it gets.
ISLANDS = [(1.7, 0.2, 0.3), (0.2, 0.08, 1.05)]


def parent(z: Array) -> Array:
    """Return the share of all photometric galaxies in a unit of redshift."""
    return z**2 * np.exp(-z / 0.26) / (2 * 0.26**3)


def photo_z(
    z: Array,
    offset: float,
    islands: list[tuple[float, float, float]],
    rng: np.random.Generator,
) -> Array:
    """Add a biased core, a wide tail and islands, of which the start knows none."""
    width = 1.1 * SCATTER * np.where(rng.random(z.size) < 0.1, 2.5, 1)
    photo = z + (1 + z) * (offset + 0.005 * (z - 0.7) + width * rng.normal(size=z.size))
    for centre, spread, lands in islands:
        lost = rng.random(z.size) < 0.06 * np.exp(-(((z - centre) / spread) ** 2) / 2)
        photo[lost] = rng.normal(lands, 0.06, lost.sum())
    return photo


def write(path: Path, parts: list[dict[str, Array]]) -> None:
    """Write positions in double precision, and the rest in single."""
    columns = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    for name in columns.keys() - {"ra", "dec"}:
        columns[name] = columns[name].astype("f4")
    pq.write_table(pa.table(columns), path, use_dictionary=False)


def true_means(galaxies: Path, column: str = "z_phot", of: str = "z_true") -> Array:
    """Return each bin's mean of a true redshift."""
    table = pq.read_table(galaxies, columns=[column, of])
    photo, true = (each.to_numpy().astype(float) for each in table.columns)
    sums = np.histogram(photo, EDGES, weights=true)[0]
    return sums / np.histogram(photo, EDGES)[0]


def rms(values: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def score(
    name: str, fits: list[photoz.Calibration], true: Array, key: str = "z_mean"
) -> None:
    """Print a row of docs/accuracy.md."""
    error = np.array([getattr(fit, key) for fit in fits]) - true
    pulls = error / [getattr(fit, f"{key}_sigma") for fit in fits]
    start = np.array([fit.z_mean_start for fit in fits]) - true
    print(
        f"{name} | start {rms(start / (1 + true)):.4f}",
        f"error {rms(error / (1 + true)):.4f}",
        f"by bin {np.sqrt(np.mean((error / (1 + true)) ** 2, axis=0)).round(4)}",
        f"quoted {rms(error / pulls / (1 + true)):.4f}",
        f"pull {rms(pulls):.2f}, mean {pulls.mean():+.2f}, worst {abs(pulls).max():.1f}",
        f"nearest {pulls[:, 0].mean():+.2f}",
        f"unusable {sum(fit.status == 'unusable' for fit in fits)}",
        f"χ²/dof {np.mean([fit.chi2 / fit.dof for fit in fits]):.3f}",
        dict(Counter(w["code"] for fit in fits for w in fit.warnings)),
        sep=" | ",
    )


def run(
    description: str | None,
    draw: Callable[[Path, np.random.Generator], None],
    measurements: Callable[[Path], dict[str, dict[str, Any]]],
) -> None:
    """Draw the skies that are missing, and print a row for each way to measure them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, required=True)
    parser.add_argument("--draw-only", action="store_true")
    arguments = parser.parse_args()
    skies = [arguments.folder / str(seed) for seed in range(*arguments.seeds)]
    for sky in skies:
        if not (sky / "galaxies.parquet").exists():
            sky.mkdir(parents=True, exist_ok=True)
            draw(sky, np.random.default_rng(int(sky.name)))
    if arguments.draw_only:
        return
    warnings.simplefilter("ignore", photoz.PhotozWarning)
    for name in measurements(skies[0]):
        fits, columns = [], []
        for sky in skies:
            galaxies, options = sky / "galaxies.parquet", measurements(sky)[name]
            survey = photoz.measure(galaxies, EDGES, scatter=SCATTER, **options)
            fits.append(photoz.calibrate(survey, figures="none"))
            columns.append((galaxies, options.get("z_photo", "z_phot")))
        score(name, fits, np.array([true_means(*own) for own in columns]))
        if "z_shear" in pq.read_schema(columns[0][0]).names:
            true = np.array([true_means(*own, "z_shear") for own in columns])
            score(f"{name}, of the shear", fits, true, "z_mean_shear")
