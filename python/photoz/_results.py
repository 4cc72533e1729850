"""What the commands return. docs/formats.md defines every attribute."""

import html
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._warnings import warn

Array = NDArray[np.float64]
JSON_TEXT = {
    "warnings",
    "findings",
    "file_warnings",
    "sacc_names",
    "clustering_z",
    "sources",
    "settings",
    "tracers",
    "probes",
    "nuisances",
    "stability",
    "ensemble",
    "reserved",
    "footprints",
    "null_tests",
}


def plain(key: str, value: Any) -> Any:
    """Return arrays for lists of numbers, and Python's own types for the rest."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "U" and key in JSON_TEXT:
            texts = value.tolist()
            return [*map(json.loads, texts)] if value.ndim else json.loads(texts)
        return value.tolist() if value.dtype.kind == "U" or not value.ndim else value
    if key == "references":
        return [{k: plain(k, v) for k, v in row.items()} for row in value]
    if isinstance(value, list) and key not in JSON_TEXT:
        return np.array(value, dtype=float)
    return value


def load_sacc(content: bytes) -> Any:
    """Return a sacc.Sacc, which can only be read from a file."""
    import sacc

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nz.sacc").write_bytes(content)
        return sacc.Sacc.load_fits(str(Path(folder, "nz.sacc")))


def ensemble(z: Array, nz: Array) -> Any:
    """Return a qp.Ensemble with a distribution for each row."""
    import qp

    return qp.Ensemble(qp.interp, data={"xvals": z, "yvals": nz})


class Result:
    """Has the keys of the command's JSON as attributes. One that is unknown is None."""

    format: int
    warnings: list[dict[str, str]]
    _shown: tuple[str, ...] = ()

    def __init__(self, values: Mapping[str, Any], text: str = "") -> None:
        for kind in type(self).__mro__:
            names = getattr(kind, "__annotations__", {})
            vars(self).update({name: None for name in names if name[0] != "_"})
        vars(self).update({key: plain(key, value) for key, value in values.items()})
        self.warnings = self.warnings or []
        self._text = text.strip()

    def __repr__(self) -> str:
        with np.printoptions(precision=4, suppress=True):
            shown = [(key, getattr(self, key)) for key in self._shown]
            return self._text or "\n".join(
                f"{k}:\n{v}" for k, v in shown if v is not None
            )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _as_json(self) -> str:
        """Return the matrix, for the keywords prior and scatter."""
        keys = {"format", "P", "P_sigma", "counts", "effective_counts", "edges"}
        arrays = {k: v for k, v in vars(self).items() if k in keys and v is not None}
        return json.dumps(
            {
                k: np.where(np.isnan(v), np.array(None), v).tolist()
                for k, v in arrays.items()
            }
        )


class Fit(Result):
    """What a calibration and a solution share."""

    z_mean: Array
    z_mean_sigma: Array
    chi2: float
    dof: int
    p_value: float
    converged: bool
    seed: int
    settings: dict[str, Any]

    def __init__(self, folder: Path, text: str = "") -> None:
        with np.load(folder / "result.npz") as arrays:
            super().__init__(arrays, text)
        names = ("report.html", "nz.sacc")
        self._files = {
            n: (folder / n).read_bytes() for n in names if (folder / n).exists()
        }

    def _repr_html_(self) -> str:
        if "report.html" not in self._files:
            return super()._repr_html_()
        # A frame keeps the report's styles out of the notebook.
        page = html.escape(self._files["report.html"].decode())
        style = "width:100%;height:44em;border:0;resize:vertical"
        return f'<iframe sandbox srcdoc="{page}" style="{style}"></iframe>'

    def to_sacc(self) -> Any:
        """Return a sacc.Sacc with the calibrated n(z), as in nz.sacc."""
        if "nz.sacc" not in self._files:
            raise ValueError(
                "there is no n(z), as the data have none: give edges= or nz="
            )
        return load_sacc(self._files["nz.sacc"])


