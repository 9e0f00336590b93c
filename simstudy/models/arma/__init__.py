"""ARMA and ARIMA models, and regressions with such errors."""

from simstudy.models.arma.estimators import HannanRissanen, LeastSquares, MaximumLikelihood
from simstudy.models.arma.fitting import fit, select
from simstudy.models.arma.process import ARMA, PiecewiseARMA, simulate
from simstudy.models.arma.result import ARMAFit
from simstudy.models.common.naming import as_function

hannan_rissanen = as_function(HannanRissanen, "hannan_rissanen", takes_exog=True)
least_squares = as_function(LeastSquares, "least_squares", takes_exog=True)
maximum_likelihood = as_function(MaximumLikelihood, "maximum_likelihood", takes_exog=True)

__all__ = [
    "ARMA",
    "ARMAFit",
    "HannanRissanen",
    "LeastSquares",
    "MaximumLikelihood",
    "PiecewiseARMA",
    "fit",
    "hannan_rissanen",
    "least_squares",
    "maximum_likelihood",
    "select",
    "simulate",
]
