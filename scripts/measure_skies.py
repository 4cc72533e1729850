"""Score photoz on the skies of rough_skies.py or physical_skies.py.

    python scripts/measure_skies.py FOLDER... [--photoz PATH] [--kinds ...] [--runs ...]

It prints the rows of docs/accuracy.md, one for each folder, kind of sky and run. Errors
are of the mean redshift over 1+z, and a pull is an error over the quoted one.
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
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

Array = Any
# Gives a bin's starting estimate from z, its old one, and its photo-z edges.
Restart = Callable[[Array, Array, Array], Array]
# Changes a sky's FITS units, given its truth.
Change = Callable[[Any, Any], None]


def shifted(by: float, z: Array, nz: Array, _edges: Array) -> Array:
    """Move the estimate by this much times 1+z."""
    return np.interp((z - by) / (1 + by), z, nz, left=0, right=0)


def histogram(z: Array, _nz: Array, edges: Array) -> Array:
    """Keep a typical survey's galaxies between the edges, as point estimates do."""
    return z**2 * np.exp(-z / 0.4) * (edges[0] <= z) * (z < edges[1])


def restart(new: Restart, units: Any, truth: Any) -> None:
    """Give the bins other starting estimates."""
    for unit in units:
        kind, _, number = str(unit.header.get("SACCNAME")).partition("_")
        if kind in ("lens", "source"):
            own = truth["edges"][int(number) : int(number) + 2]
            unit.data["nz"] = new(unit.data["z"], unit.data["nz"], own)


def swap_starts(units: Any, _truth: Any) -> None:
    """Give two lenses the starts of the sources behind them, and those the lenses'."""
    tables = {unit.header.get("SACCNAME"): unit for unit in units}
    for lens, source in (("lens_0", "source_1"), ("lens_2", "source_3")):
        a, b = tables[lens].data["nz"], tables[source].data["nz"]
        a[:], b[:] = b.copy(), a.copy()


def change_covariance(new: Callable[[Array], Array], units: Any, _truth: Any) -> None:
    """Replace each band's block."""
    for unit in units:
        if unit.header.get("SACCTYPE") == "covariance":
            unit.data["block_row"] = new(np.array(unit.data["block_row"], float))


def sampled(block: Array) -> Array:
    """Return the covariance of SAMPLES draws."""
    rng = np.random.default_rng(int(1e6 * block[0, 0] / block[1, 1]))
    return np.cov(np.linalg.cholesky(block) @ rng.normal(size=(len(block), SAMPLES)))


def add_noise(
    pairs: dict[tuple[str, str], int], factor: float, units: Any, truth: Any
) -> None:
    """Leave in each of these pairs so many times the shot noise of the bin of that number."""
    data = next(
        u.data for u in units if u.header.get("SACCNAME") == "galaxy_density_cl"
    )
    for (a, b), j in pairs.items():
        data["value"][(data["tracer_0"] == a) & (data["tracer_1"] == b)] += (
            factor / truth["nbar"][j]
        )


SAMPLES = 600
AUTOS = {(f"lens_{j}", f"lens_{j}"): j for j in range(5)}
SLICES = "calibrate --reference spec_*"
ALONE = "calibrate --tracers lens_*,source_*"
RUNS: dict[str, tuple[str, Change | None]] = {
    "slices": (SLICES, None),
    "alone": (ALONE, None),
    "no-shear": (f"{SLICES} --no-shear", None),
    "spec-z": (f"{ALONE} SPEC-Z", None),
    "spec-z-slices": (f"{SLICES} SPEC-Z", None),
    "spec-z-biased": (f"{SLICES} BIASED-SPEC-Z", None),
    "clustering-z": (f"{ALONE} CLUSTERING-Z", None),
    "solve": ("solve", None),
    "known-shear": (f"{SLICES} --known shear-bias=0,0", None),
    "known-neighbours": (f"{SLICES} NEIGHBOURS", None),
    "no-neighbours": (f"{SLICES} --known blends=0,0 --known crowding=0,0", None),
    "known-outliers": (f"{SLICES} --known outliers=0,0.001", None),
    "seed": (f"{SLICES} --seed 1", None),
    "no-shear-seed": (f"{SLICES} --no-shear --seed 1", None),
    "template": (f"{SLICES} --omega-m 0.35 --sigma8 0.729", None),
    "shifted+": (SLICES, partial(restart, partial(shifted, 0.05))),
    "shifted-": (SLICES, partial(restart, partial(shifted, -0.05))),
    "far-shifted": (SLICES, partial(restart, partial(shifted, 0.1))),
    "histogram": (SLICES, partial(restart, histogram)),
    "alone-shifted+": (ALONE, partial(restart, partial(shifted, 0.05))),
    "alone-no-cmb": (f"{ALONE} --without cmb-lensing", None),
    "clustering-z-only": (f"{ALONE} ONLY-CLUSTERING-Z", None),
    "clustering-z-biased": (f"{SLICES} BIASED-CLUSTERING-Z", None),
    "sampled": (
        f"{SLICES} --cov-samples {SAMPLES}",
        partial(change_covariance, sampled),
    ),
    "sampled-unsaid": (SLICES, partial(change_covariance, sampled)),
    "variance/1.3": (SLICES, partial(change_covariance, lambda block: block / 1.3)),
    "variance/3": (SLICES, partial(change_covariance, lambda block: block / 3)),
    "variance*10": (SLICES, partial(change_covariance, lambda block: block * 10)),
    "inverse": (SLICES, partial(change_covariance, np.linalg.inv)),
    "noise-in-autos": (SLICES, partial(add_noise, AUTOS, 1)),
    "noise-in-one": (SLICES, partial(add_noise, {("lens_2", "lens_2"): 2}, 1)),
    "noise-in-cross": (SLICES, partial(add_noise, {("lens_2", "spec_12"): 2}, 30)),
    "swapped": (f"{SLICES} --tracers lens_[02],source_[13]", swap_starts),
    "slices-unnamed": ("calibrate", None),
}
# These are compared with another run, sky by sky.
BASES = {"seed": "slices", "template": "slices", "no-shear-seed": "no-shear"}


