"""The maximum-likelihood fit with scipy.optimize.least_squares, as a user might write it.

It is the yardstick for the speed of photoz.Solve, and a check of its minimum and errors:

    go test ./pkg/photoz -run SciPy -bench SciPy

It reads {"gg", "shear", "gg_sigma", "shear_sigma": L×n×n, "analytic": bool, "repeats": N}
as JSON from standard input, and prints {"P", "sigma", "chi2", "seconds"} for the
fastest fit that reaches the minimum, of N with each of SciPy's two bounded methods.
Each is one start from near the identity, with scaled unknowns.
"""

import json
import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares


class Fit:
    """The unknowns are P off its diagonal, then the true spectra of every band."""

    def __init__(self, job: dict[str, list[float]]) -> None:
        gg, shear = np.array(job["gg"]), np.array(job["shear"])
        self.bands, self.n = gg.shape[:2]
        self.off = np.nonzero(~np.eye(self.n, dtype=bool))
        self.lower = np.tril_indices(self.n)
        self.upper = np.triu_indices(self.n)
        self.data = self.vector(gg, shear)
        gg_sigma, shear_sigma = np.array(job["gg_sigma"]), np.array(job["shear_sigma"])
        self.sigma = self.vector(gg_sigma, shear_sigma)
        self.unit = float(self.sigma.mean())
        power = np.diagonal(gg, axis1=1, axis2=2).ravel() / self.unit
        lensing = shear[:, self.lower[0], self.lower[1]].ravel() / self.unit
        self.start = np.concatenate([np.full(len(self.off[0]), 0.01), power, lensing])
        self.bounded = len(self.start) - len(lensing)

    def vector(
        self, gg: NDArray[np.float64], shear: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Flatten the last three axes of the spectra, each gg pair once."""
        shape = (*gg.shape[:-3], -1)
        parts = [
            gg[..., self.upper[0], self.upper[1]].reshape(shape),
            shear.reshape(shape),
        ]
        return np.concatenate(parts, axis=-1)

    def unpack(self, x: NDArray[np.float64]) -> list[NDArray[np.float64]]:
        """Return P less the identity, and both true spectra. All are linear in x."""
        n, lead, free = self.n, x.shape[:-1], len(self.off[0])
        diagonal = np.arange(n)
        p = np.zeros((*lead, 1, n, n))
        p[..., 0, self.off[0], self.off[1]] = x[..., :free]
        p[..., diagonal, diagonal] = -p.sum(axis=-2)
        power, lensing = np.zeros((2, *lead, self.bands, n, n))
        spectra = self.unit * x[..., free:]
        split, shape = self.bands * n, (*lead, self.bands, -1)
        power[..., diagonal, diagonal] = spectra[..., :split].reshape(shape)
        lensing[..., self.lower[0], self.lower[1]] = spectra[..., split:].reshape(shape)
        return [p, power, lensing]

    def residuals(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        offset, power, lensing = self.unpack(x)
        p = offset[0] + np.eye(self.n)
        return (
            self.vector(p.T @ power @ p, p.T @ lensing @ p) - self.data
        ) / self.sigma

    def jacobian(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        offset, *spectra = self.unpack(x)
        p = offset[0] + np.eye(self.n)
        dp, *changes = self.unpack(np.eye(len(x)))
        gg, shear = (
            dp.swapaxes(-1, -2) @ (c @ p) + p.T @ dc @ p + (p.T @ c) @ dp
            for c, dc in zip(spectra, changes, strict=True)
        )
        return (self.vector(gg, shear) / self.sigma).T

    def solve(self, method: str, analytic: bool) -> dict[str, Any]:
        lower = np.where(np.arange(len(self.start)) < self.bounded, 0, -np.inf)
        result = least_squares(
            self.residuals,
            self.start,
            jac=self.jacobian if analytic else "2-point",
            bounds=(lower, np.inf),
            method=method,
            x_scale="jac",
        )
        covariance = np.linalg.inv(result.jac.T @ result.jac)
        dp = self.unpack(np.eye(len(self.start)))[0].reshape(len(self.start), -1)
        return {
            "P": (self.unpack(result.x)[0][0] + np.eye(self.n)).ravel().tolist(),
            "sigma": np.sqrt((dp * (covariance @ dp)).sum(axis=0)).tolist(),
            "chi2": 2 * result.cost,
        }


def main() -> None:
    job = json.load(sys.stdin)
    answers = []
    # dogbox is the faster, but now and then stalls far from the minimum.
    for method in ["trf", "dogbox"] * job["repeats"]:
        began = time.perf_counter()
        answer = Fit(job).solve(method, job["analytic"])
        answers.append(answer | {"seconds": time.perf_counter() - began})
    lowest = min(answer["chi2"] for answer in answers)
    arrived = [answer for answer in answers if answer["chi2"] < lowest + 1e-5]
    json.dump(min(arrived, key=lambda answer: answer["seconds"]), sys.stdout)


if __name__ == "__main__":
    main()
