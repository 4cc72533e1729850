"""Calibrate real galaxies, whose photo-z come from their own colours, against each other.

    python scripts/split_sdss.py GALAXIES.parquet --seeds 100 112

The file has ra, dec, z_phot and z_spec for the equatorial stripe of SDSS. Each seed
takes 65% of it as the photometric survey, and the rest as the spectroscopic reference.
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
import photoz
from catalogue_skies import rms, score

EDGES = [0.02, 0.07, 0.10, 0.13, 0.25]


def stripe(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return randoms that fill it."""
    ra, dec = rng.uniform(145, 236, count), rng.uniform(-2, 2, count)
    return pd.DataFrame({"ra": ra, "dec": dec})[(dec > -0.9) | (ra > 171.5)]


def split(galaxies: pd.DataFrame, seed: int) -> tuple[photoz.Survey, Any]:
    """Return the spectra, and each bin's true mean and core width."""
    rng = np.random.default_rng(seed)
    chosen, randoms = rng.random(len(galaxies)) < 0.65, stripe(1_000_000, rng)
    ours = galaxies[chosen]
    survey = photoz.measure(
        ours[["ra", "dec", "z_phot"]],
        EDGES,
        randoms=randoms,
        reference=galaxies[~chosen][["ra", "dec", "z_spec"]],
        reference_randoms=randoms,
    )
    bins = ours.groupby(pd.cut(ours["z_phot"], EDGES, right=False))["z_spec"]
    core = (bins.quantile(0.8413) - bins.quantile(0.1587)) / 2
    return survey, np.array([bins.mean(), core])


def main() -> None:
    """Print the rows of docs/accuracy.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("galaxies")
    parser.add_argument("--seeds", type=int, nargs=2, required=True)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", photoz.PhotozWarning)
    galaxies = pd.read_parquet(arguments.galaxies)
    surveys, truths = zip(*(split(galaxies, seed) for seed in range(*arguments.seeds)))
    means, cores = np.swapaxes(truths, 0, 1)
    runs: dict[str, dict[str, Any]] = {"default": {}, "z_max=0.6": {"z_max": 0.6}}
    for name, options in runs.items():
        fits = [photoz.calibrate(each, figures="none", **options) for each in surveys]
        score(name, fits, means)
        widths = np.array([fit.z_core_width for fit in fits])
        pulls = (widths - cores) / [fit.z_core_width_sigma for fit in fits]
        print(f"core widths | {np.mean(widths / cores):.2f} | pull {rms(pulls):.2f}")


if __name__ == "__main__":
    main()