def truth_of(sky: Path) -> Any:
    """Return the arrays z, nz and edges."""
    return np.load(sky.with_name(f"{sky.stem}_truth.npz"))


def changed(sky: Path, change: Change, copy: Path) -> Path:
    """Write a changed copy of the sky."""
    with fits.open(sky) as units:
        change(units, truth_of(sky))
        units.writeto(copy)
    return copy


def write_starts(sky: Path, path: Path) -> Path:
    """Write the bins' starting estimates alone."""
    with fits.open(sky) as units:
        bins = [
            u.data for u in units if str(u.header.get("SACCNAME")).startswith("lens_")
        ]
        np.savetxt(path, np.transpose([bins[0]["z"], *(own["nz"] for own in bins)]))
    return path


def direct_estimates(kind: str, sky: Path, folder: Path) -> list[str]:
    """Write 1,000 true redshifts for each bin, or clustering redshifts with a
    power of 1+z for their factor and errors of 3% of the peak. Return the flags."""
    truth, rng = truth_of(sky), np.random.default_rng(int(sky.stem.split("_")[1]))
    z, flags = truth["z"], []
    for j, nz in enumerate(truth["nz"]):
        path = folder / f"{j}.txt"
        if kind.endswith("CLUSTERING-Z"):
            nz = shifted(0.03 * ("BIASED" in kind), z, nz, None)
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


def stated_neighbours(sky: Path) -> list[str]:
    """Return the flags that state each bin's blends and crowding, as measured to 0.005."""
    truth, rng = truth_of(sky), np.random.default_rng(int(sky.stem.split("_")[1]))
    return [
        f"--known={name}:{kind}_{j}={max(0, rng.normal(value, 0.005))},0.005"
        for name, kind in (("blends", "source"), ("crowding", "lens"))
        for j, value in enumerate(truth[name])
    ]


@cache
def answer(photoz: str, run: str, sky: Path) -> Any:
    """Return what photoz prints for this run."""
    line, change = RUNS[run]
    words = [*line.split(), "--json", "--workers", "1"]
    if line == "solve":
        bins = len(truth_of(sky)["nz"])
        words += ["--lenses", ",".join(f"lens_{j}" for j in range(bins))]
    with tempfile.TemporaryDirectory() as folder:
        if words[-4].endswith("-Z"):
            words[-4:-3] = direct_estimates(words[-4], sky, Path(folder))
        if words[-4] == "NEIGHBOURS":
            words[-4:-3] = stated_neighbours(sky)
        if change:
            sky = changed(sky, change, Path(folder, sky.name))
        if "ONLY" in line:
            words = [*words[:1], *words[3:], "--nz"]
            sky = write_starts(sky, Path(folder, "nz.txt"))
        return json.loads(
            subprocess.check_output([photoz, *words, sky], stderr=subprocess.DEVNULL)
        )


def misplaced(result: Any, truth: Any) -> Array:
    """Return half the L1 distance of each bin from the truth, in steps of 0.02."""
    nz, step = np.array(result["nz"])[:, :401], result["z"][1]
    ours = ((nz[:, 1:] + nz[:, :-1]) * step / 2).reshape(len(nz), 200, -1).sum(axis=2)
    theirs = truth["nz"].reshape(len(nz), 200, -1).mean(axis=2) * 0.02
    beyond = 1 - ours.sum(axis=1)
    return (np.abs(ours - theirs).sum(axis=1) + beyond) / 2


