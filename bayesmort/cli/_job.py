"""The main job, which forecast, demo and run all end in."""

import warnings
from dataclasses import asdict, dataclass, fields
from typing import Any

import typer

from bayesmort.actuarial._closure import Closure, closure_from_dict
from bayesmort.actuarial._interest import Discount
from bayesmort.actuarial._life_table import Assumption, check_assumption
from bayesmort.cli import _outputs
from bayesmort.cli._folder import Output
from bayesmort.cli._status import NOT_CONVERGED
from bayesmort.data import DataWarning, MortalityData
from bayesmort.forecast._index_projection import last_observed_rates
from bayesmort.forecast._projection import JumpOff, check_jump_off
from bayesmort.forecast._tables import DEFAULT_HORIZON, check_horizon
from bayesmort.forecast._valuation import DEFAULT_INTEREST, Valuation, headline_age
from bayesmort.inference import Fit
from bayesmort.inference._checks import cautions
from bayesmort.models._design import Design
from bayesmort.models._model import Model


@dataclass(frozen=True)
class ForecastSettings:
    """What to derive from a fit, in the plain values of a model file or summary.json. Checked before any sampling."""

    horizon: int = DEFAULT_HORIZON
    annuity_age: int | None = None
    interest: float | list[float] = DEFAULT_INTEREST
    closure: str | dict[str, Any] | None = None
    assumption: Assumption = "constant_force"
    jump_off: JumpOff = "fitted"

    def __post_init__(self) -> None:
        check_horizon(self.horizon)
        Discount(self.interest)
        check_assumption(self.assumption)
        check_jump_off(self.jump_off)
        self._closure()

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "ForecastSettings":
        """Take the settings that this version knows."""
        return cls(**{field.name: stored[field.name] for field in fields(cls) if field.name in stored})

    def _closure(self) -> Closure | None:
        if self.closure is None:
            return None
        return closure_from_dict({"name": self.closure} if isinstance(self.closure, str) else self.closure)

    def value(self, fit: Fit, seed: int | None = None) -> Valuation:
        """Forecast from a fit, and value."""
        forecast = fit.forecast(
            self.horizon, random_seed=seed, closure=self._closure(), assumption=self.assumption, jump_off=self.jump_off
        )
        return Valuation(forecast, self.annuity_age, self.interest)


def run_job(
    data: MortalityData,
    model: Model,
    sampler: dict[str, int],
    settings: ForecastSettings,
    output: Output,
) -> None:
    """Fit, forecast and write the results. Nothing in the folder changes until all of them are ready."""
    headline_age(data, settings.annuity_age)
    if settings.jump_off == "observed":
        last_observed_rates(Design(model._specification, data))
    output.check(*_outputs.FILES)
    output.say(repr(data))
    fit = model.fit(data, progressbar=not output.quiet, **sampler)
    valuation = settings.value(fit)
    for caution in cautions(fit, valuation.forecast):
        warnings.warn(caution, DataWarning, stacklevel=1)
    output.say(_digest_for_screen(fit, valuation))
    _outputs.write_results(output, fit, valuation, asdict(settings))
    finish(fit)


def finish(fit: Fit) -> None:
    """End with the status that the verdict calls for."""
    if not fit.diagnostics.converged:
        raise typer.Exit(NOT_CONVERGED)


def _digest_for_screen(fit: Fit, valuation: Valuation) -> str:
    headline, forecast = valuation.headline(), valuation.forecast
    annuity = headline["annuity"]
    labels = {
        "cohort_life_expectancy": "Cohort life expectancy",
        "period_life_expectancy": "Period life expectancy",
        "annuity": f"Annuity-due at {valuation.interest_text}",
    }
    lines = [
        f"{label}: {headline[key]['median']:.2f} ({headline[key]['lower_95']:.2f} to {headline[key]['upper_95']:.2f})"
        for key, label in labels.items()
    ]
    return "\n".join(
        [
            f"{fit.model._specification.name}, seed {fit.random_seed}; {fit.diagnostics}",
            f"Age {valuation.age} in {valuation.year}, median and 95% interval:",
            *(f"  {line}" for line in lines),
            f"  Its 99.5% value-at-risk: {annuity['value_at_risk_995']:.2f}; expected shortfall: "
            f"{annuity['expected_shortfall_995']:.2f}",
            f"Uncertainty: {forecast._attrs(valuation.year)['uncertainty']}",
            f"Closure: {forecast._closed.statement}",
        ]
    )
