"""Keywords as flags, and Python's objects as files that the binary reads."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._columns import has_positions

# A path, or what the file would hold: arrays, a dict of them, a sacc.Sacc or a table.
File: TypeAlias = Any
Location: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Sequence[str]
ByTracer: TypeAlias = float | Mapping[str, float] | Names | None
Pairs: TypeAlias = Mapping[str, Sequence[float] | str] | Names | None

ESTIMATES = {"nz", "clustering_z", "spec_z", "ensemble"}
FILES = ESTIMATES | {"cov", "sigma", "mixing", "prior", "scatter"}
# These take a dict from tracers' names, or patterns, to their values.
BY_TRACER = ESTIMATES | {"f_sky", "density", "shear_rms", "known"}
# A cut's keys name a statistic, and perhaps its tracers.
BY_NAME = BY_TRACER | {"cut"}
REPEATED = BY_NAME | {"where", "outliers", "flux_bin"}


def keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those that were given. The command refuses any among **options that it lacks."""
    named = {name: value for name, value in arguments.items() if name != "options"}
    return {k: v for k, v in (named | arguments["options"]).items() if v is not None}


def is_hdf5(path: Path) -> bool:
    """Tell by the content, as the binary does. A pipe can be read only once."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def is_qp_hdf5(path: Path) -> bool:
    """Tell qp's HDF5 files from others."""
    import h5py

    with h5py.File(path) as file:
        return "meta/pdf_name" in file


def is_catalogue(value: Any) -> bool:
    """Tell a table with positions, before all its rows are written to a file."""
    names = getattr(getattr(value, "dtype", None), "names", None)
    names = names or getattr(value, "columns", value if isinstance(value, dict) else [])
    return has_positions(map(str, names))


def from_hdf5(path: Path, name: str) -> Any:
    """Load a SACC file, a qp ensemble, or for a catalogue a table."""
    try:
        if name in ("catalogue", "spec_z"):
            from astropy.table import Table

            return Table.read(path, format="hdf5")
        if is_qp_hdf5(path):
            import qp
            import tables_io

            return qp.from_tables(tables_io.read(path, fmt="hdf5"), decode=True)
        import sacc

        return sacc.Sacc.load_hdf5(str(path))
    except ImportError as error:
        error.msg += f"; {path} is HDF5, which needs: pip install sacc h5py qp-prob"
        raise
    except Exception as error:
        hint = "; from a catalogue, photoz.measure makes the spectra" * (name == "data")
        message = f"{path}: cannot read this HDF5 file: {error}{hint}"
        raise ValueError(message) from error


def from_qp(ensemble: Any) -> dict[str, Any]:
    """Return its z and its rows of nz, on its own grid if it has one."""
    meta = ensemble.metadata
    if "xvals" in meta:
        z = np.ravel(meta["xvals"])
    elif "bins" in meta:
        z = np.convolve(np.ravel(meta["bins"]), [0.5, 0.5], "valid")
    else:
        z = np.linspace(0, np.max(ensemble.ppf(0.99999)), 1001)
    return {"z": z, "nz": np.atleast_2d(ensemble.pdf(z))}


def numbers(value: Any, name: str) -> Any:
    """Return a plain array, with NaN for what is masked."""
    try:
        array = np.ma.asarray(value)
        if array.dtype.kind in "USb":
            return array.data
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        return np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from error


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    """Write CSV, with gaps for what is masked. A float32 keeps its short form."""
    cells = {}
    for name, column in columns.items():
        if np.ndim(column) == 1:
            array = np.ma.asarray(getattr(column, "value", column))
            cells[name] = np.where(
                np.ma.getmaskarray(array), "", array.data.astype(str)
            )
    if len({len(column) for column in cells.values()}) != 1:
        raise ValueError(f"{path.name} needs columns, all of one length")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(cells)
        writer.writerows(zip(*cells.values(), strict=True))