def rms(values: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def true_summaries(truth: Any) -> dict[str, Array]:
    """Return each bin's mean, rms width and core width, under the result's keys."""
    z, shares = truth["z"], truth["nz"] / truth["nz"].sum(axis=1, keepdims=True)
    middles = np.cumsum(shares, axis=1) - shares / 2
    cores = np.array([np.interp([0.1587, 0.8413], row, z) for row in middles])
    sheared = truth.get("nz_shear", shares)
    return {
        "z_mean": shares @ z,
        "z_mean_shear": sheared @ z / sheared.sum(axis=1),
        "z_width": np.sqrt(shares @ z**2 - (shares @ z) ** 2),
        "z_core_width": (cores[:, 1] - cores[:, 0]) / 2,
    }


def column(results: list[Any], key: str) -> Array:
    """Return one key, by sky and bin."""
    return np.array([r[key] for r in results], dtype=float)


def verdicts(results: list[Any]) -> str:
    """Count the refusals, the warnings, and the causes that were named."""
    codes = Counter(c for r in results for c in {w["code"] for w in r["warnings"]})
    causes: Counter[str] = Counter()
    for r in results:
        ranked = [f["causes"][0] for f in r.get("findings", []) if "causes" in f]
        causes.update({best["cause"] for best in ranked if best["certain"]})
    refused = sum(r.get("status") == "unusable" for r in results)
    return f"do not use {refused} | {dict(codes)} | causes {dict(causes)}"


def score(photoz: str, run: str, skies: list[Path]) -> str:
    """Return the cells of one row."""

    def answers(run: str) -> list[Any]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(partial(answer, photoz, run), skies))

    def pull(key: str) -> Array:
        miss = column(results, key) - column(summaries, key)
        return miss / column(results, f"{key}_sigma")

    def accuracy(key: str) -> str:
        true, pulls = column(summaries, key), pull(key)
        errors = (column(results, key) - true) / (1 + true)
        return (
            f"{key} {rms(errors):.4f}, by bin {[round(rms(own), 4) for own in errors.T]}, "
            f"pull {rms(pulls):.2f}, mean {pulls.mean():+.2f}, "
            f"nearest {pulls[:, 0].mean():+.2f}, worst {abs(pulls).max():.1f}"
        )

    results, truths = answers(run), [truth_of(sky) for sky in skies]
    if len(results[0]["z_mean"]) != len(truths[0]["nz"]):  # it has only some bins
        return verdicts(results)
    summaries = [true_summaries(truth) for truth in truths]
    true, pulls = column(summaries, "z_mean"), pull("z_mean")
    mean, sigma = column(results, "z_mean"), column(results, "z_mean_sigma")
    cells = [accuracy(key) for key in ("z_mean", "z_mean_shear") if key in results[0]]
    if run != "solve":
        wrong = 100 * np.array([misplaced(r, t) for r, t in zip(results, truths)])
        unusable = np.array([r["status"] == "unusable" for r in results])
        widths = column(results, "z_width") / column(summaries, "z_width")
        cells += [
            f"start {rms((column(results, 'z_mean_start') - true) / (1 + true)):.4f}",
            f"misplaced {wrong.mean():.2f}%, worst {wrong.max():.1f}%",
            f"core pull {rms(pull('z_core_width')):.2f}",
            f"width pull {rms(pull('z_width')):.2f}, {widths.mean():.2f} of the truth",
            f"usable but 4σ off {np.sum(~unusable & (abs(pulls).max(axis=1) > 4))}",
        ]
    if run in BASES:
        base = answers(BASES[run])
        moves = (mean - column(base, "z_mean")) / sigma
        # Each of the two has half of the variance of their ratio.
        noise = rms(np.log(sigma / column(base, "z_mean_sigma"))) / np.sqrt(2)
        cells.append(f"moved {rms(moves):.2f}σ, worst {abs(moves).max():.2f}σ")
        cells.append(f"σ varies by {noise:.1%}")
    return " | ".join([*cells, verdicts(results)])


def main() -> None:
    """Print the rows that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--photoz", default="photoz")
    parser.add_argument("--kinds", nargs="+", default=["narrow", "wide"])
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=["slices"])
    parser.add_argument("--count", type=int, help="take only the first so many skies")
    arguments = parser.parse_args()
    for folder, kind, run in product(
        arguments.folders, arguments.kinds, arguments.runs
    ):
        skies = sorted(folder.glob(f"{kind}_*.sacc"))[: arguments.count]
        row = score(arguments.photoz, run, skies)
        print(f"{folder.name} | {kind} ({len(skies)}) | {run} | {row}", flush=True)


if __name__ == "__main__":
    main()
