"""Each form of an ensemble, as the real qp, sacc and twopoint write it."""

import numpy as np
import photoz
import pytest
import qp
import sacc

pytestmark = pytest.mark.filterwarnings("ignore:.*-prior")
# No data are fitted, which is quick and gives the ensemble back.
QUICK = {"tracers": "lens_*", "reserve": "clustering", "figures": "none", "samples": 50}
Z = np.linspace(0, 3, 301)
CENTRES = [0.55, 0.85] + np.random.default_rng(1).normal(0, 0.01, (60, 2))
NZ = np.exp(-(((Z - CENTRES[..., None]) / 0.1) ** 2) / 2)
EDGES = np.r_[Z - 0.005, Z[-1] + 0.005]


def in_qp(kind=qp.interp):
    if kind is qp.hist:
        return [qp.Ensemble(kind, {"bins": EDGES, "pdfs": NZ[:, j]}) for j in (0, 1)]
    return [qp.Ensemble(kind, {"xvals": Z, "yvals": NZ[:, j]}) for j in (0, 1)]


def saved(ensembles, folder, suffix):
    paths = [folder / f"bin_{j}.{suffix}" for j in (0, 1)]
    for ensemble, path in zip(ensembles, paths):
        ensemble.write_to(str(path))
    return paths


def with_qp_tracers(file):
    for j, ensemble in enumerate(in_qp()):
        file.tracers[f"lens_{j}"] = sacc.BaseTracer.make("QPNZ", f"lens_{j}", ensemble)
    return file


FORMS = {
    "pair": lambda _: (Z, NZ),
    "dict": lambda _: {"z": Z, "nz": NZ},
    "edges": lambda _: {"z": EDGES, "nz": NZ},
    "another grid": lambda _: {"lens_1": (Z[::2], NZ[:, 1, ::2]), "lens_0": in_qp()[0]},
    "qp": lambda _: in_qp(),
    "qp by pattern": lambda _: {"lens_*": in_qp(qp.hist)},
    "qp off a grid": lambda _: [
        qp.stats.norm.create_ensemble(
            {"loc": c[:, None], "scale": 0.1 + 0 * c[:, None]}
        )
        for c in CENTRES.T
    ],
    "qp in FITS": lambda folder: saved(in_qp(), folder, "fits"),
    "histograms in FITS": lambda folder: saved(in_qp(qp.hist), folder, "fits"),
    "qp in HDF5": lambda folder: saved(in_qp(), folder, "hdf5"),
    "QPNZ": lambda _: with_qp_tracers(sacc.Sacc()),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_prior(sky, form, tmp_path):
    fit = photoz.calibrate(sky, ensemble=FORMS[form](tmp_path), **QUICK)
    # The posterior's mean is that of 1,200 draws, and its error that of a linear form.
    np.testing.assert_allclose(fit.z_mean, CENTRES.mean(axis=0), atol=5e-4)
    np.testing.assert_allclose(fit.z_mean_sigma, CENTRES.std(axis=0, ddof=1), rtol=0.02)
    np.testing.assert_allclose(fit.ensemble_weights, np.full(60, 1 / 60), rtol=1e-4)
    assert [b["gain"] for b in fit.ensemble["bins"]] == pytest.approx([1, 1], abs=0.02)


def test_a_covariance_of_shifts(sky, tmp_path):
    cov = [[1e-4, 5e-5], [5e-5, 4e-4]]
    np.savetxt(tmp_path / "cov.txt", cov)
    for given in (
        cov,
        {"lens_*": np.array(cov)},
        {"shift_cov": cov},
        tmp_path / "cov.txt",
    ):
        fit = photoz.calibrate(sky, ensemble=given, **QUICK)
        np.testing.assert_allclose(fit.z_mean_sigma, [0.01, 0.02], rtol=0.02)
        assert fit.ensemble_weights is None


def test_realisations_in_the_input_are_used_or_named(sky, tmp_path, recwarn):
    path = tmp_path / "own.sacc"
    with_qp_tracers(sky.to_sacc()).save_fits(str(path))
    fit = photoz.calibrate(path, ensemble=path, **QUICK)
    assert fit.ensemble["realisations"] == 60
    assert not [w for w in recwarn if "unused-ensemble" in str(w.message)]
    with pytest.warns(photoz.PhotozWarning, match="unused-ensemble.*lens_0.*ensemble="):
        fit = photoz.calibrate(path, tracers="lens_*", figures="none")
    np.testing.assert_allclose(fit.z_mean_start, CENTRES.mean(axis=0), atol=5e-4)


def test_our_own_qp_ensembles_go_back_in(sky, result):
    fit = photoz.calibrate(
        sky, ensemble=[result.to_qp(f"lens_{j}") for j in (0, 1)], **QUICK
    )
    # 400 samples have the error of a mean to 4%, but for their rare outliers.
    np.testing.assert_allclose(fit.z_mean_sigma, result.z_mean_sigma, rtol=0.25)
    fit = photoz.calibrate(
        sky, nz={"lens_*": result.to_qp()}, tracers="lens_*", figures="none"
    )
    np.testing.assert_allclose(fit.z_mean_start, result.z_mean_shear, atol=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (NZ, "an ensemble is an .npz file"),
        ((Z[:-5], NZ), r"must be \[realisation, bin, z\]"),
        ((Z, NZ.swapaxes(0, 1)), "has 2 realisations"),
        ({"z": Z, "pdfs": NZ}, "it has the keys"),
        ([[1e-4, 0], [5e-5, 1e-4]], "symmetric"),
        ([], "an ensemble is"),
        ({}, "an ensemble is"),
    ],
)
def test_bad_ensembles(sky, given, message):
    with pytest.raises(ValueError, match=message):
        photoz.calibrate(sky, ensemble=given, **QUICK)
