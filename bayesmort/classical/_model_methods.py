"""The models of the family, estimated by maximum likelihood or by least squares."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal

from bayesmort.classical._adjustment import ADJUSTMENTS
from bayesmort.classical._arima import RANDOM_WALK, Order
from bayesmort.classical._baseline import DEFAULT_DRAWS, Baseline
from bayesmort.classical._estimation import Weights
from bayesmort.classical._fitting_period import FITTING_PERIODS
from bayesmort.classical._layout import index_name
from bayesmort.classical._model_fit import ModelFit
from bayesmort.classical._replicates import SOURCES
from bayesmort.data import DataError, MortalityData
from bayesmort.data._errors import check_number, flag, require_whole
from bayesmort.data._labels import as_ranges
from bayesmort.forecast._projection import JumpOff, check_jump_off
from bayesmort.models._age_curves import Level, Shock
from bayesmort.models._model import Model
from bayesmort.models._specification import Specification
from bayesmort.models._terms import Cohort, Period

_HELD = {0: "level", 1: "level and trend", 2: "level, trend and curvature"}
_PARAMETERS = """

    Parameters
    ----------
    model
        A single-population model, such as `LeeCarter()`. Its options hold here too: excluded and shock years are
        left out, smooth loadings get a penalty, and the processes of its indices are fitted to their estimates.
    intervals : {"index", "none", "fisher", "poisson_bootstrap", "residual_bootstrap"}
        What forecasts vary in: the future of the indices alone; nothing; or the parameters as well, with the
        processes re-estimated in each replicate.
    draws : int
        Future paths, and replicates.
    index : {"random_walk", "arima"} or (p, 1, q)
        The process of each period index, always with drift. "arima" chooses p and q, up to 2, by AIC.
    clipped_cohorts : int
        Leave out this many of the oldest and of the youngest cohorts, which have few cells.
    hold_cohort_trend : bool
        Hold Renshaw-Haberman's cohort effect free of trend, as the Bayesian model does. This restricts the fit, but
        it converges far more often.
    smoothing : float, optional
        The weight of the squared second differences of smooth loadings; by default chosen by cross-validation.
    adjustment : {"deaths", "life_expectancy", "deviance"}, optional
        Re-fit Lee-Carter's index in each year: to total deaths (Lee-Carter), to life expectancy (Lee-Miller), or
        by the deviance (Booth-Maindonald-Smith).
    adjustment_age : int, optional
        The age of that life expectancy; the youngest by default.
    fitting_period : {"deviance_ratio", "r_squared"}, optional
        Choose Lee-Carter's first year, by Booth-Maindonald-Smith's rule or by Denuit-Goderniaux's.
    jump_off : {"fitted", "observed"}
        The default of the forecasts.
