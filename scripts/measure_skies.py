"""Score photoz on the skies of physical_skies.py, for the tables of docs/accuracy.md.

    python scripts/measure_skies.py FOLDER [--photoz PATH] [--kinds ...] [--runs ...]

It prints a row for each kind of sky and each run. Errors are of the mean
redshift over 1+z, and a pull is an error over the quoted one.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

Array = Any
# Gives a bin's starting estimate from z, its old one, and its photo-z edges.
Restart = Callable[[Array, Array, Array], Array]


def shifted(by: float, z: Array, nz: Array, _edges: Array) -> Array:
    """Move the estimate by this much times 1+z."""
    return np.interp((z - by) / (1 + by), z, nz, left=0, right=0)


def histogram(z: Array, _nz: Array, edges: Array) -> Array:
    """Keep a typical survey's galaxies between the edges, as point estimates do."""
    return z**2 * np.exp(-z / 0.4) * (edges[0] <= z) * (z < edges[1])


SLICES = "calibrate --reference spec_*"
ALONE = "calibrate --tracers lens_*,source_* --shift-prior 0.01"
LOOSE = "calibrate --tracers lens_*,source_*"
RUNS: dict[str, tuple[str, Restart | None]] = {
    "slices": (SLICES, None),
    "alone": (ALONE, None),
    "alone-narrower": (ALONE.replace("0.01", "0.007"), None),
    "no-shear": (f"{SLICES} --no-shear", None),
    "spec-z": (f"{LOOSE} SPEC-Z", None),
    "spec-z-slices": (f"{SLICES} SPEC-Z", None),
    "spec-z-biased": (f"{SLICES} BIASED-SPEC-Z", None),
    "clustering-z": (f"{LOOSE} CLUSTERING-Z", None),
    "solve": ("solve", None),
    "shear-bias": (f"{SLICES} --known shear-bias=0,0.01", None),
    "seed": (f"{SLICES} --seed 1", None),
    "omega-m+": (f"{SLICES} --omega-m 0.35", None),
    "omega-m-": (f"{SLICES} --omega-m 0.25", None),
    "sigma8+": (f"{SLICES} --sigma8 0.891", None),
    "alone-omega-m+": (f"{ALONE} --omega-m 0.35", None),
    "alone-sigma8-": (f"{ALONE} --sigma8 0.729", None),
    "shifted+": (SLICES, partial(shifted, 0.05)),
    "shifted-": (SLICES, partial(shifted, -0.05)),
    "histogram": (SLICES, histogram),
    "alone-shifted+": (ALONE, partial(shifted, 0.05)),
    "alone-histogram": (ALONE, histogram),
}


def truth_of(sky: Path) -> Any:
    """Return the arrays z, nz and edges."""
    return np.load(sky.with_name(f"{sky.stem}_truth.npz"))


def with_other_start(sky: Path, restart: Restart, copy: Path) -> Path:
    """Write a copy of the sky with other starting estimates."""
    edges = truth_of(sky)["edges"]
    with fits.open(sky) as units:
        for unit in units:
            kind, _, number = str(unit.header.get("SACCNAME")).partition("_")
            if kind in ("lens", "source"):
                own = edges[int(number) : int(number) + 2]
                unit.data["nz"] = restart(unit.data["z"], unit.data["nz"], own)
        units.writeto(copy)
    return copy


def direct_estimates(kind: str, sky: Path, folder: Path) -> list[str]:
    """Write 1,000 true redshifts for each bin, or clustering redshifts with a
    power of 1+z for their factor and errors of 3% of the peak. Return the flags."""
    truth, rng = truth_of(sky), np.random.default_rng(int(sky.stem.split("_")[1]))
    z, flags = truth["z"], []
    for j, nz in enumerate(truth["nz"]):
        path = folder / f"{j}.txt"
        if kind == "CLUSTERING-Z":
            low = np.arange(0, 4, 0.05)
            value = (nz * (1 + z) ** rng.normal(0.5, 0.7)).reshape(80, -1).mean(axis=1)
            sigma = np.full(80, 0.03 * value.max())
            rows = np.c_[low, low + 0.05, rng.normal(value, sigma), sigma][2:48]
            np.savetxt(path, rows, header="z_low z_high nz nz_err")
            flags += ["--clustering-z", str(path)]
        else:
            drawn = rng.choice(z, 1000, p=nz / nz.sum())
            drawn += ("BIASED" in kind) * 0.01 * (1 + drawn)
            np.savetxt(path, drawn + rng.uniform(-0.001, 0.001, 1000), header="z_true")
            flags += ["--spec-z", f"lens_{j}={path}"]
    return flags


