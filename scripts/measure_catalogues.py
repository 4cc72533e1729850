"""Measure the time and peak memory of `photoz bin` on a large catalogue.

Run from the top of the checkout on Linux, after `pip install numpy astropy pyarrow`:

    go build ./cmd/photoz && python scripts/measure_catalogues.py ./photoz

It needs GNU time and about 400 MB of temporary files. Every format must give
the counts of numpy.histogram2d.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from astropy.table import Table

EDGES = [0, 0.688, 1.023, 1.389, 1.906, 4]


def catalogue(rows: int) -> pa.Table:
    rng = np.random.default_rng(1)
    z_spec = rng.gamma(3, 0.4, rows)
    z_phot = z_spec + 0.05 * (1 + z_spec) * rng.standard_normal(rows)
    z_spec[::10] = -99
    columns = {"z_phot": z_phot, "z_spec": z_spec, "weight": rng.uniform(1, 2, rows)}
    # numpy alone counts a value on the last edge, so none may be there.
    rounded = {name: np.round(x, 5) for name, x in columns.items()}
    for x in rounded.values():
        x[x == EDGES[-1]] += 1
    return pa.table({"id": np.arange(rows), **rounded})


def write_spaced(table: pa.Table, path: Path) -> None:
    with path.open("wb") as file:
        file.write(f"# {' '.join(table.column_names)}\n".encode())
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
        pyarrow.csv.write_csv(table, file, options)


def write_fits(table: pa.Table, path: Path) -> None:
    columns = {name: table[name].to_numpy() for name in table.column_names}
    Table(columns).write(path, format="fits")


WRITERS: dict[str, Callable[[pa.Table, Path], None]] = {
    "CSV": pyarrow.csv.write_csv,
    "Text with spaces": write_spaced,
    "FITS": write_fits,
    "Parquet": pq.write_table,
    "Parquet, one row group": lambda table, path: pq.write_table(
        table, path, row_group_size=len(table)
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photoz", help="the built command")
    parser.add_argument("--rows", type=int, default=10_000_000)
    args = parser.parse_args()
    table = catalogue(args.rows)
    want = np.histogram2d(table["z_spec"], table["z_phot"], [EDGES, EDGES])[0]
    print("| Format | File | CPU time | Peak memory |\n|---|---|---|---|")
    for name, write in WRITERS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "catalogue")
            write(table, path)
            # A child of this process would report the parent's peak as its own.
            timed = ["time", "--format", "%U %S %M", args.photoz, "bin", str(path)]
            flags = ["--edges", ",".join(map(str, EDGES)), "--json"]
            run = subprocess.run(timed + flags, capture_output=True, check=True)
            size = path.stat().st_size
        np.testing.assert_array_equal(json.loads(run.stdout)["counts"], want)
        user, system, kib = map(float, run.stderr.split()[-3:])
        cells = f"{size / 1e6:.0f} MB | {user + system:.1f} s | {kib * 1024e-6:.0f} MB"
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
