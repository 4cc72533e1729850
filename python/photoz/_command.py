"""Running the binary, and passing on its progress, warnings and errors."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from ._binary import BINARY
from ._inputs import as_file, as_flags
from ._warnings import warn

BAD_INPUT = 2


class Progress:
    """Shows lines, each over the last. By default it does so in a notebook or a terminal."""

    def __init__(self, wanted: bool | None) -> None:
        in_notebook = "ipykernel" in sys.modules
        # Jupyter would keep an empty red box for what went to stderr.
        self.screen, self.shown = sys.stdout if in_notebook else sys.stderr, False
        self.wanted = wanted
        if wanted is None:
            self.wanted = in_notebook or bool(sys.stderr and sys.stderr.isatty())

    def show(self, text: str) -> None:
        """Replace the line."""
        if self.wanted:
            print(f"\r{'photoz: ' + text:40}", end="", file=self.screen, flush=True)
            self.shown = True

    def close(self) -> None:
        """Clear it."""
        if self.shown:
            print(f"\r{'':40}\r", end="", file=self.screen, flush=True)
            self.shown = False


def follow(lines: Iterable[str], wanted: bool | None) -> list[str]:
    """Show the lines of progress, and return the others."""
    others = []
    with closing(Progress(wanted)) as progress:
        for line in lines:
            if line.startswith("progress "):
                progress.show(line.removeprefix("progress ").strip())
            else:
                others.append(line.rstrip())
    return others


def run(
    command: str, inputs: list[Any], options: dict[str, Any], *temporary: Path
) -> str:
    """Return what the command prints for these inputs and keywords. It names no file in
    the temporary folders."""
    progress = options.pop("progress", None)
    with tempfile.TemporaryDirectory(prefix="photoz") as folder:
        scratch, name = Path(folder), "catalogue" if command == "bin" else "data"
        files = [as_file(each, name, scratch) for each in inputs]
        flags = as_flags(options, scratch)
        held = [Path(each).parent for each in inputs if getattr(each, "_folder", None)]
        return execute(
            [command, *flags, "--", *files], progress, scratch, *held, *temporary
        )


def execute(
    arguments: list[str], progress: bool | None, scratch: Path, *others: Path
) -> str:
    """Return what the command prints. It names no file in these temporary folders."""
    # Were Python killed, the next of these lines would end the command too.
    environment = os.environ | {"PHOTOZ_PROGRESS": "lines", "PHOTOZ_SPELLING": "python"}
    environment["PHOTOZ_TEMPORARY"] = os.pathsep.join(map(str, [scratch, *others]))
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(
            [BINARY, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
            errors="replace",
        ) as process:
            try:
                lines = follow(process.stderr or [], progress)
            except BaseException:
                process.terminate()  # it removes its drafts, and ends within a second
                process.wait()
                raise
        output.seek(0)
        printed = output.read().decode()
    faults = []
    for line in (line.replace(f"{scratch}{os.sep}", "") for line in lines):
        if warning := re.fullmatch(r"warning (([\w-]+).*)", line):
            warn(warning[2], warning[1])
        elif not line.startswith("Run '"):
            faults.append(line.removeprefix("photoz: "))
    if process.returncode == 0:
        return printed
    message = "\n".join(faults) or f"photoz ended with {process.returncode}"
    raise (ValueError if process.returncode == BAD_INPUT else RuntimeError)(message)
