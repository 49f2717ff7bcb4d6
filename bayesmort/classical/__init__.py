"""Classical forecasts, as baselines for the Bayesian models. Each method has `fit`, and each fit has `forecast`."""

from bayesmort.classical._baseline import BaselineFit
from bayesmort.classical._model_fit import ModelFit
from bayesmort.classical._model_methods import LeastSquares, MaximumLikelihood
from bayesmort.classical._random_walk import RandomWalk

__all__ = ["BaselineFit", "LeastSquares", "MaximumLikelihood", "ModelFit", "RandomWalk"]
