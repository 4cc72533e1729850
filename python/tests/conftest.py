import photoz
import pytest

SKY = {"edges": [0.4, 0.7, 1], "bands": 4, "photoz_bias": 0.015, "reference_z_max": 1.3}


@pytest.fixture(scope="session")
def sky():
    return photoz.simulate(physical=True, **SKY)


@pytest.fixture(scope="session")
def result(sky):
    return photoz.calibrate(sky, reference="spec_*", samples=400)
