"""Minimise the objective of photoz calibrate with scipy.optimize.least_squares.

It is the rival and the check of pkg/photoz/nz/scipy_test.go, which sends the
job as JSON: the tables of the model, and the name of an .npz file with the
large ones. The n(z), the kernels, the spectra and their exact Jacobian are
written again here. The outliers have Gaussian priors, as in our first descent.
"""

import json
import sys
import time
from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import least_squares

Array = Any
# A complex step gives a derivative that is exact to rounding.
STEP = 1e-30


class Bin:
    """The share of a bin in each cell."""

    def __init__(self, job: Any, cells: Array) -> None:
        self.job, self.x = job, cells
        self.unknowns, self.sigma = np.array(job["Unknowns"]), np.array(job["Sigma"])
        start = np.array(job["Start"])
        self.start, self.places = start[start > 1e-9], cells[start > 1e-9]

    def gaussians(self, centres: Array, widths: Array, fade: Array = 0.0) -> Array:
        """Return a row for each centre, which fades towards z = 0."""
        d = (self.x - np.reshape(centres, (-1, 1))) / np.reshape(widths, (-1, 1))
        return np.exp(-d * d / 2) * self.x**2 / (self.x**2 + fade**2)

    def core(self, w: Array, shift: Array, extra: float) -> Array:
        """Return the starting estimate, moved and blurred."""
        cell = 2 * self.x[0]
        width = np.sqrt((0.6 * cell) ** 2 + (0.01 * np.exp(w[4])) ** 2 + extra**2)
        pinned = np.minimum(1, (self.x[-1] + cell / 2 - self.places) / 0.2)
        move = (shift + np.expm1(w[3]) * (self.places - self.job["Mean"])) * pinned
        core = self.start @ self.gaussians(self.places + move, width, width)
        return core / core.sum()

    def shapes(self, w: Array) -> tuple[Array, Array]:
        """Return the core, and what each further unknown adds to it."""
        job, shift = self.job, w[:3].sum()
        core = self.core(w, shift, 0)
        centres, width = np.array(job["Ripples"]) + shift, job["RippleWidth"]
        ripples = self.gaussians(centres, width) * core
        steepness = (ripples @ self.x / ripples.sum(axis=1) - centres) / width**2
        ripples *= np.sqrt(0.03**2 + (0.25 * np.tanh(0.012 * steepness)) ** 2)[:, None]
        wings = (
            np.array([self.core(w, shift + r, r) for r in job["Wings"]]) * job["Plenty"]
        )
        centres, widths = np.array(job["Islands"]).T
        side = (centres > job["Mean"]).astype(int)
        islands = self.gaussians(
            centres + shift + w[5 + side], widths * np.exp(w[7 + side]), 0.1
        )
        outliers = np.vstack([wings, islands])
        outliers *= 0.01 / outliers.sum(axis=1, keepdims=True)
        rows = np.vstack(
            [self.core(w, shift, min(0.035, 0.6 * job["Width"])), ripples, outliers]
        )
        return core, rows - rows.sum(axis=1, keepdims=True) * core

    def at(self, x: Array, derivatives: bool) -> tuple[Array, Array]:
        """Return the shares and, if asked, their derivative by each of the unknowns."""
        w, rest = self.sigma * x[self.unknowns[:9]], x[self.unknowns[9:]]
        core, rows = self.shapes(w)
        if not derivatives:
            return core + rest @ rows, None
        moved = [self.shapes(w + 1j * STEP * unit) for unit in np.eye(9)[2:]]
        slopes = np.array([(c + rest @ r).imag / STEP for c, r in moved])
        slopes = slopes[[0, 0, *range(7)]] * self.sigma[:, None]
        return core + rest @ rows, np.vstack([slopes, rows])


class Curve:
    """A function of redshift that is linear in some unknowns."""

    def __init__(self, job: Any) -> None:
        self.base, self.unknowns = (
            np.array(job["Base"]),
            np.array(job["Unknowns"] or [], dtype=int),
        )
        self.rows = np.reshape(job["Rows"] or [], (len(self.unknowns), len(self.base)))

    def at(self, x: Array) -> Array:
        """Return the value in each cell."""
        return self.base + x[self.unknowns] @ self.rows


