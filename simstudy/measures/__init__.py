"""Performance measures, each with its Monte Carlo standard error (MCSE)."""

from simstudy.measures.columns import MEASURES
from simstudy.measures.frames import summarize
from simstudy.measures.labels import misclassification

__all__ = ["MEASURES", "misclassification", "summarize"]
