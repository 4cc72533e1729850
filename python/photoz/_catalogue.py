"""One catalogue of measure, with what belongs to it alone."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A table with its own columns, weight, cut and footprint.

    It stands wherever measure takes a catalogue. Its names come before those that
    measure is given, and each may be a column or an expression of columns::

        lrg = photoz.Catalogue("lrg.fits", z="Z", weight="WEIGHT*WEIGHT_FKP",
                               where="ZWARN == 0", randoms="lrg_randoms.fits")

    Parameters
    ----------
    table
        A file, a folder or a table, or a list of them that are read as one.
    ra, dec, z, z_error, bin_column, e1, e2, weight
        Its columns. z is the photo-z, or in a reference the true redshift.
    where
        A condition on its rows, or a list of them.
    randoms, mask
        Its footprint. The randoms may be a Catalogue too.
    """

    table: Any
    _: KW_ONLY
    ra: str | None = None
    dec: str | None = None
    z: str | None = None
    z_error: str | None = None
    bin_column: str | None = None
    e1: str | None = None
    e2: str | None = None
    weight: str | None = None
    where: str | Sequence[str] | None = None
    randoms: Any = None
    mask: Any = None
