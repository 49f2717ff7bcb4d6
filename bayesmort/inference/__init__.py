"""Starting values, the sampler, diagnostics, the fit and its file. Private: import from `bayesmort`."""

from bayesmort.inference._diagnostics import ConvergenceWarning, Diagnostics
from bayesmort.inference._fit import Fit, load

__all__ = ["ConvergenceWarning", "Diagnostics", "Fit", "load"]
