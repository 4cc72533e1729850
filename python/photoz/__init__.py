"""Calibrate photometric redshifts from a survey's own clustering and lensing.

For example::

    survey = photoz.measure("galaxies.parquet", edges=[0.3, 0.6, 0.9], mask="mask.fits",
                            reference="spectra.fits", reference_mask="mask.fits")
    result = photoz.calibrate(survey)
    result.z_mean, result.z_mean_sigma
    result.plot()

Each function runs the command of its name. Flags are keywords, and the keys of
its JSON are attributes. Wherever the command takes a file, these also take arrays,
a dict of arrays, a sacc.Sacc, or a table of pandas or astropy. Bad input raises
ValueError, and a doubt is a PhotozWarning.
"""

from importlib.metadata import version

from ._catalogue import Catalogue
from ._fits import calibrate, solve
from ._results import Binned, Calibration, Forecast, Simulation, Solution
from ._surveys import bin, forecast, simulate
from ._warnings import PhotozWarning
from .measure import Survey, measure

__version__ = version("photoz")
__all__ = [
    "Binned",
    "Calibration",
    "Catalogue",
    "Forecast",
    "PhotozWarning",
    "Simulation",
    "Solution",
    "Survey",
    "bin",
    "calibrate",
    "forecast",
    "measure",
    "simulate",
    "solve",
]