@cache
def answer(photoz: str, run: str, sky: Path) -> Any:
    """Return what photoz prints for this run."""
    line, restart = RUNS[run]
    words = [*line.split(), "--json", "--workers", "1"]
    if line == "solve":
        bins = len(truth_of(sky)["nz"])
        words += ["--lenses", ",".join(f"lens_{j}" for j in range(bins))]
    with tempfile.TemporaryDirectory() as folder:
        if words[-4].endswith("-Z"):
            words[-4:-3] = direct_estimates(words[-4], sky, Path(folder))
        if restart:
            sky = with_other_start(sky, restart, Path(folder, sky.name))
        return json.loads(
            subprocess.check_output([photoz, *words, sky], stderr=subprocess.DEVNULL)
        )


def misplaced(result: Any, truth: Any) -> Array:
    """Return half the L1 distance of each bin from the truth, in steps of 0.02."""
    nz, step = np.array(result["nz"]), result["z"][1]
    ours = ((nz[:, 1:] + nz[:, :-1]) * step / 2).reshape(len(nz), 200, -1).sum(axis=2)
    theirs = truth["nz"].reshape(len(nz), 200, -1).mean(axis=2) * 0.02
    return np.abs(ours - theirs).sum(axis=1) / 2


def rms(values: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def score(photoz: str, run: str, skies: list[Path]) -> str:
    """Return the cells of one row."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(partial(answer, photoz, run), skies))
    truths = [truth_of(sky) for sky in skies]
    true = np.array([t["nz"] @ t["z"] / t["nz"].sum(axis=1) for t in truths])
    mean, sigma = (
        np.array([r[key] for r in results], dtype=float)
        for key in ("z_mean", "z_mean_sigma")
    )
    pulls = (mean - true) / sigma
    cells = [
        f"error {rms((mean - true) / (1 + true)):.4f}",
        f"pull {rms(pulls):.2f}, mean {pulls.mean():+.2f}, worst {np.abs(pulls).max():.1f}",
    ]
    if run != "solve":
        start = np.array([r["z_mean_start"] for r in results])
        wrong = 100 * np.array([misplaced(r, t) for r, t in zip(results, truths)])
        squares = np.array(
            [t["nz"] @ t["z"] ** 2 / t["nz"].sum(axis=1) for t in truths]
        )
        width_pulls = [
            (r["z_width"] - w) / r["z_width_sigma"]
            for r, w in zip(results, np.sqrt(squares - true**2))
        ]
        cells += [
            f"start {rms((start - true) / (1 + true)):.4f}",
            f"misplaced {wrong.mean():.2f}%, worst {wrong.max():.1f}%, {np.mean(wrong > 1.5):.0%} over 1.5%",
            f"width pull {rms(width_pulls):.2f}",
        ]
    if "omega" in run or "sigma8" in run or run == "seed":
        base = "alone" if run.startswith("alone") else "slices"
        moves = (mean - [answer(photoz, base, sky)["z_mean"] for sky in skies]) / sigma
        cells.append(f"moved {rms(moves):.2f}σ, worst {np.abs(moves).max():.2f}σ")
    codes = Counter(
        code for r in results for code in {w["code"] for w in r["warnings"]}
    )
    return " | ".join([*cells, str(dict(codes))])


def main() -> None:
    """Print the rows that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--photoz", default="photoz")
    parser.add_argument("--kinds", nargs="+", default=["narrow", "wide", "ten"])
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--count", type=int, help="take only the first so many skies")
    arguments = parser.parse_args()
    for kind in arguments.kinds:
        skies = sorted(arguments.folder.glob(f"{kind}_*.sacc"))[: arguments.count]
        for run in arguments.runs:
            print(
                f"{kind} ({len(skies)}) | {run} |",
                score(arguments.photoz, run, skies),
                flush=True,
            )


if __name__ == "__main__":
    main()
