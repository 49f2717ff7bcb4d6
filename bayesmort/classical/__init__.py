"""Classical forecasts, as baselines for the Bayesian models. Each method has `fit`, and each fit has `forecast`."""

from bayesmort.classical._baseline import BaselineFit
from bayesmort.classical._diffusion import CohortDiffusion, DiffusionFit
from bayesmort.classical._law_trend import LawTrend
from bayesmort.classical._model_fit import ModelFit
from bayesmort.classical._model_methods import LeastSquares, MaximumLikelihood
from bayesmort.classical._random_walk import RandomWalk
from bayesmort.classical._reduction import ReductionFactor
from bayesmort.classical._splines import PSplineSurface
from bayesmort.classical._trends import Trend

__all__ = [
    "BaselineFit",
    "CohortDiffusion",
    "DiffusionFit",
    "LawTrend",
    "LeastSquares",
    "MaximumLikelihood",
    "ModelFit",
    "PSplineSurface",
    "RandomWalk",
    "ReductionFactor",
    "Trend",
]
