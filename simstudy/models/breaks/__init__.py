"""Bai-Perron breakpoints in a linear regression."""

from simstudy.models.breaks.model import BreaksFit, fit
from simstudy.models.breaks.partitions import Partitions, search
from simstudy.models.breaks.study import LevelShifts, estimate, simulate

__all__ = ["BreaksFit", "LevelShifts", "Partitions", "estimate", "fit", "search", "simulate"]
