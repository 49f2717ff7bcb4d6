"""`DynamicAPC` laid out on a grid, in bases where its prior is independent from one coefficient to the next.

Lasting changes, swings of the drift and passing effects cannot be told apart year by year, and sampling each would
mix badly. So only their sum is sampled. Along the years, cosines diagonalise all three: independent effects, a random
walk, and the running sum of an AR(1) whose two ends are held at zero. Two further modes free those ends. The variance
of each coefficient is then a sum of squared scales, and the forecast splits the sum again where it needs to.
"""

from functools import cached_property

import numpy as np

from bayesmort.data import MortalityData
from bayesmort.models._design import Design
from bayesmort.models._dynamic_terms import Dynamic
from bayesmort.models._specification import Specification

# For each scale, what its square is multiplied by in the variance of each coefficient. The key None is a constant.
type Weights = dict[str | None, np.ndarray]

# More age patterns than this hold under a thousandth of the variance of a local curve.
_PATTERNS_PER_LENGTH, _FURTHER_PATTERNS = 1.1, 2
_LOCAL_SHARE_OF_PASSING = 0.02


class DynamicDesign(Design):
    """The bases of the level, the surface and the cohort effect, and the variances of their coefficients."""

    def __init__(self, specification: Specification, data: MortalityData) -> None:
        super().__init__(specification, data)
        assert specification.dynamic
        self.term: Dynamic = specification.dynamic
        ages = self.age_centres
        # Mortality changes faster with age in childhood and youth, so those ages are set further apart.
        self._distances = ages + 4 * np.log1p(ages) - 12 * np.exp(-ages / 15)
        if self.term.cohort_effect:
            self._check_cohorts_are_distinct("cohort_effect=False")

    def _dimensions(self) -> dict[str, np.ndarray]:
        coords = super()._dimensions() | {
            "level_mode": np.arange(len(self.data.ages)),
            "pattern": np.arange(self.patterns.shape[1]),
            "year_mode": np.arange(len(self.data.years) + 1),
        }
        cohorts = {"birth_year": self.birth_years, "cohort_mode": np.arange(len(self.birth_years))}
        return coords | (cohorts if self.term.cohort_effect else {})

    def centred(self, years: np.ndarray) -> np.ndarray:
        """Count years from the middle of those fitted."""
        return years - self.data.years.mean()

    def _correlation(self, length: float) -> np.ndarray:
        return np.exp(-0.5 * (np.subtract.outer(self._distances, self._distances) / length) ** 2)

    @cached_property
    def patterns(self) -> np.ndarray:
        """Orthonormal curves in age, from the smoothest on, that nearly diagonalise every correlation in age."""
        count = _FURTHER_PATTERNS + round(_PATTERNS_PER_LENGTH * np.ptp(self._distances) / self.term.local_length)
        mixed = self._correlation(self.term.broad_length) + 0.3 * self._correlation(self.term.local_length)
        return _principal_axes(mixed)[1][:, :count]

    @cached_property
    def taper(self) -> np.ndarray:
        """How the long-run drift varies with age: about 1 at age 70, 0 from 110, and 2 in infancy.

        Only its part along the patterns is kept. Nothing could offset the rest, so the data would fix the drift by it.
        """
        ages = self.age_centres
        return self.patterns @ self.patterns.T @ (np.clip((110 - ages) / 40, 0, 1.1) + np.exp(-ages / 10))

    @cached_property
    def spectra(self) -> dict[str, np.ndarray]:
        """The variance along each pattern of a broad, a local and a passing curve with unit sd."""
        lengths = {
            "broad": self.term.broad_length,
            "local": self.term.local_length,
            "passing": self.term.passing_length,
        }
        spectra = {
            name: np.maximum(np.diag(self.patterns.T @ self._correlation(length) @ self.patterns), 1e-9)
            for name, length in lengths.items()
        }
        return spectra | {"passing": spectra["passing"] + _LOCAL_SHARE_OF_PASSING * spectra["local"]}

    @cached_property
    def year_modes(self) -> np.ndarray:
        """Paths that sum to zero, (mode, year): the cosines, then two whose weights add up to next year's swing."""
        count, damping = len(self.data.years), self.term.damping
        cosines = np.sqrt(2 / count) * np.cos(np.pi * np.outer(np.arange(1, count), np.arange(count) + 0.5) / count)
        inner, signs = np.arange(1, count), np.array([[1], [-1]])
        swings = (damping ** (count - inner) + signs * damping**inner) / (1 + signs * damping**count)
        ends = np.cumsum(np.pad(swings, ((0, 0), (1, 0))), axis=1)
        return np.vstack([cosines, ends - ends.mean(axis=1, keepdims=True)])

    @cached_property
    def surface_weights(self) -> Weights:
        """Of the coefficients (pattern, year mode)."""
        count, damping = len(self.data.years), self.term.damping
        angles = np.pi * np.arange(1, count) / count
        walk = 1 / (2 - 2 * np.cos(angles))
        ends = (1 + np.array([1, -1]) * damping**count) / (2 * (1 - damping**2))
        in_time = {
            "volatility": np.append(walk, [0, 0]),
            "wander": np.append(walk / (1 + damping**2 - 2 * damping * np.cos(angles)), ends),
        }
        weights: Weights = {
            f"{name}_{reach}": np.outer(self.spectra[reach], values)
            for name, values in in_time.items()
            for reach in ("broad", "local")
        }
        return weights | {
            "passing_volatility": np.outer(self.spectra["passing"], np.append(np.ones(count - 1), [0, 0]))
        }

    @cached_property
    def level_basis(self) -> tuple[np.ndarray, Weights]:
        """Columns for the level's departure from the typical curve: a wide line, and an integrated walk plus noise."""
        ages, count = self._distances, len(self._distances)
        axes = np.linalg.qr(np.vander(ages - ages.mean(), 2, increasing=True), mode="complete").Q
        # Youth bends the curve far more sharply than old age does.
        sharpness = 1 + 20 * np.exp(-((self.age_centres[1:-1] / 22) ** 2))
        hinges = axes[:, 2:].T @ (
            np.maximum(ages[:, None] - ages[1:-1], 0) * np.sqrt(np.gradient(ages)[1:-1]) * sharpness
        )
        variances, bends = _principal_axes(hinges @ hinges.T)
        weights: Weights = {None: count * (np.arange(count) < 2.0), "level_roughness": np.append([0, 0], variances + 1)}
        return np.hstack([axes[:, :2], axes[:, 2:] @ bends]), weights

    @cached_property
    def cohort_basis(self) -> tuple[np.ndarray, Weights]:
        """Columns for the cohort effect, an AR(1) plus noise."""
        lags = np.abs(np.subtract.outer(self.birth_years, self.birth_years))
        variances, axes = _principal_axes(np.exp(-lags / self.term.cohort_length))
        return axes, {"cohort_spread": variances, "cohort_noise": np.ones(len(variances))}

    def _terms_in(self, draws: dict[str, np.ndarray], year: int, ages: slice) -> np.ndarray:
        values = draws["level"][..., ages] + draws["long_run_drift"][..., ages] * self.centred(np.array(year))
        values += draws["period"][..., year - self.data.years[0]] @ self.patterns[ages].T
        if self.term.cohort_effect:
            values += draws["cohort"][..., year - self.data.ages[ages] - self.birth_years[0]]
        return values


def _principal_axes(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give variances, largest first, and their axes, with signs that do not depend on the machine."""
    variances, axes = np.linalg.eigh(covariance)
    return variances[::-1], (axes * np.copysign(1, axes[:1]))[:, ::-1]
