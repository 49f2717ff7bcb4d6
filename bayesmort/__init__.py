"""Bayesian mortality forecasts, life tables and annuity values.

The public interface is the names below and those of `bayesmort.reporting`. Everything else is private.
"""

from importlib.metadata import version

from bayesmort.actuarial import Gompertz, Kannisto, LifeTable, Plateau
from bayesmort.data import DataError, DataWarning, MortalityData, example, read_hmd, read_table
from bayesmort.forecast import Forecast, expected_shortfall, summarize, value_at_risk
from bayesmort.inference import ConvergenceWarning, Diagnostics, Fit, load
from bayesmort.models import CBD, LeeCarter, Prior, RenshawHaberman

__version__ = version("bayesmort")

__all__ = [
    "CBD",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Diagnostics",
    "Fit",
    "Forecast",
    "Gompertz",
    "Kannisto",
    "LeeCarter",
    "LifeTable",
    "MortalityData",
    "Plateau",
    "Prior",
    "RenshawHaberman",
    "example",
    "expected_shortfall",
    "load",
    "read_hmd",
    "read_table",
    "summarize",
    "value_at_risk",
]
