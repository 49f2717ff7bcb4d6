"""Terms, priors, likelihoods and the named models built from them. Private: import from `bayesmort`."""

from bayesmort.models._named import APC, CBD, M6, M7, M8, AgeCohort, DynamicAPC, LeeCarter, Plat, RenshawHaberman
from bayesmort.models._priors import Prior

__all__ = ["APC", "CBD", "M6", "M7", "M8", "AgeCohort", "DynamicAPC", "LeeCarter", "Plat", "Prior", "RenshawHaberman"]
