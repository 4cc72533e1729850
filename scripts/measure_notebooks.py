"""Run notebooks on the kernel and hold them to what Binder allows. Linux only.

    python scripts/measure_notebooks.py notebooks/*/*.ipynb

Memory is the peak of the summed proportional set sizes of this process, which
stands in for the Jupyter server, and all below it: kernel, gopls, compiler, cell.
The first output is timed from the start of the first cell. No file is changed.
"""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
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
    first_output_seconds: float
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


def children_cpu_seconds() -> float:
    times = psutil.Process().cpu_times()
    return float(times.children_user + times.children_system)


def measure(path: Path) -> Measurement:
    read: Any = nbformat.read
    notebook = read(path, as_version=4)
    # GoNB's own time stamps count whole seconds.
    starts, ends = [], []
    client = NotebookClient(
        notebook,
        timeout=600,
        on_cell_execute=lambda **_: starts.append(time.monotonic()),
        on_cell_executed=lambda **_: ends.append(time.monotonic()),
    )
    finished = threading.Event()
    start, cpu_start = time.monotonic(), children_cpu_seconds()
    with ThreadPoolExecutor() as pool:
        peak = pool.submit(peak_megabytes, finished)
        try:
            client.execute(cwd=str(path.parent))
        finally:
            finished.set()
    shows = [bool(c.outputs) for c in notebook.cells if c.cell_type == "code"]
    return Measurement(
        seconds=time.monotonic() - start,
        cpu_seconds=children_cpu_seconds() - cpu_start,
        first_output_seconds=ends[shows.index(True)] - starts[0],
        megabytes=peak.result(),
    )


def main(paths: list[Path]) -> None:
    print("| Notebook | Time (s) | CPU (s) | First output (s) | Memory (MB) |")
    print("|---|---|---|---|---|")
    too_large = []
    for path in paths:
        m = measure(path)
        print(
            f"| {path.parent.name}/{path.stem} | {m.seconds:.0f} | {m.cpu_seconds:.0f} "
            f"| {m.first_output_seconds:.1f} | {m.megabytes:.0f} |",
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
