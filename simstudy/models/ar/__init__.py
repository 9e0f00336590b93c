"""Linear autoregression: a simulator, its estimators and the least-squares bias."""

from simstudy.models.ar.bias import shaman_stine_bias
from simstudy.models.ar.estimators import Burg, LeastSquares, MaximumLikelihood, YuleWalker
from simstudy.models.ar.fitting import ARFit, fit
from simstudy.models.ar.process import AR, simulate
from simstudy.models.common.naming import as_function

burg = as_function(Burg, "burg")
least_squares = as_function(LeastSquares, "least_squares")
maximum_likelihood = as_function(MaximumLikelihood, "maximum_likelihood")
yule_walker = as_function(YuleWalker, "yule_walker")

__all__ = [
    "AR",
    "ARFit",
    "Burg",
    "LeastSquares",
    "MaximumLikelihood",
    "YuleWalker",
    "burg",
    "fit",
    "least_squares",
    "maximum_likelihood",
    "shaman_stine_bias",
    "simulate",
    "yule_walker",
]
