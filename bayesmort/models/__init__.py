"""Terms, priors, likelihoods and the named models built from them. Private: import from `bayesmort`."""

from bayesmort.models._catalogue import APC, CBD, M6, M7, M8, AgeCohort, DynamicAPC, LeeCarter, Plat, RenshawHaberman
from bayesmort.models._composed import CohortTerm, ComposedModel, LevelTerm, PeriodTerm
from bayesmort.models._li_lee import LiLee
from bayesmort.models._priors import Prior

__all__ = [
    "APC",
    "CBD",
    "M6",
    "M7",
    "M8",
    "AgeCohort",
    "CohortTerm",
    "ComposedModel",
    "DynamicAPC",
    "LeeCarter",
    "LevelTerm",
    "LiLee",
    "PeriodTerm",
    "Plat",
    "Prior",
    "RenshawHaberman",
]
