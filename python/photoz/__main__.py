"""The command photoz. Only measure is Python: its flags and their help are the function's keywords."""

import argparse
import inspect
import json
import os
import re
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable
from typing import Any

from . import _columns
from ._binary import BINARY
from ._command import BAD_INPUT
from ._warnings import PhotozWarning
from .measure import measure

EXAMPLE = """example:
  photoz measure galaxies.parquet --edges 0.3,0.5,0.7,0.9,1.1 --mask mask.fits \\
      --reference desi.fits --reference-randoms desi_randoms.fits --out survey.sacc
  photoz calibrate survey.sacc --out results

For several spectroscopic catalogues, repeat --reference, and give their
--reference-randoms or --reference-mask, and any --slices or --reference-weight,
in the same order. Conditions, and templates, may be repeated too."""
KEYWORDS = list(inspect.signature(measure).parameters)


def numbers(text: str) -> list[float]:
    """Read a list such as 0.3,0.5."""
    return [float(word) for word in re.split(r"[,\s]+", text.strip("[]() "))]


def numbers_or_names(text: str) -> list[float] | list[str]:
    """Read a list such as 0.7,0.8 or R11,R22. A comma in brackets is an expression's own."""
    try:
        return numbers(text)
    except ValueError:
        return re.split(r",(?![^(]*\))", text)


def footprint(keyword: str) -> Callable[[str], tuple[str, str]]:
    """Keep which flag gave a file."""
    return lambda path: (keyword, path)


def parser() -> argparse.ArgumentParser:
    """Return the flags."""
    about, _, listed = inspect.cleandoc(measure.__doc__ or "").partition(
        "\nParameters\n"
    )
    helps = dict(re.findall(r"^(\w+)\n((?: +.*\n?)+)", listed, re.MULTILINE))
    flags = argparse.ArgumentParser(
        "photoz measure",
        "photoz measure CATALOGUE... --out FILE [flags]",
        about.partition("\n")[0],
        EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    kinds: dict[str, dict[str, Any]] = {
        **{k: {"action": "append", "metavar": "COLUMN"} for k in _columns.KEYWORDS},
        **{
            k: {"action": "append", "metavar": "FILE"}
            for k in ("randoms", "reference", "sources", "source_randoms", "templates")
        },
        **{
            k: {
                "action": "append",
                "metavar": "FILE",
                "dest": "footprints",
                "type": footprint(k),
            }
            for k in ("reference_randoms", "reference_mask")
        },
        **{
            k: {"type": numbers, "metavar": "LIST"}
            for k in ("edges", "source_edges", "shape_signs")
        },
        **{k: {"type": int, "metavar": "N"} for k in ("ell_min", "ell_max", "workers")},
        **{
            k: {"action": "append", "metavar": "CONDITION"}
            for k in KEYWORDS
            if "where" in k
        },
        **{
            k: {"type": numbers_or_names, "metavar": "LIST"}
            for k in ("response", "mean_shear")
        },
        "reference_weight": {"action": "append", "metavar": "COLUMN"},
        "source_weight": {"metavar": "COLUMN"},
        "slices": {"action": "append", "type": numbers, "metavar": "LIST"},
        "scatter": {"type": float, "metavar": "X"},
        "out": {"required": True, "metavar": "FILE"},
    }
    flags.add_argument(
        "galaxies", nargs="+", metavar="CATALOGUE", help=helps.get("galaxies")
    )
    for keyword in KEYWORDS[1:-1]:
        flag = "--" + keyword.replace("_", "-")
        kind = kinds.get(keyword, {"metavar": "FILE"})
        flags.add_argument(flag, help=helps.get(keyword), **kind)
    flags.add_argument(
        "--json", action="store_true", help="Print the summary as a line of JSON."
    )
    return flags


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Pair each reference with its footprint."""
    options = {k: v for k, v in vars(arguments).items() if k in KEYWORDS}
    footprints = arguments.footprints or []
    if len(footprints) > 1 and len(footprints) != len(arguments.reference or []):
        raise ValueError(
            "give one reference_randoms= or reference_mask= for each reference=, or one for all"
        )
    for keyword in ("reference_randoms", "reference_mask"):
        options[keyword] = [
            path if kind == keyword else None for kind, path in footprints
        ] or None
    return {
        k: v[0]
        if k not in _columns.KEYWORDS
        and isinstance(v, list)
        and len(v) == 1
        and "edges" not in k
        and k != "shape_signs"
        else v
        for k, v in options.items()
    }


def printable(text: str) -> str:
    """Keep a file's names from steering the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def tell(message: object, prefix: str) -> None:
    """Print a line to standard error, with flags for keywords. The user's words stay."""
    keyword = rf"\b({'|'.join(KEYWORDS)})=(?![\w'\"])"
    values = (re.sub(r"^--[\w-]+=", "", word) for word in sys.argv[1:])
    kept = [re.escape(value) for value in values if re.search(keyword, value)]
    text = re.sub(
        "|".join([*kept, keyword]),
        lambda k: "--" + k[1].replace("_", "-") if k[1] else k[0],
        str(message),
    )
    print(printable(prefix + text), file=sys.stderr, flush=True)


def run_measure(words: list[str]) -> int:
    """Return the exit code."""
    # argparse would take a list that starts with a minus for a flag.
    words = [
        f" {word}" if re.fullmatch(r"-[\d.]+,[-\d.,]+", word) else word
        for word in words
    ]
    arguments = parser().parse_args(words)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.simplefilter("always", PhotozWarning)
    warnings.showwarning = lambda message, *_, **__: tell(message, "warning ")
    try:
        survey = measure(**keywords(arguments))
    except ValueError as error:
        tell(error, "photoz: ")
        return BAD_INPUT
    except (OSError, MemoryError, RuntimeError) as error:
        tell(str(error) or "out of memory; lower --workers or --ell-max", "photoz: ")
        return 1
    except KeyboardInterrupt:
        tell("interrupted", "photoz: ")
        os._exit(1)  # without waiting for the transforms that are under way
    if arguments.json:
        print(json.dumps(survey._values))
    else:
        out = arguments.out
        print(
            printable(
                f"{survey}\n\nWrote {out} and {out}.png. Next: photoz calibrate {out} --out results"
            )
        )
    return 0


def main() -> None:
    """Run measure, or become the binary."""
    if sys.argv[1:2] == ["measure"]:
        sys.exit(run_measure(sys.argv[2:]))
    if os.name == "nt":  # where exec would return to the shell at once
        sys.exit(subprocess.call([BINARY, *sys.argv[1:]]))
    os.execv(BINARY, ["photoz", *sys.argv[1:]])


if __name__ == "__main__":
    main()
