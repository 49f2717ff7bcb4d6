"""Graduation: from deaths and exposures by age to a smooth table, its uncertainty and the tests of its fit."""

from bayesmort.graduation._bayesian_whittaker import BayesianWhittakerHenderson
from bayesmort.graduation._data import AgeData
from bayesmort.graduation._file import load
from bayesmort.graduation._glm import GLM
from bayesmort.graduation._information import MinimumInformation
from bayesmort.graduation._junction import SmoothJunction
from bayesmort.graduation._kimeldorf_jones import ExactKimeldorfJones, KimeldorfJones
from bayesmort.graduation._local import Kernel, MovingAverage, VanBroekhoven
from bayesmort.graduation._parametric import GivenTable, Law, Relational
from bayesmort.graduation._readers import example, read_ages
from bayesmort.graduation._result import Graduation
from bayesmort.graduation._splines import PSpline, Spline
from bayesmort.graduation._standard import read_standard
from bayesmort.graduation._whittaker import WhittakerHenderson

__all__ = [
    "GLM",
    "AgeData",
    "BayesianWhittakerHenderson",
    "ExactKimeldorfJones",
    "GivenTable",
    "Graduation",
    "Kernel",
    "KimeldorfJones",
    "Law",
    "MinimumInformation",
    "MovingAverage",
    "PSpline",
    "Relational",
    "SmoothJunction",
    "Spline",
    "VanBroekhoven",
    "WhittakerHenderson",
    "example",
    "load",
    "read_ages",
    "read_standard",
]
