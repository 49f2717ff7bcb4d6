"""Backtests, comparison, stacking and calibration. Private: import from `bayesmort`."""

from bayesmort.evaluation._backtest import backtest
from bayesmort.evaluation._backtest_result import Backtest
from bayesmort.evaluation._calibration import calibrate
from bayesmort.evaluation._calibration_result import Calibration
from bayesmort.evaluation._compare import Comparison, compare
from bayesmort.evaluation._many import Fits, fit_many
from bayesmort.evaluation._stack import stack

__all__ = ["Backtest", "Calibration", "Comparison", "Fits", "backtest", "calibrate", "compare", "fit_many", "stack"]
