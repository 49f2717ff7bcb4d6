"""What the reports of one population and of several say of a model's parameters."""

from collections.abc import Iterable
from typing import Any

from bayesmort.forecast import Forecast, summarize
from bayesmort.inference import Fit
from bayesmort.inference._file import priors_from_record
from bayesmort.reporting._check_plots import plot_energy, plot_rank
from bayesmort.reporting._html import figure
from bayesmort.reporting._result_plots import plot_parameter

CAPTIONS = {
    "level": "The level: each age's average over the years.",
    "loading": "The loading: each age's share in the change of the period index.",
    "period": "A period index, fitted and then simulated as a random walk with drift.",
    "cohort_loading": "The cohort loading: how strongly the cohort effect acts at each age.",
    "cohort": "The cohort effect. Right of the dotted line are cohorts that the data have not met.",
    "own_loading": "Each age's share in this population's departure from the common trend.",
    "own_period": "That departure, fitted and then simulated as it returns toward a constant.",
    "latest_drift": "The drift at the start of the forecast: -0.02 is an improvement of 2% a year.",
    "long_run_drift": "The long-run drift, which the forecast returns to.",
}


def parameter_table(fit: Fit) -> list[dict[str, Any]]:
    """Give each parameter's meaning, prior and posterior."""
    posterior, priors = fit._groups["posterior"], priors_from_record(fit._record)
    replaced = dict(fit.model._specification.replaced_priors)
    return [
        {"name": name, "meaning": parameter.meaning, "prior": priors[name], "replaced": name in replaced}
        | {"posterior": summarize(posterior[name]).iloc[0].to_dict() if posterior[name].ndim == 2 else None}
        for name, parameter in fit.model._specification.parameters().items()
    ]


def curve_figures(forecast: Forecast, names: Iterable[str]) -> list[dict[str, str]]:
    """Plot each of these curves."""
    return [figure(CAPTIONS[name.rstrip("_0123456789")], plot_parameter, forecast, name) for name in names]


def sampler_figures(fit: Fit) -> list[dict[str, str]]:
    """Give rank plots of a few scalars, and the energy plot."""
    scalars = [name for name in fit.model._specification.parameters() if name != "level"]
    ranks = [
        figure(f"Rank plot of {name}: chains that agree stay near zero.", plot_rank, fit, name)
        for name in dict.fromkeys([*scalars[:2], scalars[-1]])
    ]
    return [*ranks, figure("Energy plot: the two curves should be about as wide.", plot_energy, fit)]
