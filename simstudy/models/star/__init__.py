"""Smooth-transition autoregressions: LSTAR and ESTAR."""

from simstudy.models.star.estimators import least_squares, lm_rejects
from simstudy.models.star.fitting import STARFit, fit
from simstudy.models.star.linearity import choose_transition, linearity_test, transition_test
from simstudy.models.star.process import STAR, simulate
from simstudy.models.star.selection import select

__all__ = [
    "STAR",
    "STARFit",
    "choose_transition",
    "fit",
    "least_squares",
    "linearity_test",
    "lm_rejects",
    "select",
    "simulate",
    "transition_test",
]
