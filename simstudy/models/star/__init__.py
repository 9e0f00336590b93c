"""Smooth-transition autoregressions: LSTAR and ESTAR."""

from simstudy.models.star.estimation import StarFit, fit
from simstudy.models.star.estimators import estimate, lm_rejects
from simstudy.models.star.linearity import choose_transition, linearity_test, transition_test
from simstudy.models.star.process import StarProcess, simulate
from simstudy.models.star.selection import select

__all__ = [
    "StarFit",
    "StarProcess",
    "choose_transition",
    "estimate",
    "fit",
    "linearity_test",
    "lm_rejects",
    "select",
    "simulate",
    "transition_test",
]
