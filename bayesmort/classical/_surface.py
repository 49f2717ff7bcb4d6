"""Projections of methods that work on the rates themselves, with no terms and no parameter draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesmort.classical._baseline import name_cells
from bayesmort.data import DataError, MortalityData
from bayesmort.forecast._projection import JumpOff, Projection
from bayesmort.models._likelihoods import LIKELIHOODS


@dataclass(frozen=True)
class Surface(ABC):
    """Fitted and central future rates. Calling it gives their projection, as a fit asks."""

    name: str
    data: MortalityData
    draws: int

    @abstractmethod
    def central(self, years: np.ndarray) -> np.ndarray:
        """Give m, (age, year): anything but a positive number where the method has left the possible."""

    def shocks(self, projection: Projection, horizon: int) -> np.ndarray:
        """Give draws of the rates over the central ones in the years after the data, (draw, age, year)."""
        raise NotImplementedError

    @property
    def source(self) -> str:
        """What the draws vary in."""
        return "future paths of the rates"

    def __call__(self, seed: int, jump_off: JumpOff, central: bool) -> Projection:
        return SurfaceProjection(self, 1 if central else self.draws, seed, jump_off)


class SurfaceProjection(Projection):
    """Refuses any rate that is asked for and is not a possible one."""

    def __init__(self, surface: Surface, draws: int, seed: int, jump_off: JumpOff) -> None:
        data = surface.data
        super().__init__(surface.name, data, LIKELIHOODS["poisson"], (1, draws), seed, jump_off)
        self._surface = surface
        self._shocks = np.ones((draws, len(data.ages), 0))
        self._jump = np.ones((len(data.ages), 1))
        if jump_off == "observed":
            crude = data._crude_rates().to_numpy()
            if (unusable := ~(crude > 0) & (data.years == data.years[-1])).any():
                raise DataError(
                    f"The forecast cannot start from the observed rates: there are no deaths at "
                    f"{name_cells(data, unusable)}. Use the jump-off 'fitted'."
                )
            self._jump = crude[:, -1:] / self.rates(data.years[-1:])[0, 0]

    def uncertainty(self, future: bool) -> list[str]:
        return [self._surface.source] if future and self.draws_shape[1] > 1 else []

    def extend(self, last_year: int) -> None:
        horizon = int(last_year - self.data.years[-1])
        if self.draws_shape[1] > 1 and horizon > self._shocks.shape[-1]:
            self._shocks = self._surface.shocks(self, horizon)

    def rates(self, years: np.ndarray, ages: slice = slice(None)) -> np.ndarray:
        ahead = years - self.data.years[-1]
        with np.errstate(all="ignore"):
            central = (self._surface.central(years) * np.where(ahead > 0, self._jump, 1))[ages]
        rates = np.tile(central, (*self.draws_shape, 1, 1))
        if self.draws_shape[1] > 1 and ahead.max() > 0:
            self.extend(years.max())
            for column in np.flatnonzero(ahead > 0):
                rates[0, :, :, column] *= self._shocks[:, ages, ahead[column] - 1]
        if (impossible := ~((rates > 0) & (rates < np.inf)).all(axis=(0, 1))).any():
            column, row = np.argwhere(impossible.T)[0]
            raise DataError(
                f"{self.name} gives a probability of death outside (0, 1) at age {self.data.ages[ages][row]} in "
                f"{years[column]}, which this value needs. Use a shorter horizon and period values, or a method that "
                "stays in range, such as one on the logit scale."
            )
        return rates
