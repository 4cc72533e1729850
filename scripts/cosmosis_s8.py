"""Fit S8 with CosmoSIS's own pipeline, in a folder that photoz calibrate --reserve wrote.

    CSL_DIR=/path/to/cosmosis-standard-library python scripts/cosmosis_s8.py DIR/cosmology

It finds the best fit by Gauss-Newton steps, and its errors by Fisher's matrix, which
takes minutes where a chain takes hours. It prints them beside the forecast of photoz.
"""

import argparse
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from cosmosis.runtime import Inifile, LikelihoodPipeline

Array = Any


def gaussian_priors(parameters: list[Any]) -> tuple[Array, Array]:
    """Return the centres and widths. A flat prior counts by its variance."""
    rows = []
    for p in parameters:
        if hasattr(p.prior, "sigma"):
            rows.append((p.prior.mu, p.prior.sigma))
        else:
            rows.append((p.start, np.ptp(p.limits) / np.sqrt(12)))
    return tuple(np.transpose(rows))


def best_fit(pipeline: Any, steps: int) -> tuple[Array, Array, float]:
    """Return the parameters, Fisher's matrix and the χ² of the data."""

    def theory(x: Array) -> Array:
        return pipeline.run_parameters(x)["data_vector", "2pt_theory"]

    x, parameters = pipeline.start_vector(), pipeline.varied_params
    centre, width = gaussian_priors(parameters)
    low, high = np.transpose([p.limits for p in parameters])
    block = pipeline.run_parameters(x)
    data = block["data_vector", "2pt_data"]
    weight = block["data_vector", "2pt_inverse_covariance"]
    here, nudges = block["data_vector", "2pt_theory"], np.diag(0.04 * width)

    def misfit(x: Array, values: Array) -> float:
        miss = data - values
        return float(miss @ weight @ miss + np.sum(((x - centre) / width) ** 2))

    for _ in range(steps):
        slopes = np.array([(theory(x + d) - here) / d.sum() for d in nudges])
        fisher = slopes @ weight @ slopes.T + np.diag(width**-2)
        pull = slopes @ weight @ (data - here) - (x - centre) / width**2
        step, before = np.linalg.solve(fisher, pull), misfit(x, here)
        for length in (1, 0.5, 0.2, 0.05):
            new = np.clip(x + length * step, low, high - 0.05 * width)
            if misfit(new, values := theory(new)) < before:
                x, here = new, values
                break
        if before - misfit(x, here) < 0.5:
            break
    return x, fisher, float((data - here) @ weight @ (data - here))


def main() -> None:
    """Print one line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=6, help="at most")
    arguments = parser.parse_args()
    os.chdir(arguments.folder)
    ours = json.loads(Path("../result.json").read_text())["reserved"]
    pipeline = LikelihoodPipeline(Inifile("params.ini"))
    x, fisher, chi2 = best_fit(pipeline, arguments.steps)
    names = [p.name.lower() for p in pipeline.varied_params]
    # The modes come first among the calibration's unit Gaussians, and then each m.
    modes = [
        f"x_{k}" for k in range(ours["sources"]["modes"] + ours["lenses"]["modes"])
    ]
    free, s8 = ~np.isin(names, modes), names.index("s_8")
    whole = np.linalg.inv(fisher)[s8, s8]
    known = np.linalg.inv(fisher[np.ix_(free, free)])[s8, s8]
    print(
        f"S8 = {x[s8]:.4f} ± {whole**0.5:.4f}, χ² = {chi2:.1f} for {ours['points']} points"
        f" | were n(z) known {known**0.5:.4f}, and by photoz {ours['s8_sigma']:.4f}"
        f" | from n(z) {(whole - known) ** 0.5:.4f}, and by photoz {ours['s8_cost']:.4f}"
    )


if __name__ == "__main__":
    main()
