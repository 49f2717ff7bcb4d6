"""The main job, which forecast, demo and run all end in."""

import inspect
import math
import warnings
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from bayesmort.actuarial._closure import Closure, closure_from_setting
from bayesmort.actuarial._interest import Discount
from bayesmort.actuarial._life_table import Assumption, check_assumption
from bayesmort.classical._baseline import Baseline, BaselineFit
from bayesmort.cli import _outputs
from bayesmort.cli._folder import Output
from bayesmort.cli._options import given
from bayesmort.cli._status import finish
from bayesmort.data import DataError, DataWarning, MortalityData
from bayesmort.forecast._forecast import check_size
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
    jump_off: JumpOff | None = None

    def __post_init__(self) -> None:
        check_horizon(self.horizon)
        Discount(self.interest)
        check_assumption(self.assumption)
        if self.jump_off is not None:
            check_jump_off(self.jump_off)
        self._closure()

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "ForecastSettings":
        """Take the settings that this version knows."""
        return cls(**{field.name: stored[field.name] for field in fields(cls) if field.name in stored})

    def _closure(self) -> Closure | None:
        return None if self.closure is None else closure_from_setting(self.closure)

    def check_before_sampling(self, design: Design, sampler: dict[str, int]) -> None:
        """Refuse now what the forecast would refuse after the fit."""
        headline_age(design.data, self.annuity_age)
        usual = inspect.signature(Model.fit).parameters
        draws = math.prod(sampler.get(name, usual[name].default) for name in ("chains", "draws"))
        check_size(draws, len(design.data.ages), self.horizon)
        if self.jump_off == "observed":
            last_observed_rates(design)

    def value(self, fit: Fit | BaselineFit, seed: int | None = None) -> Valuation:
        """Forecast from a fit, and value. With no jump-off given, the method's own holds."""
        start = given(jump_off=self.jump_off)
        forecast = fit.forecast(
            self.horizon, random_seed=seed, closure=self._closure(), assumption=self.assumption, **start
        )
        return Valuation(forecast, self.annuity_age, self.interest)


def run_job(
    data: MortalityData,
    model: Model | Baseline,
    sampler: dict[str, int],
    settings: ForecastSettings,
    output: Output,
) -> None:
    """Fit, forecast and write the results. Nothing in the folder changes until all of them are ready."""
    if isinstance(model, Baseline):
        return _run_baseline(data, model, sampler, settings, output)
    settings.check_before_sampling(model._design(data), sampler)
    output.check(*_outputs.FILES)
    output.say(repr(data))
    fit = model.fit(data, progressbar=not output.quiet, **sampler)
    valuation = settings.value(fit)
    for caution in cautions(fit, valuation.forecast):
        warnings.warn(caution, DataWarning, stacklevel=1)
    output.say(f"{fit.model._specification.name}, seed {fit.random_seed}; {fit.diagnostics}")
    output.say(digest_for_screen(valuation))
    _outputs.write_results(output, fit, valuation, asdict(settings))
    finish(fit.diagnostics.converged)


def with_draws(method: Baseline, sampler: dict[str, int]) -> Baseline:
    """Give a classical method the draws that were asked for, and refuse the sampler's other options."""
    if idle := [name for name in ("tune", "chains") if name in sampler]:
        raise DataError(f"{idle[0]} is for the sampler, which {method._name} does not use. Leave it out.")
    if "draws" in sampler:
        if "draws" not in method._options():
            raise DataError(f"{method._name} has no uncertainty, and so no draws. Leave that option out.")
        method = replace(method, **given(draws=sampler["draws"]))
    return method


def _run_baseline(
    data: MortalityData, method: Baseline, sampler: dict[str, int], settings: ForecastSettings, output: Output
) -> None:
    method = with_draws(method, sampler)
    headline_age(data, settings.annuity_age)
    check_size(method._options().get("draws", 1), len(data.ages), settings.horizon)
    output.check(*_outputs.BASELINE_FILES)
    output.say(repr(data))
    fit = method.fit(data, random_seed=sampler.get("random_seed"))
    valuation = settings.value(fit)
    # Before the values, so that rates which are impossible within the horizon end the run.
    valuation.forecast.rates  # noqa: B018
    for caution in valuation.cautions():
        warnings.warn(caution, DataWarning, stacklevel=1)
    findings = (f"  {label}: {text}" for label, text in fit._findings().items())
    output.say("\n".join([f"{method._name}, seed {fit.random_seed}; {fit._verdict}", *findings]))
    output.say(digest_for_screen(valuation))
    _outputs.write_baseline_results(output, fit, valuation, asdict(settings))
    finish(fit.converged)


def digest_for_screen(valuation: Valuation) -> str:
    """Give the headline figures, and what they include."""
    headline, forecast = valuation.headline(), valuation.forecast
    annuity, uncertain = headline["annuity"], forecast._has_uncertainty
    labels = {
        "cohort_life_expectancy": "Cohort life expectancy",
        "period_life_expectancy": "Period life expectancy",
        "annuity": f"Annuity-due at {valuation.interest_text}",
    }
    form = "{median:.2f} ({lower_95:.2f} to {upper_95:.2f})" if uncertain else "{median:.2f}"
    lines = [
        f"{label}: {'left empty' if math.isnan(headline[key]['median']) else form.format(**headline[key])}"
        for key, label in labels.items()
    ]
    if not math.isnan(risk := annuity["value_at_risk_995"]):
        lines.append(
            f"Its 99.5% value-at-risk: {risk:.2f}; expected shortfall: {annuity['expected_shortfall_995']:.2f}"
        )
    shown = "median and 95% interval" if uncertain else "with no interval, as this method has no uncertainty"
    return "\n".join(
        [
            f"Age {valuation.age} in {valuation.year}, {shown}:",
            *(f"  {line}" for line in lines),
            f"Uncertainty: {forecast._attrs(valuation.year)['uncertainty']}",
            f"Closure: {forecast._closed.statement}",
        ]
    )
