"""Threshold autoregressions: SETAR, and TAR with an external threshold variable."""

from simstudy.models.threshold.estimation import ThresholdFit, ThresholdSet, fit
from simstudy.models.threshold.estimators import estimate, lm_rejects, sup_f_rejects
from simstudy.models.threshold.linearity import (
    BootstrapTest,
    hansen_conditions,
    lr_test,
    sup_f_test,
)
from simstudy.models.threshold.lm import lm_test
from simstudy.models.threshold.process import ThresholdProcess, simulate
from simstudy.models.threshold.selection import Candidate, select
from simstudy.models.threshold.skeleton import Equilibrium, Skeleton

__all__ = [
    "BootstrapTest",
    "Candidate",
    "Equilibrium",
    "Skeleton",
    "ThresholdFit",
    "ThresholdProcess",
    "ThresholdSet",
    "estimate",
    "fit",
    "hansen_conditions",
    "lm_rejects",
    "lm_test",
    "lr_test",
    "select",
    "simulate",
    "sup_f_rejects",
    "sup_f_test",
]
