"""ARMA and ARIMA models, and regressions with such errors."""

from simstudy.models.arma.estimators import HannanRissanen, LeastSquares, MaximumLikelihood
from simstudy.models.arma.fitting import fit, select
from simstudy.models.arma.process import ARMA, PiecewiseARMA, simulate
from simstudy.models.arma.result import ARMAFit

__all__ = [
    "ARMA",
    "ARMAFit",
    "HannanRissanen",
    "LeastSquares",
    "MaximumLikelihood",
    "PiecewiseARMA",
    "fit",
    "select",
    "simulate",
]
