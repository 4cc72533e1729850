"""From catalogues to band powers. docs/measure.md describes the method.

The libraries that this needs are imported only once it runs.
"""

import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ._command import Progress
from ._survey import Survey
from ._warnings import warn

__all__ = ["Survey", "measure"]

Column = str | Sequence[str] | None


def measure(
    galaxies: Any,
    edges: ArrayLike | None = None,
    *,
    randoms: Any = None,
    mask: Any = None,
    reference: Any = None,
    reference_randoms: Any = None,
    reference_mask: Any = None,
    slices: Any = None,
    sources: Any = None,
    source_edges: ArrayLike | None = None,
    source_randoms: Any = None,
    source_mask: Any = None,
    nz: Any = None,
    scatter: float | None = None,
    shape_signs: tuple[int, int] | None = None,
    ell_min: int | None = None,
    ell_max: int | None = None,
    ra: Column = None,
    dec: Column = None,
    z_photo: Column = None,
    z_error: Column = None,
    bin_column: Column = None,
    z_true: Column = None,
    weight: Column = None,
    e1: Column = None,
    e2: Column = None,
    reference_weight: Column | Mapping[str, str] = None,
    source_weight: str | None = None,
    where: Column = None,
    reference_where: Any = None,
    source_where: Column = None,
    response: ArrayLike | None = None,
    mean_shear: ArrayLike | None = None,
    templates: Any = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Survey:
    """Measure from catalogues all the spectra that calibrate needs.

    A catalogue is a file or a folder of Parquet, FITS, HDF5 or text, a table of
    pandas, astropy, NumPy or Dask, or a dict of columns. "file.fits[2]" chooses an HDU,
    and "file.h5[catalog/metacal]" a group. Columns are found by their usual names. A
    name or an expression that you give counts in every catalogue that has its columns.
    To give one catalogue its own, make it a photoz.Catalogue.

    Parameters
    ----------
    galaxies
        The photometric catalogue. If it has shapes, its galaxies are the sources too.
    edges
        The edges of the bins in photo-z. A bin holds its lower edge. A catalogue with a bin column needs none.
    randoms
        Random points in its footprint. With a photo-z, they are split like the galaxies.
    mask
        In place of the randoms, a map of HEALPix or HealSparse, a MOC, or mangle's polygons.
    reference
        A spectroscopic catalogue, or a list or a dict of several.
    reference_randoms
        Their randoms: one catalogue for all, or one for each.
    reference_mask
        Their masks, likewise.
    slices
        The edges of their slices. By default they follow the redshifts and the density.
    sources
        A catalogue of shapes, if the sources are other galaxies than the lenses.
    source_edges
        The edges of its bins, if they differ.
    source_randoms
        Its randoms. Without them or a mask, the sources' clustering is not measured.
    source_mask
        Its mask, in place of the randoms.
    nz
        The starting n(z) of the bins, and then of any separate sources' bins. It may be a qp ensemble.
    scatter
        The error of the photo-z over 1+z, for the starting n(z). By default a column
        of errors is used, or else 0.04.
    shape_signs
        The signs of e1 and e2, such as (1, -1). By default the lensing tells them.
    ell_min
        The first multipole. By default it follows the area.
    ell_max
        Where the last band ends. By default it follows the area and the density.
    ra
        The column of right ascension, in degrees.
    dec
        The column of declination, in degrees.
    z_photo
        The column of the photo-z.
    z_error
        The column of its error.
    bin_column
        The column that numbers each galaxy's bin.
    z_true
        The column of the spectroscopic redshift.
    weight
        The weights, as a column or an expression such as "WEIGHT*WEIGHT_FKP", or "none".
    e1
        The column of the shapes' first component, or "none" to leave shapes out.
    e2
        The column of their second component.
    reference_weight
        The weight of the references: one for all, or one for each.
    source_weight
        The weight of the separate sources.
    where
        A condition on the galaxies, such as "flags == 0", or a list of them.
    reference_where
        Likewise for the references.
    source_where
        Likewise for the separate sources.
    response
        The shear response: a number, one for each bin, or the columns of e1's and e2's.
    mean_shear
        What to subtract from e1 and e2: two numbers, two for each bin, "measured" or
        "none". By default each bin's mean is subtracted if one is clearly not 0.
    templates
        Maps of depth, dust or stars, to be projected out of the densities.
    out
        The SACC file to write. A figure goes beside it, with .png added to its name.
    workers
        How many cores to use, which never changes the answer. The default is up to 4.
    progress
        Whether to show progress. By default it shows in a notebook or a terminal.
    """
    keywords = dict(locals())
    from ._measure import output, pipeline, summary, writing
    from ._measure.findings import Finding
    from ._measure.options import check_options
    from ._measure.reading import Runner

    options = check_options(keywords)
    folder = tempfile.TemporaryDirectory(prefix="photoz") if out is None else None
    path = Path(folder.name, "survey.sacc") if folder else writing.check_out(keywords)
    with closing(Progress(progress)) as shown:

        def tell(finding: Finding) -> None:
            shown.close()
            warn(finding.code, f"{finding.code}: {finding.message}")

        measurement = pipeline.measure(
            options, Runner(options.workers, shown.show), tell
        )
        shown.show("writing")
        values = summary.attributes(measurement)
        text = summary.text(measurement, values)
        survey = Survey(path, values, text, summary.picture(measurement))
        survey._folder = folder
        figure = {} if folder else {writing.figure_of(path): survey._png()}
        writing.write_together(
            figure | {path: b"".join(output.sacc_tables(measurement))}
        )
    return survey
