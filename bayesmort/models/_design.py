"""A model's terms laid out on the grid of one data set."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayesmort.data import DataError, MortalityData
from bayesmort.data._labels import age_label
from bayesmort.models._specification import COMPOSED, Specification
from bayesmort.models._terms import Cohort, Indexed, mimicked_degree

_FEWEST_YEARS = 3
_FEWEST_AGES = 2
# An open group is placed where a five-year group with the same first age would be.
OPEN_GROUP_WIDTH = 5


class Design:
    """The observed cells, their indices and the fixed parts of the terms. Refuses data the model cannot take."""

    def __init__(self, specification: Specification, data: MortalityData) -> None:
        if not isinstance(data, MortalityData):
            raise DataError(f"A model needs MortalityData, not {type(data).__name__}. See MortalityData.from_frame.")
        self.specification = specification
        self.likelihood = specification.likelihood
        self.data = data
        self.observed = data.observed.to_numpy() & ~np.isin(data.years, specification.excluded_years)
        shocks = specification.shock.years if specification.shock else ()
        self.shock_years = data.years[np.isin(data.years, shocks) & self.observed.any(axis=0)]
        self.age_index, self.year_index = np.nonzero(self.observed)
        self.deaths = data.deaths.to_numpy()[self.observed]
        self.exposure = self.likelihood.exposure(data)[self.observed]
        self.age_centres = data.ages + (np.nan_to_num(data.age_widths, posinf=OPEN_GROUP_WIDTH) - 1) / 2
        self.birth_years = np.arange(data.years[0] - data.ages[-1], data.years[-1] - data.ages[0] + 1)
        self.cohort_index = data.years - data.ages[:, None] - self.birth_years[0]
        self._check_size()
        self._check_loadings()
        if specification.cohort:
            self._check_cohorts_are_distinct("a model with no cohort term")

    def _check_size(self) -> None:
        ordinary = self.observed & ~np.isin(self.data.years, self.shock_years)
        ages, years = ordinary.any(axis=1).sum(), ordinary.any(axis=0).sum()
        curved = any(term.loading in ("quadratic", "young", "smooth") for term in self.specification.indexed)
        if ages < _FEWEST_AGES + curved or years < _FEWEST_YEARS:
            raise DataError(
                f"{self.specification.name} needs data for at least {_FEWEST_AGES + curved} ages and {_FEWEST_YEARS} "
                f"years besides any shock years, but there are {ages} and {years}. Widen --ages or --years."
            )
        if not self.deaths.any():
            raise DataError("There are no deaths in the data, so a fit would only repeat the priors. Check the column.")

    def _check_loadings(self) -> None:
        ages, specification = self.age_centres[self.observed.any(axis=1)], self.specification
        fixed = [term.shape(ages) for term in specification.periods if not term.is_free]
        vanishing = specification.cohort and not specification.cohort.shape(ages).any()
        if vanishing or (fixed and np.linalg.matrix_rank(fixed) < len(fixed)):
            raise DataError(
                f"At ages {self.data._age_range()}, a loading of the model is zero, or a combination of the others, so "
                "its index cannot be estimated. Remove that term, or widen --ages."
            )
        cohort, exact = specification.cohort, [term for term in specification.periods if not term.is_free]
        if cohort and not cohort.is_free and specification.name == COMPOSED:
            degree = mimicked_degree(bool(specification.level), exact, cohort, ages)
            if degree > cohort.degree:
                raise DataError(
                    f"At ages {self.data._age_range()}, the other terms can mimic a cohort effect of degree {degree}, "
                    f"so the data cannot settle the forecast. Give the cohort term free_of_degree={degree}."
                )

    def _check_cohorts_are_distinct(self, instead: str) -> None:
        data = self.data
        reason = f"{self.specification.name} follows each year of birth, so it needs single ages and single years, but"
        wide = np.flatnonzero(data.age_widths != 1)
        if wide.size:
            group = age_label(data.ages[wide[0]], data.age_widths[wide[0]])
            only_last = wide[0] == len(data.ages) - 1
            remedy = f"Leave it out with --ages {data.ages[0]}-{data.ages[-1] - 1}, or use" if only_last else "Use"
            raise DataError(f"{reason} the age group {group} mixes cohorts. {remedy} {instead}.")
        step = np.gcd.reduce(np.diff(np.unique(self.year_index)))
        if step > 1:
            raise DataError(f"{reason} the years are {step} apart. Use {instead}.")

    @cached_property
    def coords(self) -> dict[str, np.ndarray]:
        """The named dimensions. Cells run age by age."""
        return self._dimensions()

    def _dimensions(self) -> dict[str, np.ndarray]:
        data = self.data
        coords = {"age": data.ages, "year": data.years, "cell": np.arange(len(self.deaths))}
        if cohort := self.specification.cohort:
            coords["birth_year"] = self.birth_years
            if cohort.integrated:
                coords["birth_step"] = self.birth_years[1:]
        if any(term.loading == "smooth" for term in self.specification.indexed):
            coords["bend"] = data.ages[1:-1]
        return coords | ({"shock_year": self.shock_years} if self.shock_years.size else {})

    def on_surface(self, values: np.ndarray, missing: float) -> np.ndarray:
        """Spread one value for each observed cell over the grid, (age, year)."""
        surface = np.full(self.observed.shape, missing, dtype=float)
        surface[self.observed] = values
        return surface

    def label_cells(self, values: np.ndarray) -> xr.DataArray:
        """Label one value for each observed cell, or draws of them."""
        coords = {
            "cell": self.coords["cell"],
            "cell_age": ("cell", self.data.ages[self.age_index]),
            "cell_year": ("cell", self.data.years[self.year_index]),
        }
        dims = ("chain", "draw", "cell")[-values.ndim :]
        draws = {dim: np.arange(size) for dim, size in zip(dims[:-1], values.shape, strict=False)}
        return xr.DataArray(values, dims=dims, coords=coords | draws)

    def cohort_bases(self, term: Cohort) -> tuple[np.ndarray, np.ndarray]:
        """Split the space of the cohorts' AR(1) into orthonormal columns: the directions held at zero, and the rest.

        Cohorts count by their observed cells; otherwise a trend could hide in the barely seen corners.
        """
        cells = np.bincount(self.cohort_index[self.observed], minlength=len(self.birth_years))
        powers = np.vander(np.linspace(-1, 1, len(cells)), term.degree + 1)
        held = cells[:, None] * powers
        if term.integrated:
            # Steps do not set the level, and each one moves all later cohorts.
            contrasts = cells[:, None] * (powers - np.average(powers, axis=0, weights=cells))[:, :-1]
            held = np.cumsum(contrasts[::-1], axis=0)[::-1][1:]
        basis = np.linalg.qr(held, mode="complete").Q
        return basis[:, : held.shape[1]], basis[:, held.shape[1] :]

    def smooth_basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Give a line over the ages, and columns that turn independent normals into an integrated random walk.

        The walk is free of level and line. Both have a mean square of one.
        """
        ages = self.age_centres
        tilt = (ages - ages.mean()) / ages.std()
        hinges = np.maximum(ages[:, None] - ages[1:-1], 0) * np.sqrt(np.gradient(ages)[1:-1])
        hinges -= hinges.mean(axis=0) + np.outer(tilt, tilt @ hinges) / len(ages)
        return tilt, hinges / np.sqrt((hinges**2).sum(axis=1).mean())

    def loading(self, term: Indexed, parameters: xr.Dataset) -> np.ndarray:
        """Give a term's loading, with age last."""
        return parameters[term.name("loading")].to_numpy() if term.is_free else term.shape(self.age_centres)

    def dispersion(self, parameters: xr.Dataset) -> np.ndarray:
        """Give the likelihood's dispersion, (chain, draw, 1); zero if it has none."""
        if self.likelihood.parameters:
            return parameters["dispersion"].to_numpy()[..., None]
        return np.zeros((parameters.sizes["chain"], parameters.sizes["draw"], 1))

    def predictor(self, parameters: xr.Dataset, years: np.ndarray, ages: slice = slice(None)) -> np.ndarray:
        """Evaluate the terms for draws of the parameters: (chain, draw, age, year). `ages` picks by position."""
        # Looking a variable up in a dataset takes longer than the arithmetic for one year.
        draws = {str(name): variable.data for name, variable in parameters.variables.items()}
        surface = np.zeros((parameters.sizes["chain"], parameters.sizes["draw"], len(self.data.ages[ages]), len(years)))
        # Year by year, so that no temporary is as large as the surface.
        for position, year in enumerate(years):
            values = self._terms_in(draws, year, ages)
            if year in self.shock_years:
                values = values + draws["shock"][..., np.searchsorted(self.shock_years, year), ages]
            surface[..., position] = values
        return surface

    def _terms_in(self, draws: dict[str, np.ndarray], year: int, ages: slice) -> np.ndarray:
        values: Any = draws["level"][..., ages] if self.specification.level else 0.0
        for term in self.specification.indexed:
            loading = draws[term.name("loading")] if term.is_free else term.shape(self.age_centres)
            if isinstance(term, Cohort):
                index = draws["cohort"][..., year - self.data.ages[ages] - self.birth_years[0]]
            else:
                index = draws[term.index_name][..., year - self.data.years[0], None]
            values = values + loading[..., ages] * index
        return values

    def cell_predictor(self, parameters: xr.Dataset) -> np.ndarray:
        """Evaluate the terms in the observed cells: (chain, draw, cell)."""
        return self.predictor(parameters, self.data.years)[..., self.observed]
