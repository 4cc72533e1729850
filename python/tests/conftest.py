import photoz
import pytest

SKY = {"edges": [0.4, 0.7, 1], "bands": 4, "photoz_bias": 0.015, "reference_z_max": 1.3}


@pytest.fixture(scope="session")
def sky():
    return photoz.simulate(physical=True, outliers="1.6,2,0.03,0.55,0.05", **SKY)


@pytest.fixture(scope="session")
def result(sky):
    return photoz.calibrate(sky, reference="spec_*", samples=400)
