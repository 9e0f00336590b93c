"""Threshold autoregressions: SETAR, and TAR with an external threshold variable."""

from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.threshold.estimators import least_squares, lm_rejects, sup_f_rejects
from simstudy.models.threshold.fitting import ThresholdFit, fit
from simstudy.models.threshold.linearity import hansen_conditions, lr_test, sup_f_test
from simstudy.models.threshold.lm import lm_test
from simstudy.models.threshold.process import TAR, simulate
from simstudy.models.threshold.selection import select

__all__ = [
    "TAR",
    "Skeleton",
    "ThresholdFit",
    "fit",
    "hansen_conditions",
    "least_squares",
    "lm_rejects",
    "lm_test",
    "lr_test",
    "select",
    "simulate",
    "sup_f_rejects",
    "sup_f_test",
]
