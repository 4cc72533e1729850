import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import photoz
import pytest
from astropy.table import MaskedColumn, Table
from catalogues import EDGES, FAST, disc, lensed

pytestmark = pytest.mark.filterwarnings("error::photoz.PhotozWarning")

P = np.array([[0.85, 0.10, 0.02], [0.12, 0.80, 0.13], [0.03, 0.10, 0.85]])
ELL = np.array([100, 200, 400, 800])
GG = np.array([P.T @ np.diag((ell / 100) ** -np.r_[1.6, 1.1, 0.7]) @ P for ell in ELL])
ROWS = {"z_phot": np.float32([0.2, 0.7, 0.3, 1]), "z_spec": [0.25, 1, 0.8, np.nan]}


def test_a_calibration_finds_the_truth_and_shows_its_report(result):
    assert np.all(abs(result.z_mean - result.z_mean_true) < 3 * result.z_mean_sigma)
    assert result.tracers[1] == ["lens_1", "source_1"] and result.converged is True
    assert result.nz_samples.shape == (400, *result.nz.shape) and result.scatter is None
    assert (
        result.status == "calibrated"
        and repr(result).startswith(result.verdict)
        and "&lt;img" in result._repr_html_()
    )
    # qp integrates on its own terms, in steps of 0.01.
    np.testing.assert_allclose(
        result.to_qp().mean().ravel(), result.z_mean_shear, atol=1e-4
    )
    for name, samples in (("lens_1", "nz_samples"), ("source_1", "nz_shear_samples")):
        means = getattr(result, samples)[:, 1] @ result.z * result.z[1]
        np.testing.assert_allclose(result.to_qp(name).mean().ravel(), means, atol=2e-4)
    tracers = result.to_sacc().tracers
    np.testing.assert_array_equal(tracers["lens_1"].nz, result.nz[1])
    np.testing.assert_array_equal(tracers["source_1"].nz, result.nz_shear[1])


def test_a_file_keeps_its_name_in_a_message(tmp_path):
    with pytest.raises(ValueError, match="my --old --out run.sacc"):
        photoz.calibrate(tmp_path / "my --old --out run.sacc")


def test_what_a_reader_of_the_sacc_must_know_comes_with_it(sky):
    fit = photoz.calibrate(sky, reference="spec_*", samples=10, figures="none")
    with pytest.warns(photoz.PhotozWarning, match="few-samples.*samples= of 50"):
        fit.to_sacc()


def test_the_stability_table_and_the_mean_without_outliers(sky, result):
    assert result.stability is None and result.widening == 1
    assert np.all(result.z_inlier_mean_sigma < 1.05 * result.z_mean_sigma)
    with pytest.warns(photoz.PhotozWarning):
        fit = photoz.calibrate(sky, tracers="lens_*", stability=True, figures="none")
    higher = fit.stability[0]
    assert higher["change"].startswith("start higher")
    assert np.all(np.array(higher["z_mean"]) > fit.z_mean) and min(higher["move"]) > 0


def test_sacc_as_an_object_and_in_hdf5(sky, result, tmp_path):
    sky.to_sacc().save_hdf5(str(tmp_path / "sky.h5"))
    for data in (sky.to_sacc(), tmp_path / "sky.h5"):
        again = photoz.calibrate(
            data, reference=["spec_*"], samples=400, figures="none"
        )
        np.testing.assert_array_equal(again.z_mean, result.z_mean)


def test_keywords_by_tracer(sky, result):
    z, truth = result.z[1:200], result.nz_true[:, 1:200]
    # The clustering redshifts have no noise.
    with pytest.warns(photoz.PhotozWarning, match="too-good"):
        fit = photoz.calibrate(
            sky,
            tracers=["lens_*", "source_*"],
            known={"magnification:lens_0": (0.3, 0)},
            nz={
                "*_0": {"z": z, "nz": truth[0]},
                "*_1": pd.DataFrame({"z": z, "nz": truth[1]}),
            },
            clustering_z=[{"z": z, "nz": n, "cov": np.eye(199) / 100} for n in truth],
            figures="none",
        )
    np.testing.assert_allclose(fit.z_mean_start, result.z_mean_true, atol=1e-3)
    assert fit.probes[-1]["points"] == 2 * 199
    assert fit.settings["known"][0]["mean"] == 0.3


def test_spectra_as_arrays_and_tables():
    sigma = np.full(GG.shape, 1e-4)
    band, i, j = np.indices(GG.shape).reshape(3, -1)
    columns = {"i": i, "j": j, "ell": ELL[band], "cl": GG.ravel(), "err": sigma.ravel()}
    for data, options in [
        (GG, {"sigma": sigma}),
        ({"gg": GG.tolist(), "gg_sigma": sigma}, {}),
        (pd.DataFrame(columns), {}),
        (pd.DataFrame(columns).set_index(["i", "j"]), {}),
        (Table(columns), {}),
    ]:
        fit = photoz.solve(data, figures="none", **options)
        np.testing.assert_allclose(fit.P, P, atol=1e-6)  # the solver's tolerance
    with pytest.raises(ValueError, match="give edges="):
        fit.to_sacc()
    many = photoz.solve([GG, GG], sigma=sigma, edges=[0, 1, 2, 3], figures="none")
    with pytest.warns(photoz.PhotozWarning, match="square-matrix"):
        assert many.P.shape == (2, 3, 3) and many.to_qp().npdf == 3


