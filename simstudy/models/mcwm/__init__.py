"""Lyman's modified cluster-weighted model: autoregressions joined by logistic transitions."""

from simstudy.models.mcwm.estimators import (
    ClusterWeighted,
    LeastSquares,
    MaximumLikelihood,
    RootN,
    ThesisEM,
    YuleWalker,
)
from simstudy.models.mcwm.fitting import fit
from simstudy.models.mcwm.process import MCWM, simulate
from simstudy.models.mcwm.result import MCWMFit

__all__ = [
    "MCWM",
    "ClusterWeighted",
    "LeastSquares",
    "MCWMFit",
    "MaximumLikelihood",
    "RootN",
    "ThesisEM",
    "YuleWalker",
    "fit",
    "simulate",
]
