"""Apply each prior as its consumer does, and compare with our own samples."""

import configparser

import numpy as np
import photoz
import pytest
import sacc
import twopoint
from astropy.io import fits

pytestmark = pytest.mark.filterwarnings("error::photoz.PhotozWarning")

# A lens and then its source, among the bins' counts and then their shear.
ROW_OF = [0, 2, 1, 3]


def mean_cov(fit):
    cross = fit.z_mean_cross_cov
    return np.block([[fit.z_mean_cov, cross], [cross.T, fit.z_mean_shear_cov]])


def moments(z, nz):
    mean = np.average(z, weights=nz)
    return mean, np.sqrt(np.average((z - mean) ** 2, weights=nz))


def moved(z, nz, at):
    return moments(z, np.interp(at, z, nz, left=0, right=0))


def draws(uncertainty):
    """Return pairs of points that have exactly the prior's mean and covariance."""
    steps = uncertainty.linear_transformation.T
    return uncertainty.mean + np.sqrt(len(steps)) * np.r_[steps, -steps]


def expect_alike(found, wanted, tolerance):
    """Compare two covariances in units of the errors."""
    sigma = np.sqrt(np.diag(wanted))
    assert np.abs((found - wanted) / np.outer(sigma, sigma)).max() < tolerance


def test_the_data_and_all_else_are_kept(sky, tmp_path):
    before = sky.to_sacc()
    before.metadata["survey"] = "mock"
    before.tracers["lens_0"].metadata["a_rather_long_key"] = "it's " * 30 + "long"
    before.add_tracer("Misc", "cmb", quantity="cmb_convergence")
    for name in ("lens_0", "spec_1"):
        before.add_tracer_uncertainty_object(
            sacc.NZShiftUncertainty(name, [name], [0.0], [0.1])
        )
    fit = photoz.calibrate(before, reference="spec_*", scale_max=800, figures="none")
    after = fit.to_sacc()
    np.testing.assert_array_equal(after.mean, before.mean)
    np.testing.assert_array_equal(after.covariance.dense, before.covariance.dense)
    np.testing.assert_array_equal(
        after.data[0]["window"].weight, before.data[0]["window"].weight
    )
    np.testing.assert_array_equal(
        after.tracers["spec_3"].nz, before.tracers["spec_3"].nz
    )
    np.testing.assert_array_equal(after.tracers["source_1"].nz, fit.nz_shear[1])
    assert (
        set(after.tracers) == set(before.tracers) and after.metadata == before.metadata
    )
    assert after.tracers["source_1"].quantity == "galaxy_shear"
    assert list(after.tracers["lens_0"].metadata.values()) == ["it's " * 30 + "long"]
    assert set(after.tracer_uncertainties) == {
        "spec_1",
        "photoz_shift",
        "photoz_shift_stretch",
        "photoz_components",
    }


def test_saccs_uncertainties(result):
    file, z = result.to_sacc(), result.z
    shift, both, linear = (
        file.tracer_uncertainties[f"photoz_{n}"]
        for n in ("shift", "shift_stretch", "components")
    )
    nz = np.array([file.tracers[name].nz for name in shift.tracer_names])
    mean = np.r_[result.z_mean, result.z_mean_shear][ROW_OF]
    samples = np.concatenate([result.nz_samples, result.nz_shear_samples], axis=1)
    samples = np.array([[moments(z, n) for n in s[ROW_OF]] for s in samples])

    # sacc and CosmoSIS take n(z − δ), and firecrown n(z + δ).
    for sign in (1, -1):
        means = np.array(
            [
                [moved(z, n, z - sign * d)[0] for n, d in zip(nz, row)]
                for row in draws(shift)
            ]
        )
        np.testing.assert_allclose(
            means.mean(axis=0), mean, atol=2e-5
        )  # what interpolation loses at the ends
        expect_alike(
            np.cov(means.T, ddof=0), mean_cov(result)[np.ix_(ROW_OF, ROW_OF)], 0.02
        )

    found = np.array(
        [
            [
                moved(z, n, (z - m) * w + m - d)
                for n, m, (d, w) in zip(nz, mean, row.reshape(-1, 2))
            ]
            for row in both.mean
            + 0.1 * (draws(both) - both.mean)  # where the map is linear
        ]
    )
    np.testing.assert_allclose(found[..., 0].mean(axis=0), mean, atol=2e-5)
    wanted = np.cov(samples.reshape(400, -1).T)
    # Outliers raise both mean and width, so the wrong sense of the stretch would show.
    assert abs(wanted[0, 1]) > 0.3 * np.sqrt(wanted[0, 0] * wanted[1, 1])
    expect_alike(100 * np.cov(found.reshape(len(found), -1).T, ddof=0), wanted, 0.1)

    curves = nz + draws(linear).reshape(-1, *nz.shape)
    means = curves @ z / curves.sum(axis=2)
    np.testing.assert_allclose(means.mean(axis=0), mean, atol=2e-5)
    expect_alike(
        np.cov(means.T, ddof=0), np.cov(samples[..., 0].T), 0.04
    )  # 1% of four variances
    assert linear.nparams * 4 == linear.linear_transformation.shape[1] < 100


