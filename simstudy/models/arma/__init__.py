"""ARMA and ARIMA models, and regressions with such errors."""

from simstudy.models.arma.estimators import ArmaEstimator
from simstudy.models.arma.fitting import OrderGrid, fit, order_grid
from simstudy.models.arma.process import ARMA, PiecewiseARMA, simulate, simulate_piecewise
from simstudy.models.arma.result import ArmaFit

__all__ = [
    "ARMA",
    "ArmaEstimator",
    "ArmaFit",
    "OrderGrid",
    "PiecewiseARMA",
    "fit",
    "order_grid",
    "simulate",
    "simulate_piecewise",
]
