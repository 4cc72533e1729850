"""What CosmoSIS needs of the folder that reserve= writes, without CosmoSIS."""

import configparser
import runpy
import sys
from types import SimpleNamespace

import numpy as np
import photoz
import pytest
import sacc

PROBES = ["shear-shear", "galaxy-shear", "clustering"]


def calibrated(sky, folder, probes):
    fit = photoz.calibrate(
        sky, reference="spec_*", reserve=probes, out=folder, figures="none"
    )
    return fit, folder / "cosmology"


@pytest.fixture(scope="module")
def three_probes(sky, tmp_path_factory):
    return calibrated(sky, tmp_path_factory.mktemp("out"), PROBES)


def ini(path):
    file = configparser.ConfigParser(interpolation=None)
    file.read(path)
    return file


def test_the_data_are_the_reserved_ones_with_their_covariance(sky, three_probes):
    fit, folder = three_probes
    file, given = sacc.Sacc.load_fits(str(folder / "data.sacc")), sky.to_sacc()
    assert sorted(file.tracers) == ["lens_0", "lens_1", "source_0", "source_1"]
    # sacc_like takes the points by type and pair, and the covariance as it stands.
    pairs = [
        (kind, pair)
        for kind in file.get_data_types()
        for pair in file.get_tracer_combinations(kind)
    ]
    assert [*np.concatenate([file.indices(*each) for each in pairs])] == [
        *range(len(file))
    ]
    places = np.concatenate([given.indices(*each) for each in pairs])
    np.testing.assert_array_equal(file.mean, given.mean[places])
    np.testing.assert_array_equal(
        file.covariance.dense, given.covariance.dense[np.ix_(places, places)]
    )
    np.testing.assert_array_equal(file.tracers["source_1"].nz, fit.nz_shear[1])
    np.testing.assert_array_equal(file.tracers["lens_1"].nz, fit.nz[1])
    # firecrown needs windows that start below 50.
    ours, theirs = (
        f.get_bandpower_windows(f.indices(*pairs[0])) for f in (file, given)
    )
    assert ours.values[0] < 50
    np.testing.assert_allclose(ours.values @ ours.weight, theirs.values @ theirs.weight)
    assert [p["probe"] for p in fit.probes] == ["reference"] and len(
        file
    ) == fit.reserved["points"]


def test_every_parameter_has_its_value_and_its_prior(three_probes):
    fit, folder = three_probes
    params, values, priors = (
        ini(folder / f"{n}.ini") for n in ("params", "values", "priors")
    )
    for module in params["pipeline"]["modules"].split():
        path = params[module]["file"]
        assert path.startswith("${CSL_DIR}/") or (folder / path).exists()
    joint = params["correlated_priors"]
    units, names = (
        joint["uncorrelated_parameters"].split(),
        joint["output_parameters"].split(),
    )
    assert [priors.get(*unit.split("/")) for unit in units] == [
        "gaussian 0.0 1.0"
    ] * len(names)
    # CosmoSIS refuses a whole number where it wants a real one.
    whole = [
        key
        for own in values.values()
        for key, text in own.items()
        for n in text.split()
        if not set(".e") & set(n)
    ]
    assert whole == ["num_massive_neutrinos"]
    mean, cov = (np.loadtxt(folder / joint[key]) for key in ("mean", "covariance"))
    modes = fit.reserved["sources"]["modes"] + fit.reserved["lenses"]["modes"]
    m = [n for n in fit.nuisances if n["nuisance"] == "shear-bias"]
    assert names[modes:] == [f"shear_calibration_parameters/m{k}" for k in (1, 2)]
    np.testing.assert_allclose(mean, [0] * modes + [n["value"] for n in m], atol=1e-4)
    sigmas = np.linalg.norm(np.linalg.cholesky(cov), axis=1)
    np.testing.assert_allclose(sigmas, [1] * modes + [n["sigma"] for n in m], rtol=0.01)
    # A source's errors are its lens's too.
    assert abs(cov[0, fit.reserved["sources"]["modes"] : modes]).max() > 0.2


def test_the_module_adds_the_modes(three_probes, monkeypatch):
    fit, folder = three_probes
    monkeypatch.setitem(
        sys.modules, "cosmosis.datablock", SimpleNamespace(option_section="options")
    )
    module, modes = runpy.run_path(folder / "modes.py"), np.load(folder / "modes.npz")
    # The standard library's photoz_uz wants the same keys, without z = 0.
    assert modes["U"].shape[1:] == (2, len(fit.z) - 1) and not modes["perbin"]
    block = {
        ("source_photoz_u", f"u_{k}"): 2.0 * (k == 1) for k in range(len(modes["U"]))
    }
    block |= {("nz_source", f"bin_{j + 1}"): fit.nz_shear[j].copy() for j in (0, 1)}
    options = {
        ("options", "sample"): "source",
        ("options", "basis_file"): folder / "modes.npz",
    }
    assert module["execute"](block, module["setup"](options)) == 0
    np.testing.assert_allclose(
        block["nz_source", "bin_2"][1:], fit.nz_shear[1, 1:] + 2 * modes["U"][1, 1]
    )
    assert abs(modes["U"].sum(axis=2) * fit.z[1]).max() < 1e-4


def test_sacc_reads_the_realisations(three_probes):
    fit, folder = three_probes
    tracers = sacc.Sacc.load_fits(str(folder / "realisations.sacc")).tracers
    for name, samples in (
        ("source_1", fit.nz_shear_samples),
        ("lens_1", fit.nz_samples),
    ):
        np.testing.assert_allclose(
            tracers[name].ensemble.pdf(fit.z), samples[:, 1], atol=1e-3
        )
    np.testing.assert_array_equal(tracers["source_0"].nz, fit.nz_shear[0])


def test_a_rerun_without_a_reserve_says_so_and_leaves_no_old_folder(sky, tmp_path):
    fit, folder = calibrated(sky, tmp_path, "shear-shear")
    assert (
        "counted-twice" not in str(fit.file_warnings)
        and not (folder / "lens_modes.npz").exists()
    )
    fit, _ = calibrated(sky, tmp_path, None)
    assert fit.file_warnings[0]["code"] == "counted-twice"
    assert "counts them twice" in repr(fit) and "with reserve=" in repr(fit)
    assert fit.reserved is None and not folder.exists()


@pytest.mark.filterwarnings("ignore:no-cosmic-variance")
def test_the_square_matrix_warns_of_its_exports():
    solution = photoz.solve(photoz.simulate(bins=3), edges=[0, 1, 2, 4], figures="none")
    for export in (solution.to_sacc, solution.to_qp):
        with pytest.warns(photoz.PhotozWarning, match="square-matrix"):
            export()
