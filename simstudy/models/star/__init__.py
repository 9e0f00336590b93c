"""Smooth-transition autoregressions: LSTAR and ESTAR."""

from simstudy.models.star.estimation import StarFit, fit
from simstudy.models.star.linearity import choose_transition, linearity_test, transition_test
from simstudy.models.star.process import StarProcess, simulate
from simstudy.models.star.selection import select

__all__ = [
    "StarFit",
    "StarProcess",
    "choose_transition",
    "fit",
    "linearity_test",
    "select",
    "simulate",
    "transition_test",
]
