"""Opening a saved fit."""

from os import PathLike
from pathlib import Path

from bayesmort.inference import _file
from bayesmort.inference._diagnostics import warn_unless_converged
from bayesmort.inference._fit import Fit
from bayesmort.inference._joint_fit import JointFit


def load(path: str | PathLike[str]) -> Fit | JointFit:
    """Read a fit that `save` wrote. The file runs no code.

    Parameters
    ----------
    path : path

    Returns
    -------
    Fit, or JointFit if that was saved

    Raises
    ------
    DataError
        If the file is damaged, is not a fit, or was written in a newer format.
    """
    contents = _file.read(Path(path))
    fit = JointFit._from_contents(contents) if "populations" in contents.record else Fit(*contents)
    warn_unless_converged(fit.diagnostics, stacklevel=2)
    return fit
