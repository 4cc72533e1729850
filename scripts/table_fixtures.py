"""Write the catalogues, text spectra and priors that the tests of dataio read.

Run from the top of the checkout, after `pip install numpy astropy pyarrow`:

    python scripts/table_fixtures.py

Each folder holds one content, saved by the libraries that people use.
"""

import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from astropy.io import fits
from astropy.table import MaskedColumn, Table

TESTDATA = Path("pkg/photoz/dataio/testdata")

# Photo-z, true redshift and weight, for the edges 0, 0.7 and 1.5.
GALAXIES: list[tuple[float | None, float | None, int | None]] = [
    (0.25, 0.25, 1),
    (0.5, 0.3, 3),
    (0.6, 1.0, 4),
    (0.7, 0.7, 2),  # on an edge that float32 rounds down
    (1.25, 1.0, 1),
    (1.0, 1.25, 1),
    (1.0, 0.5, 1),
    (1.4, 0.1, 5),
    (-99.0, 0.5, 1),
    (math.nan, 0.5, 1),
    (None, 0.5, 1),
    (0.5, 99.0, 1),
    (0.5, None, 1),
    (1.5, 1.0, 1),
    (1.0, 2.0, 1),
    (0.5, 0.5, 0),
    (0.5, 0.5, None),
]
COLUMNS = {
    name: [galaxy[k] for galaxy in GALAXIES]
    for k, name in enumerate(["z_phot", "z_spec", "weight"])
}
NAMES = [f"galaxy {k}, field A" for k in range(len(GALAXIES))]


def astropy_table(real: str) -> Table:
    table = Table({"name": NAMES})
    for name, values in COLUMNS.items():
        table[name] = MaskedColumn(
            [0 if x is None else x for x in values],
            mask=[x is None for x in values],
            dtype="i2" if name == "weight" else real,
        )
    return table


def write_astropy_catalogues(folder: Path) -> None:
    table = astropy_table("f8")
    for name, style in {
        "astropy.csv": "csv",
        "astropy.ecsv": "ecsv",
        "astropy-commented.txt": "commented_header",
        "astropy-tabs.txt": "tab",
        "astropy-bars.txt": "fixed_width",
    }.items():
        table.write(folder / name, format=f"ascii.{style}", overwrite=True)
    single = astropy_table("f4")
    single["pdf"] = np.ones((len(single), 3), dtype="f4")
    notes = fits.table_to_hdu(Table({"note": ["a table before the catalogue"]}))
    units = fits.HDUList([fits.PrimaryHDU(), notes, fits.table_to_hdu(single)])
    units.writeto(folder / "astropy-float32.fits", overwrite=True)


def write_pyarrow_catalogues(folder: Path) -> None:
    table = pa.table({"name": NAMES, "pdf": [[1.0, 2.0]] * len(NAMES), **COLUMNS})
    pyarrow.csv.write_csv(table.drop_columns("pdf"), folder / "pyarrow.csv")
    pq.write_table(table, folder / "pyarrow.parquet")
    single = {name: pa.array(x, pa.float32()) for name, x in COLUMNS.items()}
    decimals = [None if z is None else Decimal(str(z)) for z in COLUMNS["z_spec"]]
    pq.write_table(
        pa.table({**single, "z_spec": pa.array(decimals, pa.decimal128(6, 2))}),
        folder / "pyarrow-groups.parquet",
        row_group_size=7,
        data_page_size=1,
        write_batch_size=3,
        compression="zstd",
        use_dictionary=False,
        data_page_version="2.0",
    )


def write_spectra(folder: Path) -> None:
    """Write 3 bins in 2 bands. A value's digits spell its band and pair."""
    rows = [
        (i, j, ell, float(f"{band}.{i}{j}e-7"), float(f"{band}.{i}{j}e-9"))
        for band, ell in [(1, 150), (2, 250)]
        for i in range(3)
        for j in range(i, 3)
    ]
    names = ["i", "j", "ell", "cl", "err"]
    np.savetxt(folder / "numpy.txt", rows, header=" ".join(names))
    np.savetxt(folder / "numpy.csv", rows, "%g", ",", header=" ".join(names))
    table = Table(rows=rows, names=names, units={"cl": "sr", "err": "sr"})
    table.write(folder / "astropy.ecsv", overwrite=True)
    pyarrow.csv.write_csv(
        pa.table({name: table[name].data for name in names}), folder / "pyarrow.csv"
    )


def write_priors(folder: Path) -> None:
    counts = np.array([[90, 40], [10, 160]])
    p, sigma = counts / counts.sum(axis=0), np.array([[0.01, 0.02], [0.03, 0.04]])
    np.save(folder / "counts.npy", np.asfortranarray(counts))
    np.savez(folder / "counts.npz", counts=counts)
    np.savetxt(folder / "counts.txt", counts)
    np.savetxt(folder / "counts.csv", counts, "%d", ",")
    np.save(folder / "errors.npy", [p, sigma])
    np.savez_compressed(folder / "errors.npz", P=p, P_sigma=sigma)
    np.savetxt(folder / "errors.txt", np.vstack([p, sigma]))
    np.save(folder / "fractions.npy", p.astype("f4"))
    np.savez(folder / "fractions.npz", P=p)


def main() -> None:
    for name, write in [
        ("catalogs", write_astropy_catalogues),
        ("catalogs", write_pyarrow_catalogues),
        ("text", write_spectra),
        ("priors", write_priors),
    ]:
        (TESTDATA / name).mkdir(parents=True, exist_ok=True)
        write(TESTDATA / name)


if __name__ == "__main__":
    main()
