"""Plots and the HTML report. Each plot draws on the Matplotlib axis it is given, or a new one, and returns it."""

from bayesmort.reporting._check_plots import (
    plot_energy,
    plot_predictive_check,
    plot_prior_predictive,
    plot_rank,
    plot_residuals,
)
from bayesmort.reporting._report import write_report
from bayesmort.reporting._result_plots import plot_annuity, plot_data, plot_fan, plot_life_expectancy, plot_parameter

__all__ = [
    "plot_annuity",
    "plot_data",
    "plot_energy",
    "plot_fan",
    "plot_life_expectancy",
    "plot_parameter",
    "plot_predictive_check",
    "plot_prior_predictive",
    "plot_rank",
    "plot_residuals",
    "write_report",
]