class Model:
    """The whitened residuals of the band powers and of the priors."""

    def __init__(self, job: Any) -> None:
        self.job, self.tables, cells = (
            job,
            dict(np.load(job["Tables"])),
            np.array(job["Cells"]),
        )
        self.bins = [Bin(b, cells) for b in job["Bins"]]
        self.curves = [
            [Curve(f[key]) for key in ("Shares", "Local", "Lensed")]
            for f in job["Fields"]
        ]
        self.ln_chi, self.ln_strength = Curve(job["LnChi"]), Curve(job["LnStrength"])
        self.band, self.a, self.b = self.tables["points"].astype(int).T
        self.roots = [cholesky(c, lower=True) for c in self.tables["covariance"]]
        self.prior = np.sqrt(job["Precision"])

    def lensing(self, x: Array) -> Array:
        """Return the matrix that turns sources into a lensing kernel, from the right."""
        chi = np.exp(self.ln_chi.at(x))
        efficiency = np.tril(1 - chi / chi[:, None]) + np.diag(self.job["Self"])
        return efficiency * np.exp(self.ln_strength.at(x))

    def kernels(self, x: Array, derivatives: bool) -> tuple[Array, list[Any]]:
        """Return the kernels by band, field and cell, and each field's unknowns
        with the derivatives by band, unknown and cell."""
        lensing, shares = self.lensing(x), [b.at(x, derivatives) for b in self.bins]
        units = np.eye(len(x))[self.ln_chi.unknowns if derivatives else []]
        by_geometry = [self.lensing(x + 1j * STEP * unit).imag / STEP for unit in units]
        kernels, slopes = [], []
        for field, (fixed, local, lensed) in zip(self.job["Fields"], self.curves):
            n, dn = (
                shares[field["Bin"]] if field["Bin"] >= 0 else (fixed.base, fixed.rows)
            )
            scales = [
                s["Sigma"] * self.tables["scales"][:, s["Kind"]]
                for s in field["Slopes"] or []
            ]
            by_scale = [s["Unknown"] for s in field["Slopes"] or []]
            factor = np.exp(
                sum(
                    (x[i] * s for i, s in zip(by_scale, scales)),
                    0 * self.tables["template"],
                )
            )
            response = (
                np.exp(local.at(x))
                if field["Template"] is None
                else np.array(field["Template"])
            )
            amplitude = (
                factor * response * (1 if field["Template"] is None else local.at(x))
            )
            g = lensed.at(x)
            kernels.append(amplitude * n + (g * n) @ lensing)
            if not derivatives:
                continue
            own = (
                self.bins[field["Bin"]].unknowns
                if field["Bin"] >= 0
                else fixed.unknowns
            )
            parts = [
                amplitude[:, None] * dn + (g * dn) @ lensing,
                (factor * response * n)[:, None] * local.rows,
                0 * factor[:, None] + (n * lensed.rows) @ lensing,
                0 * factor[:, None] + [(g * n) @ change for change in by_geometry],
                *[(amplitude * n * s)[:, None] for s in scales],
            ]
            unknowns = np.r_[
                own, local.unknowns, lensed.unknowns, self.ln_chi.unknowns, by_scale
            ]
            slopes.append((unknowns.astype(int), np.concatenate(parts, axis=1)))
        return np.stack(kernels, axis=1), slopes

    def predict(self, x: Array, derivatives: bool) -> tuple[Array, Array]:
        """Return the band powers and, if asked, their Jacobian."""
        tables, thin = self.tables, slice(self.job["Thin"], self.job["Thin"] + 2)
        count = tables["freedom"].shape[2]
        kernels, slopes = self.kernels(x, derivatives)
        weighted = (
            kernels
            * (tables["template"] * np.exp(tables["freedom"] @ x[:count]))[:, None]
        )
        scale = tables["factor"] * np.exp(tables["thin"] @ x[thin])
        values = scale * (kernels @ weighted.swapaxes(1, 2))[self.band, self.a, self.b]
        if not derivatives:
            return values, None
        jacobian = np.zeros((len(values), len(x)))
        integrands = kernels[self.band, self.a] * weighted[self.band, self.b]
        by_band = (
            integrands.reshape(len(kernels), -1, kernels.shape[2]) @ tables["freedom"]
        )
        jacobian[:, :count] = by_band.reshape(-1, count)
        for field, (unknowns, slope) in enumerate(slopes):
            against = weighted @ slope.swapaxes(1, 2)
            for own, partner in [(self.a, self.b), (self.b, self.a)]:
                rows = np.flatnonzero(own == field)
                jacobian[np.ix_(rows, unknowns)] += against[
                    self.band[rows], partner[rows]
                ]
        jacobian *= scale[:, None]
        jacobian[:, thin] = values[:, None] * tables["thin"]
        return values, jacobian

    def whiten(self, rows: Array) -> Array:
        """Divide each band by the root of its covariance."""
        parts = zip(self.roots, np.split(rows, len(self.roots)))
        return np.concatenate(
            [solve_triangular(r, p, lower=True, check_finite=False) for r, p in parts]
        )

    def residuals(self, x: Array, weight: float) -> Array:
        """Return those of the data, at this weight, and then those of the priors."""
        misses = self.predict(x, False)[0] - self.tables["values"]
        return np.r_[np.sqrt(weight) * self.whiten(misses), self.prior * x]

    def jacobian(self, x: Array, weight: float) -> Array:
        """Return the derivatives of the residuals."""
        return np.vstack(
            [
                np.sqrt(weight) * self.whiten(self.predict(x, True)[1]),
                np.diag(self.prior),
            ]
        )


def main() -> None:
    """Descend from the job's start, through its weights, and print the end."""
    job = json.load(sys.stdin)
    model, x, began, jacobians = (
        Model(job),
        np.array(job["Start"]),
        time.perf_counter(),
        0,
    )
    for weight in job["Weights"]:
        tolerance = job["Tolerance"] if weight == 1 else 1e-2
        fit = least_squares(
            model.residuals, x, model.jacobian, ftol=tolerance, args=(weight,)
        )
        x, jacobians = fit.x, jacobians + fit.njev
    seconds = time.perf_counter() - began
    json.dump(
        {
            "X": x.tolist(),
            "Cost": 2 * fit.cost,
            "Seconds": seconds,
            "Jacobians": jacobians,
        },
        sys.stdout,
    )


if __name__ == "__main__":
    main()
