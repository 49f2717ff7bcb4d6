"""A model's terms as one vector of parameters, with their constraints and the normal equations."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import xarray as xr

from bayesmort.data import DataError
from bayesmort.data._labels import as_ranges
from bayesmort.models._design import Design
from bayesmort.models._terms import Indexed, Period


@dataclass(frozen=True)
class Curve:
    """One named curve of the model, over the ages, years or years of birth that have cells."""

    name: str
    dim: str
    labels: np.ndarray
    # Its place in the vector, and for each cell the position along the curve.
    span: slice
    cells: np.ndarray


def index_name(term: Indexed) -> str:
    """Name a term's index."""
    return term.name("period") if isinstance(term, Period) else "cohort"


class Layout:
    """The parameters that some cells determine.

    Each cell touches one element of each curve. Two curves along one axis therefore meet in a diagonal block of the
    normal equations, and two along different axes in a block with one cell to an entry: no design matrix is formed.
    """

    def __init__(self, design: Design, used: np.ndarray, cohort_degree: int) -> None:
        self.design, self.used, self.cohort_degree = design, used, cohort_degree
        specification, data = design.specification, design.data
        self.rows, self.columns = np.nonzero(used)
        ages, years = data.ages[self.rows], data.years[self.columns]
        self.deaths = data.deaths.to_numpy()[used]
        self.exposure = design.on_surface(design.exposure, np.nan)[used]
        dims = {"level": "age"} | {term.name("loading"): "age" for term in specification.indexed}
        dims |= {term.name("period"): "year" for term in specification.periods} | {"cohort": "birth_year"}
        self.curves: dict[str, Curve] = {}
        self.size = 0
        for name in specification.curves():
            labels, cells = np.unique({"age": ages, "year": years}.get(dims[name], years - ages), return_inverse=True)
            self.curves[name] = Curve(name, dims[name], labels, slice(self.size, self.size + len(labels)), cells)
            self.size += len(labels)
        self.terms = specification.indexed
        self._places = {name: curve.span.start + curve.cells for name, curve in self.curves.items()}
        self._fixed = {term: term.shape(design.age_centres)[self.rows] for term in self.terms if not term.is_free}
        self._pairs = list(combinations_with_replacement(self.curves, 2))
        self._entries = {(a, b): self._places[a] * self.size + self._places[b] for a, b in self._pairs}
        self.loadings = [self.curves[term.name("loading")] for term in self.terms if term.is_free]
        self.constraints = self._constraints()

    def _constraints(self) -> np.ndarray:
        """Give the sums that no step may change, one to a row."""
        specification = self.design.specification
        sums = [(curve, np.ones(len(curve.labels))) for curve in self.loadings]
        if specification.level:
            periods = (self.curves[index_name(term)] for term in specification.periods)
            sums += [(curve, np.ones(len(curve.labels))) for curve in periods]
        if specification.cohort:
            curve = self.curves["cohort"]
            born = (curve.labels - curve.labels.mean()) / len(curve.labels)
            # By their cells, as in the Bayesian model.
            sums += [(curve, np.bincount(curve.cells) * born**power) for power in range(self.cohort_degree + 1)]
        rows = np.zeros((len(sums), self.size))
        for row, (curve, weights) in zip(rows, sums, strict=True):
            row[curve.span] = weights
        return rows

    def derivatives(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Give, for each curve, the derivative of each cell's predictor by the element that it touches."""
        found = {"level": np.ones(len(self.rows))} if "level" in self.curves else {}
        for term in self.terms:
            if term.is_free:
                found[term.name("loading")] = values[self._places[index_name(term)]]
            found[index_name(term)] = values[self._places[term.name("loading")]] if term.is_free else self._fixed[term]
        return found

    def predictor(self, values: np.ndarray) -> np.ndarray:
        """Evaluate the terms in each cell."""
        total = values[self._places["level"]] if "level" in self.curves else np.zeros(len(self.rows))
        for term in self.terms:
            loading = values[self._places[term.name("loading")]] if term.is_free else self._fixed[term]
            total += loading * values[self._places[index_name(term)]]
        return total

    def gradient(self, derivatives: dict[str, np.ndarray], scores: np.ndarray) -> np.ndarray:
        """Give J' scores."""
        return np.concatenate([np.bincount(c.cells, scores * derivatives[name]) for name, c in self.curves.items()])

    def information(self, derivatives: dict[str, np.ndarray], weights: np.ndarray) -> np.ndarray:
        """Give J' W J."""
        upper = np.zeros((self.size, self.size))
        for first, second in self._pairs:
            one, other = self.curves[first], self.curves[second]
            products = weights * derivatives[first] * derivatives[second]
            if one.dim == other.dim:
                sums = np.bincount(one.cells, products)
                np.fill_diagonal(upper[one.span, other.span], sums / 2 if one is other else sums)
            else:
                upper.ravel()[self._entries[first, second]] = products
        return upper + upper.T

    def curvature(self, scores: np.ndarray) -> np.ndarray:
        """Give what the products of loading and index take from the information in the exact Hessian."""
        upper = np.zeros((self.size, self.size))
        for term in self.terms:
            if term.is_free:
                upper.ravel()[self._entries[term.name("loading"), index_name(term)]] = scores
        return upper + upper.T

    def variances(self, derivatives: dict[str, np.ndarray], covariance: np.ndarray) -> np.ndarray:
        """Give the diagonal of J C J'."""
        flat = covariance.ravel()
        parts = [(2 - (a == b)) * derivatives[a] * derivatives[b] * flat[self._entries[a, b]] for a, b in self._pairs]
        return np.sum(parts, axis=0)

    def roughness(self) -> np.ndarray:
        """Give the matrix of the squared second differences of the smooth loadings, each scaled to sum to 1."""
        matrix, ages = np.zeros((self.size, self.size)), self.design.age_centres
        gaps = np.diff(ages) / np.median(np.diff(ages))
        bends = np.diff(np.diff(np.eye(len(ages)), axis=0) / gaps[:, None], axis=0)
        for term in self.terms:
            if term.loading == "smooth":
                span = self.curves[term.name("loading")].span
                matrix[span, span] = bends.T @ bends / term.shape(ages).sum() ** 2
        return matrix

    def refuse_unseen(self, counted: bool) -> None:
        """Refuse ages with no data and, if deaths are `counted`, any parameter whose optimum is at infinity."""
        data = self.design.data
        for curve in self.curves.values():
            if curve.dim == "age" and len(curve.labels) < len(data.ages):
                raise DataError(
                    f"There are no data at age {as_ranges(np.setdiff1d(data.ages, curve.labels))}, so {curve.name} has "
                    "no estimate there. Narrow --ages, or use the Bayesian model, which borrows from other ages."
                )
            if counted and (deathless := curve.labels[np.bincount(curve.cells, self.deaths) == 0]).size:
                where, remedy = {
                    "age": ("at age", "Narrow --ages"),
                    "year": ("in", "Use --exclude-years"),
                    "birth_year": ("among those born in", "Leave out the thinnest cohorts with clipped_cohorts"),
                }[curve.dim]
                raise DataError(
                    f"There are no deaths {where} {as_ranges(deathless)}, so the likelihood has no maximum. "
                    f"{remedy}, or use the Bayesian model."
                )

    def labelled(self, values: np.ndarray) -> xr.Dataset:
        """Name the curves of vectors, (draw, parameter), on the model's whole grid: NaN where there is no estimate."""
        coords, curves = self.design.coords, {}
        for name, curve in self.curves.items():
            whole = np.full((len(values), len(coords[curve.dim])), np.nan)
            whole[:, np.searchsorted(coords[curve.dim], curve.labels)] = values[:, curve.span]
            curves[name] = xr.DataArray(whole, {curve.dim: coords[curve.dim]}, ("draw", curve.dim))
        return xr.Dataset(curves)