@pytest.fixture
def cosmosis_file(sky, tmp_path):
    """The sky's lenses and slices in one kernel."""
    file = sky.to_sacc()
    names = {
        "lens": [n for n in file.tracers if "source" not in n],
        "source": ["source_0", "source_1"],
    }
    edges = np.arange(0, 3.001, 0.005)
    z = edges[1:] - 0.0025
    kernels = [
        twopoint.NumberDensity(
            f"nz_{k}",
            edges[:-1],
            z,
            edges[1:],
            [np.interp(z, file.tracers[n].z, file.tracers[n].nz) for n in own],
            ngal=[2.0] * len(own),
        )
        for k, own in names.items()
    ]
    tables, order = [], []
    for kind, sides in [
        ("galaxy_density_cl", ("lens", "lens")),
        ("galaxy_shearDensity_cl_e", ("source", "lens")),
    ]:
        order += [*file.indices(kind)]
        points = file.get_data_points(kind)
        bins = np.array(
            [[names[s].index(t) + 1 for s, t in zip(sides, p.tracers)] for p in points]
        )
        types = [
            twopoint.Types.lookup({"lens": "GPF", "source": "GEF"}[s]) for s in sides
        ]
        reach = np.array(
            [
                p["window"].values[p["window"].weight[:, p["window_ind"]] > 0][[0, -1]]
                for p in points
            ]
        )
        tables.append(
            twopoint.SpectrumMeasurement(
                kind,
                bins.T,
                types,
                [f"nz_{s}" for s in sides],
                "SAMPLE",
                np.zeros(len(points), int),
                file.get_mean(kind),
                angle=np.array([p["ell"] for p in points]),
                angle_min=reach[:, 0],
                angle_max=reach[:, 1] + 1,
            )
        )
    covariance = twopoint.CovarianceMatrixInfo(
        "COVMAT",
        [t.name for t in tables],
        [len(t) for t in tables],
        file.covariance.dense[np.ix_(order, order)],
    )
    twopoint.TwoPointFile(tables, kernels, None, covariance).to_fits(
        tmp_path / "in.fits"
    )
    return tmp_path / "in.fits", [f"lens_{k}" for k in range(3, len(names["lens"]) + 1)]


def test_cosmosis(cosmosis_file, result, tmp_path):
    path, slices = cosmosis_file
    with pytest.warns(photoz.PhotozWarning, match='"source_1" is "source_0"'):
        fit = photoz.calibrate(
            path, reference=slices, out=tmp_path, samples=60, figures="none"
        )
    with pytest.warns(photoz.PhotozWarning, match="renamed"):
        file = fit.to_sacc()
    np.testing.assert_array_equal(
        file.tracers[fit.sacc_names["source_2"]].nz, fit.nz_shear[1]
    )
    assert np.all(abs(fit.z_mean - result.z_mean_true) < 3 * fit.z_mean_sigma)
    before, after = (
        twopoint.TwoPointFile.from_fits(p) for p in (path, tmp_path / "nz.fits")
    )
    np.testing.assert_array_equal(after.covmat, before.covmat)
    np.testing.assert_array_equal(after.spectra[1].value, before.spectra[1].value)
    lens, old = after.get_kernel("nz_lens"), before.get_kernel("nz_lens")
    means = [moments(lens.z, nz)[0] for nz in lens.nzs]
    # A histogram's mean differs from the trapezoid rule's by what lies in the end cells.
    np.testing.assert_allclose(
        means, [*fit.z_mean, *(moments(old.z, nz)[0] for nz in old.nzs[2:])], atol=1e-5
    )
    np.testing.assert_array_equal(lens.nzs[5][: len(old.z)], old.nzs[5])
    assert lens.ngal[0] == 2 and len(file.mean) == len(after.covmat)

    with fits.open(
        tmp_path / "nz.fits"
    ) as units:  # as the module nz_multirank finds them
        own = [
            u
            for u in units[1:]
            if u.header["EXTNAME"].startswith("nz_source_realisation")
        ]
        assert [u.header["EXTNAME"] for u in own] == [
            f"nz_source_realisation_{k}" for k in range(60)
        ]
        found = [moments(u.data["Z_MID"], u.data["BIN2"])[0] for u in own]
    np.testing.assert_allclose(
        found, [moments(fit.z, nz)[0] for nz in fit.nz_shear_samples[:, 1]], atol=1e-5
    )

    priors = configparser.ConfigParser()
    priors.read(tmp_path / "nz_priors.ini")
    kind, mean, sigma = priors["nz_source_errors"]["bias_2"].split()
    assert (kind, float(mean), float(sigma)) == (
        "gaussian",
        0,
        pytest.approx(fit.z_mean_shear_sigma[1]),
    )
    root = np.linalg.cholesky(
        np.loadtxt(tmp_path / "nz_shift_cov.txt")
    )  # as correlated_priors does
    expect_alike(root @ root.T, mean_cov(fit), 1e-5)

    # They can be the prior of another fit, each in its own kernel.
    with pytest.warns(photoz.PhotozWarning, match="-prior"):
        again = photoz.calibrate(
            tmp_path / "nz.fits",
            ensemble=tmp_path / "nz.fits",
            tracers=["lens_1", "lens_2", "source_*"],
            reserve=["clustering", "galaxy-shear"],
            figures="none",
        )
    prior = {b["bin"]: b["z_mean"] for b in again.ensemble["bins"]}
    assert prior["source_2"] == pytest.approx(np.mean(found), abs=1e-4)

    # A second calibration replaces the realisations of the first.
    with pytest.warns(photoz.PhotozWarning) as given:
        photoz.calibrate(
            tmp_path / "nz.fits",
            reference=slices,
            out=tmp_path / "again",
            samples=50,
            figures="none",
        )
    assert "unused-ensemble" in [getattr(w.message, "code", "") for w in given]
    with fits.open(tmp_path / "again" / "nz.fits") as units:
        assert len(units) == 6 + 2 * 50
