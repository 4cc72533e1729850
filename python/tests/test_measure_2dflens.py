"""From a real catalogue to n(z): 2dFLenS, as the package yet_another_wizz ships it."""

from pathlib import Path

import numpy as np
import pytest


@pytest.mark.filterwarnings("ignore::photoz.PhotozWarning")
def test_twelve_splits_find_their_means_with_honest_errors(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    from split_2dflens import calibrate

    fits, true = zip(*map(calibrate, range(100, 112)))
    errors = np.array([fit.z_mean for fit in fits]) - true
    assert np.sqrt(np.mean((errors / np.add(1, true)) ** 2)) < 0.015
    # The rms of 48 pulls scatters by 0.1, and more as the splits share one sky.
    assert (
        0.7
        < np.sqrt(np.mean((errors / [fit.z_mean_sigma for fit in fits]) ** 2))
        < 1.25
    )
    assert not any(fit.status == "unusable" for fit in fits)
