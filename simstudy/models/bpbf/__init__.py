"""Breakpoint bootstrap filtering (Lamichhane 2013), with corrected selection and intervals."""

from simstudy.models.bpbf.model import BpbfFit, fit
from simstudy.models.bpbf.predictive import Predictive
from simstudy.models.bpbf.study import BpbfEstimator, MixtureARMA

__all__ = ["BpbfEstimator", "BpbfFit", "MixtureARMA", "Predictive", "fit"]
