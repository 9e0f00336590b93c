"""Breakpoint bootstrap filtering (Lamichhane 2013), with corrected selection and intervals."""

from simstudy.models.bpbf.estimators import BreakpointFilter
from simstudy.models.bpbf.fitting import fit
from simstudy.models.bpbf.process import MixtureARMA
from simstudy.models.bpbf.resampling import bootstrap_em
from simstudy.models.bpbf.result import BPBFFit
from simstudy.models.common.naming import as_function

breakpoint_filter = as_function(BreakpointFilter, "breakpoint_filter")

__all__ = ["BPBFFit", "BreakpointFilter", "MixtureARMA", "bootstrap_em", "breakpoint_filter", "fit"]