class Calibration(Fit):
    """Each bin's n(z). The rows of nz are the bins, and nz_samples is [sample, bin, z].

    nz and z_mean are of the galaxies that are counted. Lensing needs nz_shear and
    z_mean_shear, to which their shear responds.
    """

    status: Literal["calibrated", "limited", "unusable"]
    verdict: str
    findings: list[dict[str, Any]]
    bins: list[str]
    tracers: list[list[str]]
    z: Array
    nz: Array
    nz_low: Array
    nz_high: Array
    nz_start: Array
    nz_samples: Array
    source_tracers: list[str] | None
    nz_shear: Array
    nz_shear_samples: Array
    z_mean_shear: Array
    z_mean_shear_sigma: Array
    z_mean_shear_cov: Array
    z_mean_cross_cov: Array
    z_mean_cov: Array
    z_mean_start: Array
    z_width: Array
    z_width_sigma: Array
    z_core_width: Array
    z_core_width_sigma: Array
    outlier_fraction: Array
    outlier_fraction_sigma: Array
    z_inlier_mean: Array
    z_inlier_mean_sigma: Array
    outlier_error: Array
    prior_share: Array
    width_prior_share: Array
    outlier_prior_share: Array
    widening: float
    stability: list[dict[str, Any]] | None
    probes: list[dict[str, Any]]
    nuisances: list[dict[str, Any]]
    scatter: Array | None
    scatter_sigma: Array | None
    clustering_z: list[dict[str, Any]] | None
    ensemble: dict[str, Any] | None
    ensemble_weights: Array | None
    reserved: dict[str, Any] | None
    sacc_names: dict[str, str] | None
    file_warnings: list[dict[str, str]] | None
    slices: list[str] | None
    slice_z: Array | None
    z_mean_true: Array | None
    nz_true: Array | None
    _shown = ("bins", "z_mean", "z_mean_sigma")

    def plot(self, ax: Any = None, *, log: bool = False) -> Any:
        """Draw the n(z) on matplotlib's axes, and return those. log shows the outliers."""
        from . import _plots

        return _plots.distributions(self, ax, log)

    def to_sacc(self) -> Any:
        """Return a sacc.Sacc with the calibrated n(z), as in nz.sacc. Sources have their
        shear's. sacc_names has each tracer whose name is another there."""
        for w in self.file_warnings or []:
            if w["code"] != "counted-twice":  # it is printed with the result
                warn(w["code"], f"{w['code']}: {w['message']}")
        return super().to_sacc()

    def to_qp(self, bin: int | str | None = None) -> Any:
        """Return a qp.Ensemble of the bins' n(z), or of the samples of one bin or tracer.
        A source, or a bin that has one, gives the n(z) of its shear, and a lens its counts."""
        if bin is None:
            return ensemble(self.z, self.nz_shear)
        samples = self.nz_shear_samples
        if isinstance(bin, str):
            samples = samples if bin in (self.source_tracers or []) else self.nz_samples
            bin = {name: j for j, own in enumerate(self.tracers) for name in own}[bin]
        return ensemble(self.z, samples[:, bin])


class Solution(Fit):
    """The paper's P[true bin, photo-z bin]. Several data sets add a leading axis."""

    P: Array
    P_sigma: Array | None
    P_cov: Array | None
    P_samples: Array | None
    bin_names: list[str] | None
    method: str
    error_model: str
    shear_fitted: bool
    _shown = ("P", "P_sigma", "z_mean", "z_mean_sigma")

    def plot(self, ax: Any = None) -> Any:
        """Draw P on matplotlib's axes, and return those."""
        from . import _plots

        return _plots.matrix(self.P, self.bin_names, ax)

    def to_sacc(self) -> Any:
        """Return a sacc.Sacc with the n(z) that P gives. It is not for a cosmology fit."""
        file = super().to_sacc()
        warn(
            "square-matrix",
            "square-matrix: this n(z) puts the scattered galaxies where the true bins' own "
            "lie. On a physical sky its means are off by 10 to 19 times their errors, so "
            "take the n(z) for a cosmology fit from photoz.calibrate",
        )
        return file

    def to_qp(self) -> Any:
        """Return a qp.Ensemble of the same n(z)."""
        tracers = list(self.to_sacc().tracers.values())
        return ensemble(tracers[0].z, np.array([tracer.nz for tracer in tracers]))


class Forecast(Result):
    """The errors that a survey will reach."""

    z_mean: Array
    z_mean_sigma: Array
    P: Array | None
    P_sigma: Array | None
    prior_share: Array | None
    references: list[dict[str, Any]] | None
    _shown = ("P", "P_sigma", "z_mean", "z_mean_sigma", "prior_share", "references")

    def plot(self, ax: Any = None) -> Any:
        """Draw the errors of the mean redshifts on matplotlib's axes, and return those."""
        from . import _plots

        return _plots.errors(self.z_mean, self.z_mean_sigma, ax)


class Binned(Result):
    """A catalogue, counted into P[true bin, photo-z bin]."""

    P: Array
    counts: Array
    edges: Array
    used: int
    dropped: dict[str, int]
    _shown = ("P", "counts", "used", "dropped")

    def plot(self, ax: Any = None) -> Any:
        """Draw P on matplotlib's axes, and return those."""
        from . import _plots

        return _plots.matrix(self.P, None, ax)


class Simulation(Result):
    """A mock survey. It serves as a path, and has the arrays of an .npz file."""

    path: Path
    gg: Array | None
    shear: Array | None
    P_true: Array | None
    # Holds the file, if it has no place of its own, for as long as this lives.
    _folder: object = None

    def __init__(self, path: Path, text: str) -> None:
        with path.open("rb") as file:
            super().__init__(np.load(file) if path.suffix == ".npz" else {}, text)
        self.path = path

    def __fspath__(self) -> str:
        return str(self.path)

    def to_sacc(self) -> Any:
        """Return a physical sky as a sacc.Sacc."""
        if self.gg is not None:
            raise ValueError("only a physical sky is SACC: simulate with physical=True")
        return load_sacc(self.path.read_bytes())
