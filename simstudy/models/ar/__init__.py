"""Linear autoregression: a simulator, its estimators and the least-squares bias."""

from simstudy.models.ar.bias import shaman_stine_bias
from simstudy.models.ar.estimators import Burg, LeastSquares, MaximumLikelihood, YuleWalker
from simstudy.models.ar.fitting import ARFit, fit
from simstudy.models.ar.process import AR, simulate

__all__ = [
    "AR",
    "ARFit",
    "Burg",
    "LeastSquares",
    "MaximumLikelihood",
    "YuleWalker",
    "fit",
    "shaman_stine_bias",
    "simulate",
]
