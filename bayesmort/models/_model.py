"""What every model can do."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar, TypedDict

from bayesmort.data import DataError, MortalityData
from bayesmort.data._errors import require_whole, unknown_choice
from bayesmort.data._labels import as_ranges
from bayesmort.models._age_curves import Shock
from bayesmort.models._design import Design
from bayesmort.models._dynamic_design import DynamicDesign
from bayesmort.models._priors import Prior
from bayesmort.models._specification import Specification
from bayesmort.models._terms import Term

if TYPE_CHECKING:
    import pymc as pm

    from bayesmort.inference import Fit


class Options(TypedDict, total=False):
    """What every named model takes besides its own options."""

    priors: Mapping[str, Prior] | None
    exclude_years: Iterable[int]
    shock_years: Iterable[int]


class Description:
    """A model of one population or of several: immutable, and with no data in it."""

    __slots__ = ("_specification",)
    _name: ClassVar[str]

    def __init__(self, terms: tuple[Term, ...], likelihood: str, options: Options) -> None:
        known = [
            *Options.__annotations__,
            *(name for name in inspect.signature(type(self)).parameters if name != "options"),
        ]
        for name in options:
            if name not in known:
                raise unknown_choice(f"option of {self._name}:", name, known)
        priors = options.get("priors") or {}
        if not isinstance(priors, Mapping):
            raise DataError("priors must map parameter names to priors, as in {'drift': Prior('Normal', ...)}.")
        excluded, shocks = (checked_years(name, options.get(name, ())) for name in ("exclude_years", "shock_years"))
        if both := set(excluded) & set(shocks):
            raise DataError(f"{as_ranges(both)} cannot be both excluded and a shock year. Choose one.")
        terms = (*terms, Shock(shocks)) if shocks else terms
        self._specification = Specification(self._name, terms, likelihood, tuple(sorted(priors.items())), excluded)

    @property
    def likelihood(self) -> str:
        """The name of the likelihood."""
        return self._specification.likelihood_name

    def _design(self, data: MortalityData) -> Design:
        return (DynamicDesign if self._specification.dynamic else Design)(self._specification, data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Description) and self._specification == other._specification

    def __hash__(self) -> int:
        return hash(self._specification)

    def __repr__(self) -> str:
        specification = self._specification
        return "\n".join(
            [
                specification.name,
                *(f"  {line}" for line in specification.equations()),
                "Priors (replace with priors={name: Prior(...)}, on the parameter's own scale)",
                *(f"  {line}" for line in specification.prior_lines()),
                "Next: .fit(data), or .build(data) for the PyMC model",
            ]
        )


class Model(Description):
    """A model of one population."""

    __slots__ = ()

    def build(self, data: MortalityData) -> pm.Model:
        """Give the PyMC model, for those who sample or extend it themselves.

        Parameters
        ----------
        data : MortalityData

        Returns
        -------
        pymc.Model
            Its observed variable is `deaths`, over the dimension `cell`: the observed cells, age by age.
        """
        from bayesmort.models._graph import build_graph

        design = self._design(data)
        return build_graph(design, self._specification.priors(design.age_centres))

    def fit(
        self,
        data: MortalityData,
        *,
        draws: int = 1000,
        tune: int = 300,
        chains: int = 4,
        cores: int | None = None,
        random_seed: int | None = None,
        progressbar: bool = True,
    ) -> Fit:
        """Sample the posterior.

        A run that fails the verdict is repeated up to three times, with smaller steps or longer chains.

        Parameters
        ----------
        data : MortalityData
        draws, tune : int
            Draws kept, and warm-up draws, in each chain.
        chains : int
            At least two are needed for a verdict.
        cores : int, optional
            Chains run at once; as many as the machine allows by default. It does not affect the draws.
        random_seed : int, optional
            Drawn afresh by default, and kept in the fit.
        progressbar : bool
            Whether to show progress, on standard error.

        Returns
        -------
        Fit

        Warns
        -----
        ConvergenceWarning
            If the last run fails the verdict too.
        DataWarning
            If some age has no deaths or no data, there are few years, or some year is unlike the others.
        """
        # The one import against the grain: inference is built on models, and this method is its front door.
        from bayesmort.inference._fit import fit_model
        from bayesmort.inference._settings import SamplerSettings

        return fit_model(self, data, SamplerSettings.checked(draws, tune, chains, cores, random_seed, progressbar))


def checked_years(name: str, years: object) -> tuple[int, ...]:
    """Give a user's list of years, sorted."""
    if isinstance(years, str) or not isinstance(years, Iterable):
        raise DataError(f"{name} must list each year, as in [2020, 2021, 2022], but is {years!r}.")
    return tuple(sorted({require_whole(f"Each of {name}", year, 0, 9999) for year in years}))
