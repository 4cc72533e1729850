"""The notebooks that are in Python. internal/notebook runs those in Go."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NOTEBOOKS = {
    path.name: json.loads(path.read_text(encoding="utf-8"))
    for path in ROOT.glob("notebooks/*/*.ipynb")
}
# The means lie within their errors, and the offset of 0.03(1+z) is at least halved.
CLAIMS = {
    "04-python.ipynb": """
assert np.all(abs(result.z_mean - true_mean) < 3 * result.z_mean_sigma)
assert abs(np.mean(result.z_mean - true_mean)) < np.mean(result.z_mean_start - true_mean) / 2
""",
    "05-ensemble.ipynb": """
assert np.all(abs(result.z_mean - means) < 3 * result.z_mean_sigma) and min(bins.gain) > 2
assert result.status == "calibrated" and tested.findings[0]["tracers"] == ["lens_2"]
""",
}


def run(name, tmp_path, then="", **parameters):
    """Return what the cells print."""
    cells, metadata = NOTEBOOKS[name]["cells"], NOTEBOOKS[name]["metadata"]
    code = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code")
    values = metadata.get("photoz", {}).get("check", {}) | parameters
    for constant, value in values.items():
        code, count = re.subn(f"(?m)^{constant} = .*", f"{constant} = {value}", code)
        assert count == 1, constant
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts", dirs_exist_ok=True)
    folder = tmp_path / "notebooks" / "here"
    folder.mkdir(parents=True, exist_ok=True)
    program = [sys.executable, "-c", f"display = print\n{code}\n{then}"]
    environment = os.environ | {"MPLBACKEND": "agg"}
    return subprocess.check_output(program, cwd=folder, env=environment, text=True)


@pytest.mark.parametrize(
    "name",
    [k for k, v in NOTEBOOKS.items() if v["metadata"]["kernelspec"]["name"] != "gonb"],
)
def test_every_cell_runs(name, tmp_path):
    run(name, tmp_path, CLAIMS.get(name, ""))


def test_the_tutorial_follows_its_parameters(tmp_path):
    then = """
assert len(result.bins) == len(true_mean) == 2 and result.settings["shift_prior"] == 0.05
assert np.all(result.z_mean_start < true_mean) and survey.ell_edges[-1] <= 600
page = (folder / "report.html").read_text()
assert "2dflens-photometric.parquet" in page and "0.42 ≤ z &lt; 0.7" in page
assert "survey.sacc" not in page
"""
    changes = {"edges": [0.2, 0.42, 0.7], "offset": -0.03, "shift_prior": 0.05}
    printed = run("04-python.ipynb", tmp_path, then, ell_max=600, **changes)
    assert "Warning outliers-from-prior: the data hardly see" in printed
