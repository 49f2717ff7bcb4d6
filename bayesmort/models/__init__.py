"""Terms, priors, likelihoods and the named models built from them. Private: import from `bayesmort`."""

from bayesmort.models._named import CBD, LeeCarter, RenshawHaberman
from bayesmort.models._priors import Prior

__all__ = ["CBD", "LeeCarter", "Prior", "RenshawHaberman"]
