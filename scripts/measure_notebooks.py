"""Run notebooks on the kernel and hold them to what Binder allows. Linux only.

    python scripts/measure_notebooks.py notebooks/*/*.ipynb

Memory is the peak of the summed proportional set sizes of this process, which
stands in for the Jupyter server, and all below it: kernel, gopls, compiler, cell.
The files are not changed.
"""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import nbformat
import psutil  # type: ignore[import-untyped, unused-ignore]
from nbclient import NotebookClient

MEMORY_LIMIT_MB = 1000
SAMPLE_SECONDS = 0.2


@dataclass
class Measurement:
    seconds: float
    cpu_seconds: float
    first_cell_seconds: float
    megabytes: float


def megabytes_in_use() -> float:
    total = 0
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        try:
            total += process.memory_full_info().pss
        except psutil.Error:
            continue  # It has just ended.
    return total / 1e6


def peak_megabytes(finished: threading.Event) -> float:
    peak = megabytes_in_use()
    while not finished.wait(SAMPLE_SECONDS):
        peak = max(peak, megabytes_in_use())
    return peak


def cell_seconds(cell: Any) -> float:
    times = cell.metadata["execution"]
    start, end = (
        datetime.fromisoformat(times[f"iopub.status.{state}"])
        for state in ("busy", "idle")
    )
    return (end - start).total_seconds()


def children_cpu_seconds() -> float:
    times = psutil.Process().cpu_times()
    return float(times.children_user + times.children_system)


def measure(path: Path) -> Measurement:
    read: Any = nbformat.read
    notebook = read(path, as_version=4)
    finished = threading.Event()
    start, cpu_start = time.monotonic(), children_cpu_seconds()
    with ThreadPoolExecutor() as pool:
        peak = pool.submit(peak_megabytes, finished)
        try:
            NotebookClient(notebook, timeout=600).execute(cwd=str(path.parent))
        finally:
            finished.set()
    # The first code cell only sets up; the second is the first that compiles.
    first = [cell for cell in notebook.cells if cell.cell_type == "code"][:2]
    return Measurement(
        seconds=time.monotonic() - start,
        cpu_seconds=children_cpu_seconds() - cpu_start,
        first_cell_seconds=sum(cell_seconds(cell) for cell in first),
        megabytes=peak.result(),
    )


def main(paths: list[Path]) -> None:
    print("| Notebook | Time (s) | CPU (s) | First cells (s) | Memory (MB) |")
    print("|---|---|---|---|---|")
    too_large = []
    for path in paths:
        m = measure(path)
        print(
            f"| {path.parent.name}/{path.stem} | {m.seconds:.0f} | {m.cpu_seconds:.0f} "
            f"| {m.first_cell_seconds:.1f} | {m.megabytes:.0f} |",
            flush=True,
        )
        if m.megabytes > MEMORY_LIMIT_MB:
            too_large.append(str(path))
    if too_large:
        sys.exit(f"over {MEMORY_LIMIT_MB} MB: {', '.join(too_large)}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main([Path(name) for name in sys.argv[1:]])