def test_catalogues(tmp_path):
    masked = Table(ROWS)
    masked["z_spec"] = MaskedColumn([0.25, 1, 0.8, 0.1], mask=[0, 0, 0, 1])
    masked["pdf"] = np.ones((4, 3))
    Table(ROWS).write(tmp_path / "rows.hdf5", path="rows")
    frame = pd.DataFrame(ROWS, index=[7, 3, 2, 9])
    for rows in (
        ROWS,
        frame,
        masked,
        masked.as_array(),
        tmp_path / "rows.hdf5",
        [frame[:2], frame[2:]],
    ):
        binned = photoz.bin(rows, [0, 0.7, 1.5])
        assert binned.counts.tolist() == [[1, 0], [1, 1]]
        assert binned.dropped == {"z-true-missing": 1}


def test_results_serve_as_inputs(tmp_path):
    mock = photoz.simulate(
        tmp_path / "-a, b.npz", scatter=P, cosmic_variance=True, seed=1
    )
    np.testing.assert_allclose(mock.P_true, P)
    true, photo = (
        np.indices((3, 3))
        .reshape(2, -1)
        .repeat(np.round(100 * P).astype(int).ravel(), 1)
    )
    sample = {
        "z_phot": photo + np.linspace(0.1, 0.4, 300),
        "z_spec": true + np.linspace(0.6, 0.9, 300),
    }
    prior = photoz.bin(sample, [0, 1, 2, 3])
    plain, helped = (
        photoz.forecast(edges=prior.edges, cosmic_variance=True, **o)
        for o in ({}, {"prior": prior})
    )
    assert helped.P_sigma.mean() < plain.P_sigma.mean()
    fit = photoz.solve(mock, out=tmp_path / "out", figures="none")
    assert (tmp_path / "out" / "result.json").exists()
    np.testing.assert_allclose(
        photoz.forecast(scatter=fit, cosmic_variance=True).P, fit.P
    )


def test_warnings_and_errors():
    with pytest.warns(photoz.PhotozWarning, match="no-errors.*cov=") as caught:
        photoz.solve(GG, figures="none")
    assert caught[0].filename == __file__ and caught[0].message.code == "no-errors"
    for call, message in [
        (lambda: photoz.solve(GG[:, :2]), "^data: "),
        (lambda: photoz.solve("nowhere.npz"), "nowhere.npz: no such file"),
        (lambda: photoz.solve([[1, 2], [3]]), "must be an array"),
        (lambda: photoz.solve(GG, smoth=1), "unknown flag: smoth="),
        (lambda: photoz.calibrate(GG, shift_prior=0), "shift_prior= is 0"),
        (lambda: photoz.bin(ROWS, [0, 1, 2], z_true="<b>--help"), "<b>"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_command_is_installed():
    command = Path(sys.executable).with_name("photoz")
    assert photoz.__version__ in subprocess.check_output(
        [command, "--version"], text=True
    )
    assert subprocess.run([command, "solve"], check=False).returncode == 2


@pytest.mark.skipif(sys.platform != "linux", reason="looks for the process in /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_progress_shows_and_no_process_stays(tmp_path, ending):
    os.mkfifo(tmp_path / "never")
    script = "import photoz, signal; signal.signal(2, signal.default_int_handler); photoz.solve('never', progress=True)"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        stderr=subprocess.PIPE,
    ) as python:
        assert python.stderr.read(16) == b"\rphotoz: reading"
        child = (
            Path(f"/proc/{python.pid}/task/{python.pid}/children").read_text().strip()
        )
        python.send_signal(ending)
        python.communicate()
    for _ in range(600):  # a deadline for a hang, and no measure of speed
        if not running(child):
            break
        time.sleep(0.1)
    assert not running(child)
    assert ending == signal.SIGKILL or os.listdir(tmp_path) == ["never"]


def running(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes() != b""
    except OSError:
        return False


def test_cuts_by_statistic_and_pair(sky, result):
    cut = {"shear-shear": (200, 0), "galaxy-shear:source_0,lens_1": "drop"}
    fit = photoz.calibrate(sky, reference="spec_*", cut=cut, figures="none")
    statistic, scale = np.array(result.point_statistic), result.point_scale
    pair = np.char.add(result.point_tracer_0, result.point_tracer_1)
    gone = (statistic == "shear-shear") & (scale < 200) | (pair == "source_0lens_1")
    assert gone.sum() == 3 + 4
    assert sorted(fit.point_value) == sorted(result.point_value[~gone])
    with pytest.raises(ValueError, match=r"cut= xi-plus=7,57: there is no statistic"):
        photoz.calibrate(sky, cut=["xi-plus=7,57"])


def test_the_report_names_the_catalogue_and_no_temporary_file(tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "<my> galaxies.parquet"
    pd.DataFrame(lensed(rng))[["ra", "dec", "z_phot"]].to_parquet(path)
    survey = photoz.measure(path, EDGES, randoms=disc(60_000, rng), **FAST)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", photoz.PhotozWarning)
        result = photoz.calibrate(survey, out=tmp_path, figures="none")
    page = (tmp_path / "report.html").read_text()
    assert "<h1>Redshift calibration of &lt;my&gt; galaxies.parquet</h1>" in page
    assert "lens_1 has 0.6 ≤ z &lt; 1" in page
    for text in (page, str(result), (tmp_path / "result.json").read_text()):
        assert survey.path.name not in text
