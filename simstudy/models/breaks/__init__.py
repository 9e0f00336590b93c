"""Bai-Perron breakpoints in a linear regression."""

from simstudy.models.breaks.estimators import least_squares
from simstudy.models.breaks.fitting import fit
from simstudy.models.breaks.partitions import select
from simstudy.models.breaks.process import LevelShifts, simulate
from simstudy.models.breaks.result import BreaksFit

__all__ = ["BreaksFit", "LevelShifts", "fit", "least_squares", "select", "simulate"]
