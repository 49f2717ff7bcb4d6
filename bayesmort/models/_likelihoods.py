"""How deaths scatter around the rate. Their symbolic twins are in `_distributions`."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import expit, gammaln, xlog1py, xlogy

from bayesmort.data import DataError, MortalityData


class Likelihood(ABC):
    """A distribution of death counts, with its link and the kind of exposure it needs.

    `predictor` is always the rate on the link's scale, and `rates` are central death rates m.
    """

    name: ClassVar[str]
    linked: ClassVar[str]
    exposure_type: ClassVar[str]
    statement: ClassVar[str]

    @abstractmethod
    def exposure(self, data: MortalityData) -> np.ndarray:
        """Give the exposure that this likelihood counts deaths against, (age, year)."""

    @abstractmethod
    def exposure_from_central(self, central: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Convert central exposure where the deaths are not yet known, keeping their expected number."""

    @abstractmethod
    def link(self, rates: np.ndarray) -> np.ndarray:
        """Turn rates into the predictor."""

    @abstractmethod
    def rates(self, predictor: np.ndarray) -> np.ndarray:
        """Turn the predictor into rates."""

    @abstractmethod
    def moments(self, predictor: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the mean and variance of deaths."""

    @abstractmethod
    def log_density(self, deaths: np.ndarray, predictor: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Give the log-probability of deaths, continued to fractional counts by the gamma function."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, predictor: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Draw deaths."""


class Poisson(Likelihood):
    """Poisson deaths on central exposure, with a log link."""

    name = "poisson"
    linked = "log m"
    exposure_type = "central"
    statement = "deaths ~ Poisson(central exposure * m)"

    def exposure(self, data: MortalityData) -> np.ndarray:
        return data.central_exposure.to_numpy()

    def exposure_from_central(self, central: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return central

    def link(self, rates: np.ndarray) -> np.ndarray:
        return np.log(rates)

    def rates(self, predictor: np.ndarray) -> np.ndarray:
        return np.exp(predictor)

    def moments(self, predictor: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = exposure * np.exp(predictor)
        return mean, mean

    def log_density(self, deaths: np.ndarray, predictor: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        mean = exposure * np.exp(predictor)
        return xlogy(deaths, mean) - mean - gammaln(deaths + 1)

    def simulate(self, rng: np.random.Generator, predictor: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return rng.poisson(exposure * np.exp(predictor))


class Binomial(Likelihood):
    """Binomial deaths on initial exposure, with a logit link."""

    name = "binomial"
    linked = "logit q"
    exposure_type = "initial"
    statement = "deaths ~ Binomial(initial exposure, q), with q = 1 - exp(-m)"

    def exposure(self, data: MortalityData) -> np.ndarray:
        deaths, lives = data.deaths.to_numpy(), data.initial_exposure.to_numpy()
        cells = np.argwhere(data.observed.to_numpy() & (deaths > lives))
        if len(cells):
            listed = "; ".join(
                f"age {data.ages[x]} in {data.years[t]}: {deaths[x, t]:g} of {lives[x, t]:g}" for x, t in cells[:3]
            )
            youngest = data.ages[cells[0, 0]]
            leave_out = f", or --ages {data.ages[0]}-{youngest - 1}" if youngest > data.ages[0] else ""
            raise DataError(
                f"Deaths exceed initial exposure in {len(cells)} cell(s), which a binomial likelihood cannot have "
                f"({listed}{'; ...' if len(cells) > 3 else ''}). Use --likelihood poisson{leave_out}."
            )
        return lives

    def exposure_from_central(self, central: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return central * rates / -np.expm1(-rates)

    def link(self, rates: np.ndarray) -> np.ndarray:
        return rates + np.log(-np.expm1(-rates))

    def rates(self, predictor: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, predictor)

    def moments(self, predictor: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = exposure * expit(predictor)
        return mean, mean * expit(-predictor)

    def log_density(self, deaths: np.ndarray, predictor: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        probability, survivors = expit(predictor), exposure - deaths
        ways = gammaln(exposure + 1) - gammaln(deaths + 1) - gammaln(survivors + 1)
        return ways + xlogy(deaths, probability) + xlog1py(survivors, -probability)

    def simulate(self, rng: np.random.Generator, predictor: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        # A fraction of a life dies with that fraction of the probability, which keeps the mean exact.
        probability, whole = expit(predictor), np.floor(exposure)
        return rng.binomial(whole.astype(np.int64), probability) + rng.binomial(1, (exposure - whole) * probability)


LIKELIHOODS: dict[str, Likelihood] = {likelihood.name: likelihood for likelihood in (Poisson(), Binomial())}
