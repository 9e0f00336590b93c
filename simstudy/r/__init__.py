"""Estimators written in R. They need R itself and the extra `simstudy[r]`."""

from simstudy.r.functions import estimator

__all__ = ["estimator"]
