"""Breakpoint bootstrap filtering (Lamichhane 2013), with corrected selection and intervals."""

from simstudy.models.bpbf.estimators import BreakpointFilter
from simstudy.models.bpbf.fitting import BPBFFit, fit
from simstudy.models.bpbf.process import MixtureARMA

__all__ = ["BPBFFit", "BreakpointFilter", "MixtureARMA", "fit"]
