"""The starting n(z) that a user gives, and the bins that they belong to."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .._columns import key
from .._command import execute
from .._inputs import as_file, is_qp_hdf5
from .files import head_of, is_path
from .map_files import library
from .samples import Sample
from .start import LAST_REDSHIFT, STEP, Distribution
from .tables import naming

Named = list[tuple[str, Distribution]]


def read_given(source: Any, samples: list[Sample]) -> dict[Sample, list[Distribution]]:
    """Read a qp ensemble, or what calibrate's nz= does."""
    if source is None:
        return {}
    with naming(str(source) if is_path(source) else "nz="):
        source = (
            library("qp", "a qp ensemble", "qp-prob").read(
                str(Path(source).expanduser())
            )
            if is_qp(source)
            else source
        )
    tables = from_qp(source) if hasattr(source, "npdf") else from_binary(source)
    bins = {s: s.names(shear=s.kind == "source") for s in samples if not s.is_reference}
    given = iter(assign(tables, [name for own in bins.values() for name in own]))
    return {s: [next(given) for _ in own] for s, own in bins.items()}


def is_qp(source: Any) -> bool:
    """Its files have a table called meta, with the column pdf_name."""
    if not is_path(source) or not (path := Path(source).expanduser()).is_file():
        return False
    if head_of(path).startswith(b"\x89HDF"):
        return is_qp_hdf5(path)
    with path.open("rb") as file:
        return b"= 'pdf_name" in file.read(1 << 14)


def from_qp(ensemble: Any) -> Named:
    """Name each by the first of its ancillary columns that holds text."""
    z = np.arange(0, LAST_REDSHIFT + STEP / 2, STEP)
    nz = np.nan_to_num(np.atleast_2d(ensemble.pdf(z))).clip(0)
    if not nz.any(axis=1).all():
        raise ValueError(
            f"nz= has a distribution with nothing between z = 0 and {LAST_REDSHIFT}"
        )
    columns = map(np.asarray, (ensemble.ancil or {}).values())
    names = next(
        (c.astype(str).ravel() for c in columns if c.dtype.kind in "OSU"),
        [""] * len(nz),
    )
    return [(str(name), (z, row)) for name, row in zip(names, nz, strict=True)]


def from_binary(source: Any) -> Named:
    """Use the Go program's readers."""
    with tempfile.TemporaryDirectory(prefix="photoz") as folder:
        path = as_file(source, "nz", Path(folder))
        tables = json.loads(
            execute(["internal", "nz", "--", path], False, Path(folder))
        )
    return [(t["Name"], (np.array(t["Z"]), np.array(t["NZ"]))) for t in tables]


def assign(tables: Named, bins: list[str]) -> list[Distribution]:
    """Go by names such as lens_0, which may count from 1, or else by the order."""
    kinds: dict[str, dict[int, Distribution]] = {}
    for name, distribution in tables:
        if parts := re.fullmatch(
            r"(?:nz)?(lens|source|spec|bin|)(?:e?s)?(?:bin)?(\d+)", key(name)
        ):
            kinds.setdefault(parts[1], {})[int(parts[2])] = distribution
    wanted = [
        (kind, int(number)) for kind, number in (name.split("_") for name in bins)
    ]
    is_one_sample = len({kind for kind, _ in wanted}) == 1
    if is_one_sample and len(kinds) == 1 and "spec" not in kinds:
        kinds = {wanted[0][0]: next(iter(kinds.values()))}
    names, needs = (
        ", ".join(name or "one without a name" for name, _ in tables),
        ", ".join(bins),
    )
    if kinds.keys() & {"lens", "source"}:
        firsts = {kind: int(0 not in own) for kind, own in kinds.items()}
        counted_from_one = [
            k for k, first in firsts.items() if first and k in dict(wanted)
        ]
        is_whole = all(len(kinds[k]) == dict(wanted)[k] + 1 for k in counted_from_one)
        if is_whole and all(
            j + firsts.get(k, 0) in kinds.get(k, {}) for k, j in wanted
        ):
            return [kinds[k][j + firsts[k]] for k, j in wanted]
        if len(tables) == len(bins):
            raise ValueError(f"nz= has {names}, but the bins are {needs}")
    if len(tables) != len(bins):
        raise ValueError(f"nz= has {len(tables)} n(z), but the bins are {needs}")
    return [distribution for _, distribution in tables]