"""


@dataclass(frozen=True, repr=False)
class ModelMethod(Baseline):
    """What the two ways to estimate a model share."""

    model: Model
    _: KW_ONLY
    intervals: Literal["index", "none", "fisher", "poisson_bootstrap", "residual_bootstrap"] = "index"
    draws: int = DEFAULT_DRAWS
    index: Literal["random_walk", "arima"] | tuple[int, int, int] = "random_walk"
    clipped_cohorts: int = 0
    hold_cohort_trend: bool = False
    smoothing: float | None = None
    adjustment: Literal["deaths", "life_expectancy", "deviance"] | None = None
    adjustment_age: int | None = None
    fitting_period: Literal["deviance_ratio", "r_squared"] | None = None
    jump_off: JumpOff = "fitted"

    def __post_init__(self) -> None:
        self._check_model()
        self._check_choice("intervals", ("index", "none", *SOURCES))
        self._check_choice("adjustment", (None, *ADJUSTMENTS))
        self._check_choice("fitting_period", (None, *FITTING_PERIODS))
        self._check_draws()
        self._check_whole("clipped_cohorts", 0, 100)
        check_jump_off(self.jump_off)
        if isinstance(self.index, tuple | list) and len(self.index) == 3 and self.index[1] == 1:
            self._settle("index", tuple(require_whole("Each order of index", order, 0, 5) for order in self.index))
        elif self.index not in ("random_walk", "arima"):
            raise DataError(f"index must be 'random_walk', 'arima' or an order (p, 1, q), but is {self.index!r}.")
        if self.adjustment_age is not None:
            self._check_whole("adjustment_age", 0, 150)
        if self.smoothing is not None:
            check_number("smoothing", self.smoothing)
            self._settle("smoothing", float(self.smoothing))
        flag("hold_cohort_trend", self.hold_cohort_trend)
        self._check_options_apply()

    if TYPE_CHECKING:

        def fit(self, data: MortalityData, *, random_seed: int | None = None) -> ModelFit:
            """Tell type checkers which kind of fit this is."""

    def _check_model(self) -> None:
        if not isinstance(self.model, Model):
            found = f"the class {self.model.__name__}" if isinstance(self.model, type) else type(self.model).__name__
            raise DataError(f"{type(self).__name__} needs a model of one population, such as LeeCarter(), not {found}.")
        specification = self.model._specification
        if not all(isinstance(term, Level | Period | Cohort | Shock) for term in specification.terms):
            raise DataError(f"{specification.name} is defined by its priors, and has no classical estimate. Use .fit.")
        if specification.replaced_priors:
            raise DataError("A classical estimate uses no priors. Leave them out, or fit the Bayesian model.")

    def _check_options_apply(self) -> None:
        specification = self._specification
        periods, name = specification.periods, specification.name
        one_index = specification.level and len(periods) == 1 and not specification.cohort
        smooth = any(term.loading == "smooth" for term in specification.indexed)
        faults = {
            f"adjustment and fitting_period are for Lee-Carter, not {name}": (
                (self.adjustment or self.fitting_period) and not one_index
            ),
            "adjustment_age is for the adjustment 'life_expectancy'": (
                self.adjustment_age is not None and self.adjustment != "life_expectancy"
            ),
            "An adjusted index has no Fisher information, and needs a bootstrap": (
                self.adjustment and self.intervals == "fisher"
            ),
            "An adjustment is for the Poisson or binomial likelihood": (
                self.adjustment and specification.likelihood.parameters
            ),
            "smoothing is for a model with smooth_loadings": self.smoothing and not smooth,
            f"hold_cohort_trend is for a cohort effect, which {name} lacks": (
                self.hold_cohort_trend and not specification.cohort
            ),
            f"index is for a period index, which {name} lacks": self.index != "random_walk" and not periods,
            "index and the model's autocorrelated_steps both set the process": (
                self.index != "random_walk" and any(term.autocorrelated for term in periods)
            ),
        }
        for fault, found in faults.items():
            if found:
                raise DataError(f"{fault}. Leave that option out.")

    @property
    @abstractmethod
    def _weights(self) -> Weights:
        """The weights of least squares, or None for maximum likelihood."""

    @property
    def _specification(self) -> Specification:
        """The model, its shock years excluded: with a free excess at each age, they say nothing of the other terms."""
        given = self.model._specification
        left_out = tuple(sorted({*given.excluded_years, *(given.shock.years if given.shock else ())}))
        terms = tuple(term for term in given.terms if not isinstance(term, Shock))
        return replace(given, terms=terms, excluded_years=left_out)

    @property
    def _cohort_degree(self) -> int:
        """The degree of the polynomial that the cohort effect is held free of."""
        cohort, periods = self._specification.cohort, self._specification.periods
        if cohort is None or self.hold_cohort_trend:
            return max(cohort.degree, 1) if cohort else 0
        # Only a constant loading takes over a cohort trend exactly; elsewhere holding it would restrict the fit.
        restricts = any(term.is_free for term in periods) and all(term.loading != "constant" for term in periods)
        return 0 if cohort.degree == 1 and restricts else cohort.degree

    def _orders(self) -> dict[str, Order | None]:
        """Give the process of each index; None where AIC chooses."""
        chosen = Order(*self.index, 1) if isinstance(self.index, tuple) else RANDOM_WALK
        orders = {
            index_name(term): Order(1, 1, 0, 1) if term.autocorrelated else None if self.index == "arima" else chosen
            for term in self._specification.periods
        }
        if cohort := self._specification.cohort:
            trending = self._cohort_degree < cohort.degree
            drifts = self._cohort_degree == 0
            orders["cohort"] = Order(1, 1, 0, int(drifts)) if cohort.integrated else Order(1, 0, 0, 2 * trending)
        return orders

    @property
    def _name(self) -> str:
        specification = self._specification
        estimator = {
            None: f"{specification.likelihood.label} maximum likelihood",
            "equal": "least squares",
            "deaths": "least squares weighted by deaths",
        }[self._weights]
        at_age = "" if self.adjustment_age is None else f" at {self.adjustment_age}"
        details = [
            any(term.loading == "smooth" for term in specification.indexed) and "smooth loadings",
            self.adjustment and f"index re-fitted to {ADJUSTMENTS[self.adjustment]}{at_age}",
            self.fitting_period and f"{FITTING_PERIODS[self.fitting_period]} fitting period",
            self.index == "arima" and "ARIMA by AIC",
            isinstance(self.index, tuple) and str(Order(*self.index, 1)),
            self.hold_cohort_trend and "no cohort trend",
            self.clipped_cohorts and f"{self.clipped_cohorts} cohorts clipped",
            SOURCES.get(self.intervals, self.intervals == "none" and "no intervals"),
        ]
        return ", ".join([f"{specification.name} by {estimator}", *(str(detail) for detail in details if detail)])

    def _equations(self) -> list[str]:
        specification = self._specification
        predictor = " + ".join(term.formula() for term in specification.terms)
        lines = [] if self._weights else [specification.likelihood.statement]
        lines.append(f"{specification.likelihood.linked}[x,t] = {predictor}{' + error' if self._weights else ''}")
        for term in specification.indexed:
            if term.is_free:
                penalty = ", with a penalty on its second differences" if term.loading == "smooth" else ""
                lines.append(
                    f"{term.name('loading')} {'sums to' if isinstance(term, Period) else 'averages'} 1{penalty}"
                )
        held = _HELD.get(self._cohort_degree, f"a polynomial of degree {self._cohort_degree}")
        for name, order in self._orders().items():
            constraint = f", free of {held}" if name == "cohort" else ", summing to 0" if specification.level else ""
            lines.append(f"{name} is {order or 'ARIMA(p,1,q) with drift, chosen by AIC'}{constraint}")
        left_out = specification.excluded_years
        return lines + ([f"excluded and shock years, left out: {as_ranges(left_out)}"] if left_out else [])

    def _fit(self, data: MortalityData, seed: int) -> ModelFit:
        from bayesmort.classical._model_fitting import fit_model

        return fit_model(self, data, seed)


@dataclass(frozen=True, repr=False)
class MaximumLikelihood(ModelMethod):
    """A model of the family by maximum likelihood, as in StMoMo. Its fit is a `ModelFit`."""

    @property
    def _weights(self) -> Weights:
        return None


@dataclass(frozen=True, repr=False, kw_only=True)
class LeastSquares(ModelMethod):
    """A model of the family by least squares on log m or logit q. Its fit is a `ModelFit`.

    Lee-Carter on a complete table is the SVD; gaps, weights and penalties take Newton-Raphson. CBD is a line
    through each year.
    """

    weights: Literal["equal", "deaths"] = "equal"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_choice("weights", ("equal", "deaths"))
        if self._specification.likelihood.parameters:
            raise DataError(
                "Least squares estimates no dispersion. Use the likelihood poisson or binomial for its link."
            )

    @property
    def _weights(self) -> Weights:
        return self.weights


MaximumLikelihood.__doc__ = f"{MaximumLikelihood.__doc__}{_PARAMETERS}"
LeastSquares.__doc__ = f"""{(LeastSquares.__doc__ or "").rstrip()}{_PARAMETERS}    weights : {{"equal", "deaths"}}
        With deaths as weights (Wilmoth), cells with none are left out.
"""
