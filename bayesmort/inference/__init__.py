"""Starting values, the sampler, diagnostics, the fit and its file. Private: import from `bayesmort`."""

from bayesmort.inference._diagnostics import ConvergenceWarning, Diagnostics
from bayesmort.inference._fit import Fit
from bayesmort.inference._joint_fit import JointFit
from bayesmort.inference._load import load

__all__ = ["ConvergenceWarning", "Diagnostics", "Fit", "JointFit", "load"]
