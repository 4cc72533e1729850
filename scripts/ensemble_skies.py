"""Score photoz calibrate --ensemble on the skies of rough_skies.py.

    python scripts/ensemble_skies.py FOLDER [--kinds ...] [--runs ...] [--size 500]

Each sky gets realisations of which its truth could be one. It prints the rows of
docs/accuracy.md. Errors are of the mean redshift over 1+z.
"""

import argparse
import json
import os
import subprocess
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from measure_skies import column, rms, true_summaries, truth_of, verdicts
from scipy.ndimage import gaussian_filter1d

Array = Any
SHIFT = 0.008
SLICES, ALONE = "--reference spec_*", "--tracers lens_*,source_*"
# The flags, and how many σ the realisations are off in all bins and in one.
RUNS = {
    "slices": (SLICES, 0, 0),
    "alone": (ALONE, 0, 0),
    "shear": (f"{SLICES} --ensemble-of shear", 0, 0),
    "reserve": (f"{SLICES} --reserve shear-shear", 0, 0),
    "all-off": (SLICES, 4, 0),
    "one-off": (SLICES, 0, 4),
    "alone-all-off": (ALONE, 4, 0),
}


def moved(z: Array, nz: Array, new_x: Array) -> Array:
    """Take the galaxies at each ln(1+z) to a new one."""
    below = np.interp(np.log1p(z), new_x, np.cumsum(nz) - nz / 2)
    return np.gradient(below)


def member(z: Array, nz: Array, about: Array, sign: int, seed: Any) -> Array:
    """Shift and stretch each bin, and give it lumps and other outliers. Half of the
    shifts' variance is common. The sign -1 undoes what 1 does."""
    rng, x, out = np.random.default_rng(seed), np.log1p(z), []
    common = rng.normal()
    for own, centre in zip(nz, np.log1p(about)):
        shift = SHIFT * (common + rng.normal()) / np.sqrt(2)
        new_x = x + shift + rng.normal(0, 0.05) * np.clip(x - centre, -0.15, 0.15)
        lumps = gaussian_filter1d(rng.normal(size=len(z)), 0.04 / (z[1] - z[0]))
        far = np.clip(4 * abs(x - centre) - 1, 0, 1)
        outliers = far * np.where(x < centre, *rng.normal(0, 0.2, 2))
        factor = np.exp(0.05 * lumps / lumps.std() + outliers)
        if sign > 0:
            out.append(moved(z, own * factor, new_x))
        else:
            out.append(moved(z, own, np.interp(x, new_x, x) + 1e-9 * x) / factor)
    return np.array(out)


def draw_ensemble(
    z: Array, truth: Array, size: int, seed: int, off: Array | float = 0
) -> Array:
    """Return nz[realisation, bin, z], with each bin off by so many σ more."""
    means = truth @ z / truth.sum(axis=1)
    centre = member(z, truth, means, -1, [seed, 0])
    nz = np.array([member(z, centre, means, 1, [seed, 1 + k]) for k in range(size)])
    scatter = (nz @ z / nz.sum(axis=2)).std(axis=0)
    for j, shift in enumerate(off * scatter / (1 + means)):
        if shift:
            nz[:, j] = [moved(z, row, np.log1p(z) + shift) for row in nz[:, j]]
    return nz


def answer(photoz: str, run: str, size: int, sky: Path) -> Any:
    """Return what photoz prints, with the realisations' own scatter."""
    flags, all_off, one_off = RUNS[run]
    truth, seed = truth_of(sky), zlib.crc32(sky.stem.encode())
    z, nz = truth["z"], truth["nz_shear" if run == "shear" else "nz"]
    off = (-1) ** seed * (all_off + one_off * np.eye(len(nz))[seed % len(nz)])
    nz = draw_ensemble(z, nz, size, seed, off)
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, z=z, nz=nz)
        words = [*flags.split(), "--ensemble", file.name, "--json", "--workers", "1"]
        text = subprocess.check_output(
            [photoz, "calibrate", *words, sky], stderr=subprocess.DEVNULL
        )
    return json.loads(text) | {"scatter": (nz @ z / nz.sum(axis=2)).std(axis=0, ddof=1)}


def score(results: list[Any], skies: list[Path], given: str) -> str:
    """Return the cells of one row. The realisations are of the key that is given."""
    truths, cells = [true_summaries(truth_of(sky)) for sky in skies], []
    for key in ("z_mean", "z_mean_shear"):
        true, sigma = column(truths, key), column(results, f"{key}_sigma")
        miss = column(results, key) - true
        cells.append(
            f"{key} {rms(miss / (1 + true)):.4f}, pull {rms(miss / sigma):.2f}"
        )
        if key == given:
            scatter = column(results, "scatter")
            cells.append(f"the ensemble's {rms(scatter / (1 + true)):.4f}")
            cells.append(f"quoted over that, at most {(sigma / scatter).max():.3f}")
    sizes = [r["ensemble"]["effective_size"] for r in results]
    cells.append(f"effective size {np.median(sizes):.1f}")
    if kept := [r["reserved"] for r in results if r["reserved"]]:
        cells.append(f"modes {sorted(own['sources']['modes'] for own in kept)}")
        for key in ("s8_sigma", "s8_cost", "s8_cost_before"):
            cells.append(f"{key} {np.median(column(kept, key)):.4f}")
    return " | ".join([*cells, verdicts(results)])


def main() -> None:
    """Print the rows that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--photoz", default="photoz")
    parser.add_argument("--kinds", nargs="+", default=["narrow", "wide"])
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=["slices"])
    parser.add_argument("--size", type=int, default=500, help="of each ensemble")
    parser.add_argument("--count", type=int, help="take only the first so many skies")
    arguments = parser.parse_args()
    for kind, run in product(arguments.kinds, arguments.runs):
        skies = sorted(arguments.folder.glob(f"{kind}_*.sacc"))[: arguments.count]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            each = partial(answer, arguments.photoz, run, arguments.size)
            results = list(pool.map(each, skies))
        row = score(results, skies, "z_mean_shear" if run == "shear" else "z_mean")
        print(f"{kind} ({len(skies)}) | {run} | {row}", flush=True)


if __name__ == "__main__":
    main()
