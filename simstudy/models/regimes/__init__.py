"""Counting the regimes of a switching regression: Olteanu's self-organising map and merging."""

from simstudy.models.regimes.estimators import MapCount, MarkovCount
from simstudy.models.regimes.fitting import RegimeCountFit, fit
from simstudy.models.regimes.som import self_organising_map

__all__ = ["MapCount", "MarkovCount", "RegimeCountFit", "fit", "self_organising_map"]