def as_file(value: Any, name: str, scratch: Path) -> str:
    """Return a path to the value, which is written under its name if it has to be."""
    if isinstance(value, str | os.PathLike):
        path = Path(value).expanduser()
        if not is_hdf5(path):
            return str(path) if os.fspath(value) else ""
        value = from_hdf5(path, name)
    if hasattr(value, "npdf"):
        value = from_qp(value)
    earlier = len(list(scratch.glob(f"{name}*")))
    path = scratch / (f"{name}_{earlier}" if earlier else name)
    is_table = name in ("catalogue", "spec_z", "clustering_z")
    if hasattr(value, "save_fits"):  # sacc
        value.save_fits(str(path))
    elif hasattr(value, "to_files"):  # yet_another_wizz
        value.to_files(path)
    elif hasattr(value, "to_csv"):  # pandas, whose index may label a matrix
        value.to_csv(path, index=name in ("prior", "scatter") or any(value.index.names))
    elif hasattr(value, "_as_json"):  # a result of ours
        path.write_text(value._as_json(), encoding="utf-8")
    elif columns := getattr(
        getattr(value, "dtype", None), "names", None
    ):  # astropy too
        write_columns(path, {column: value[column] for column in columns})
    elif isinstance(value, Mapping) and is_table:
        columns = dict(value)
        if name == "clustering_z" and "cov" in columns:
            np.savetxt(path.with_suffix(".cov"), numbers(columns.pop("cov"), "cov"))
        write_columns(path, columns)
    else:
        with path.open("wb") as file:
            if isinstance(value, Mapping):
                np.savez(file, **{k: numbers(v, k) for k, v in value.items()})
            else:
                np.save(file, numbers(value, name))
    return str(path)


def as_text(value: Any) -> str:
    """Join a list with commas, quoting any name that has one."""
    line = io.StringIO()
    csv.writer(line).writerow(np.atleast_1d(np.asarray(value, dtype=object)))
    return line.getvalue().removesuffix("\r\n")


def each_ensemble(value: Any, prefix: str = "") -> list[tuple[str, Any]]:
    """Tell the arrays of one ensemble from a list, or a dict, of several."""
    if isinstance(value, Mapping) and not {"z", "nz", "shift_cov"} & set(value):
        return [use for k, v in value.items() for use in each_ensemble(v, f"{k}=")]
    if isinstance(value, list | tuple):
        if not any(map(is_plain, value)):
            return [(prefix, each) for each in value] or [(prefix, value)]
        if len(value) == 2 and np.ndim(value[1]) > 1:
            value = {"z": value[0], "nz": value[1]}
    return [(prefix, value)]


def each_use(name: str, value: Any) -> list[tuple[str, Any]]:
    """Return the prefix and the value of each time that the flag is given."""
    if name == "ensemble":
        return each_ensemble(value) or [("", value)]
    if isinstance(value, Mapping) and name in BY_NAME:
        # A dict of columns is one file, and a dict of files has one for each tracer.
        is_column = [np.ndim(v) > 0 for v in value.values() if is_plain(v)]
        if name not in FILES or not any(is_column):
            return [(f"{tracers}=", each) for tracers, each in value.items()]
    if name in ("outliers", "flux_bin") and not isinstance(value, str):
        return [("", row) for row in np.atleast_2d(value)]
    if name in REPEATED and isinstance(value, list | tuple):
        if name in ("f_sky", "density", "shear_rms") and len(value) > 1:
            raise ValueError(
                f"{name} takes a number, or a dict from tracers to numbers"
            )
        return [("", each) for each in value]
    return [("", value)]


def is_plain(value: Any) -> bool:
    """Tell an array or a list from a table."""
    if hasattr(value, "columns") or getattr(
        getattr(value, "dtype", None), "names", None
    ):
        return False
    return isinstance(value, list | tuple) or hasattr(value, "dtype")


def as_flags(options: Mapping[str, Any], scratch: Path) -> list[str]:
    """Return the flags. Each is one word, so that no value can pass for another flag."""
    flags = []
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(given, bool | np.bool_):
            flags += [f"{flag}={bool(given)}"] if given else []
            continue
        for prefix, value in each_use(name, given) if given is not None else []:
            if name in FILES:
                value = as_file(value, name, scratch)
            elif name == "cut_file":
                value = os.path.expanduser(value)
            elif not isinstance(value, str | os.PathLike):
                value = as_text(value)
            flags.append(f"{flag}={prefix}{os.fspath(value)}")
    return flags
