"""Counting the regimes of a switching regression: Olteanu's self-organising map and merging."""

from simstudy.models.regimes.estimators import MapCount, MarkovCount
from simstudy.models.regimes.fitting import RegimeCountFit, fit
from simstudy.models.regimes.merging import Tree
from simstudy.models.regimes.som import Map, self_organising_map

__all__ = [
    "Map",
    "MapCount",
    "MarkovCount",
    "RegimeCountFit",
    "Tree",
    "fit",
    "self_organising_map",
]
