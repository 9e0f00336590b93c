"""Markov-switching autoregressions and hidden Markov models."""

from simstudy.models.markov.batch import LogisticFits, fit_logistic_batch
from simstudy.models.markov.estimators import Labelling, maximum_likelihood
from simstudy.models.markov.fitting import Selection, fit, select
from simstudy.models.markov.labelling import fit_by
from simstudy.models.markov.model import MarkovModel, specify
from simstudy.models.markov.process import MarkovProcess, simulate
from simstudy.models.markov.result import MarkovFit

__all__ = [
    "Labelling",
    "LogisticFits",
    "MarkovFit",
    "MarkovModel",
    "MarkovProcess",
    "Selection",
    "fit",
    "fit_by",
    "fit_logistic_batch",
    "maximum_likelihood",
    "select",
    "simulate",
    "specify",
]
