"""Measure what a wrong footprint does to the mean redshifts, on the skies of small_skies.py.

pip install . healpy pyccl camb yet_another_wizz
python scripts/footprint_costs.py FOLDER/10?
"""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import catalogue_skies as skies
import healpy as hp
import numpy as np
import photoz
import pyarrow.parquet as pq
import small_skies
from footprint_faults import Rows, take
from scipy.spatial import KDTree

# The share of the area, and the radius in arcminutes.
HOLES = [(0.03, 1), (0.01, 3), (0.03, 3), (0.01, 10), (0.03, 10)]


def with_holes(
    rows: Rows, share: float, radius: float, rng: np.random.Generator
) -> Rows:
    """Cut discs around the stars of a uniform sky."""
    vectors, angle = (
        hp.ang2vec(rows["ra"], rows["dec"], lonlat=True),
        np.radians(radius / 60),
    )
    stars = rng.normal(size=(int(4 * share / angle**2), 3))
    stars /= np.linalg.norm(stars, axis=1, keepdims=True)
    return take(
        rows, np.isinf(KDTree(stars).query(vectors, distance_upper_bound=angle)[0])
    )


def main() -> None:
    """Print the largest move of a mean over 1+z and in its error, and the verdicts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("skies", type=Path, nargs="+")
    warnings.simplefilter("ignore", photoz.PhotozWarning)
    found: dict[str, list[photoz.Calibration | None]] = defaultdict(list)
    rng = np.random.default_rng(0)
    for sky in parser.parse_args().skies:
        table, files = (
            pq.read_table(sky / "galaxies.parquet"),
            small_skies.measurements(sky)["no islands"],
        )
        rows = {name: table[name].to_numpy() for name in table.column_names}
        pixels = hp.ang2pix(256, rows["ra"], rows["dec"], lonlat=True)
        occupied = {
            "randoms": None,
            "mask": np.bincount(pixels, minlength=12 * 256**2) > 0,
        }
        trials: dict[str, Any] = {"right": {}, "the occupied pixels": occupied}
        for share, radius in HOLES:
            trials[f"holes of {radius}′ in {share:.0%}"] = {
                "galaxies": with_holes(rows, share, radius, rng)
            }
        for name, changes in trials.items():
            options = (
                {"galaxies": rows, "edges": skies.EDGES, "scatter": skies.SCATTER}
                | files
                | changes
            )
            try:
                found[name].append(
                    photoz.calibrate(photoz.measure(**options), figures="none")
                )
            except ValueError:
                found[name].append(None)
    for name, fits in found.items():
        pairs = [(a, b) for a, b in zip(fits, found["right"], strict=True) if a and b]
        moves = [
            np.abs(a.z_mean - b.z_mean) / [1 + b.z_mean, b.z_mean_sigma]
            for a, b in pairs
        ]
        verdicts = [fit.status if fit else "refused" for fit in fits]
        print(
            name,
            np.max(moves or [[[0], [0]]], axis=(0, 2)).round(4),
            verdicts,
            sep=" | ",
        )


if __name__ == "__main__":
    main()
