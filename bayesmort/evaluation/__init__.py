"""Backtests, comparison, stacking and calibration. Private: import from `bayesmort`."""

from bayesmort.evaluation._backtest import backtest
from bayesmort.evaluation._backtest_result import Backtest

__all__ = ["Backtest", "backtest"]
