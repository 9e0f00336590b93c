"""Markov-switching autoregressions and hidden Markov models."""

from simstudy.models.common.naming import as_function
from simstudy.models.markov.estimators import Labelling, maximum_likelihood
from simstudy.models.markov.fitting import fit
from simstudy.models.markov.methods import fit_by
from simstudy.models.markov.process import MarkovAR, simulate
from simstudy.models.markov.result import MarkovFit
from simstudy.models.markov.selection import select
from simstudy.models.markov.specification import specify

labelling = as_function(Labelling, "labelling")

__all__ = [
    "Labelling",
    "MarkovAR",
    "MarkovFit",
    "fit",
    "fit_by",
    "labelling",
    "maximum_likelihood",
    "select",
    "simulate",
    "specify",
]
