"""Build the site from the manual, the notebooks and the source. `make site` runs this."""

import argparse
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

WEB = Path(__file__).resolve().parent
ROOT = WEB.parent


def go(*arguments: str | Path, **environment: str) -> str:
    """Return what the go command prints."""
    return subprocess.check_output(
        ["go", *arguments], cwd=ROOT, env=os.environ | environment, text=True
    )


def binder(repository: str, notebook: str) -> str:
    """Return the address that opens a notebook there."""
    repository = repository.rstrip("/").removesuffix(".git")
    if github := re.fullmatch(r"https://github\.com/([\w.-]+/[\w.-]+)", repository):
        place = f"gh/{github[1]}"
    else:
        place = "git/" + quote(repository + ".git", safe="")
    return f"https://mybinder.org/v2/{place}/HEAD?urlpath=lab/tree/{quote(notebook)}"


def add_notebook(name: str, pages: Path, repository: str) -> None:
    """Copy one, with a button under its title."""
    notebook = json.loads((ROOT / name).read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        # What a notebook writes is not on the site.
        cell["source"] = re.sub(
            r"\[([^]]+)\]\(calibrated[^)]*\)", r"\1", "".join(cell["source"])
        )
    if repository:
        title, _, rest = notebook["cells"][0]["source"].partition("\n")
        button = f'<p class="launch"><a href="{binder(repository, name)}">Run on Binder</a></p>'
        notebook["cells"][0]["source"] = f"{title}\n\n{button}\n{rest}"
    (pages / name).parent.mkdir(parents=True, exist_ok=True)
    (pages / name).write_text(json.dumps(notebook), encoding="utf-8")


def gather_pages(pages: Path, repository: str) -> None:
    """Lay them out as the repository does, so that their links hold."""
    shutil.copytree(ROOT / "docs", pages / "docs")
    # A file that is no page becomes a download, if a page links to it.
    shutil.copytree(ROOT / "scripts", pages / "scripts")
    beside = [ROOT / name for name in ("README.md", "LICENSE", "CITATION.cff")]
    for path in [*beside, *WEB.glob("*.md")]:
        shutil.copy(path, pages)
    for pattern in ("notebooks/*.ipynb", "notebooks/[!.]*/*.ipynb"):
        for path in ROOT.glob(pattern):
            add_notebook(path.relative_to(ROOT).as_posix(), pages, repository)
    go("run", "./web/godoc", pages / "go")


def gather_static(static: Path) -> None:
    """Add MathJax, and the library as WebAssembly, to our own scripts."""
    shutil.copytree(WEB / "static", static)
    shutil.copy(WEB / "node_modules/mathjax/es5/tex-svg-full.js", static)
    shutil.copyfile(
        Path(go("env", "GOROOT").strip(), "lib/wasm/wasm_exec.js"),
        static / "wasm_exec.js",
    )
    wasm = static / "explore.wasm"
    go(
        "build",
        "-trimpath",
        "-ldflags=-s -w",
        "-o",
        wasm,
        "./web/explore",
        GOOS="js",
        GOARCH="wasm",
    )
    # Some hosts would unpack a file that ends in .gz.
    (static / "explore.wasm.gzip").write_bytes(
        gzip.compress(wasm.read_bytes(), mtime=0)
    )
    wasm.unlink()


def main() -> None:
    """Replace site/. A link to a page or a heading that is missing is an error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repository", default="", help="its address, for Binder")
    repository = parser.parse_args().repository
    if repository and not repository.startswith("https://"):
        parser.error(
            f"the repository's address must start with https://, but is {repository!r}"
        )
    with tempfile.TemporaryDirectory() as folder:
        pages, static, built = (Path(folder, n) for n in ("pages", "static", "built"))
        gather_pages(pages, repository)
        gather_static(static)
        sphinx = [
            sys.executable,
            "-m",
            "sphinx",
            "-M",
            "html",
            str(pages),
            str(built),
            "-c",
            str(WEB),
            "-q",
            "-W",
        ]
        if subprocess.call(sphinx, env=os.environ | {"PHOTOZ_STATIC": str(static)}):
            sys.exit("Sphinx found the faults above, so site/ was left as it was.")
        shutil.rmtree(ROOT / "site", ignore_errors=True)
        shutil.copytree(built / "html", ROOT / "site")
    print(
        "Built site/. To read it: python3 -m http.server --bind 127.0.0.1 --directory site"
    )


if __name__ == "__main__":
    main()
