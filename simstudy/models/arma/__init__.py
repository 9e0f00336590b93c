"""ARMA and ARIMA models, and regressions with such errors."""

from simstudy.models.arma.fitting import OrderGrid, fit, order_grid
from simstudy.models.arma.result import ArmaFit

__all__ = ["ArmaFit", "OrderGrid", "fit", "order_grid"]
