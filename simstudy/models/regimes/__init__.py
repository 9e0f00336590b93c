"""Counting the regimes of a switching regression: Olteanu's self-organising map and merging."""

from simstudy.models.common.naming import as_function
from simstudy.models.regimes.estimators import MapCount, MarkovCount
from simstudy.models.regimes.fitting import fit
from simstudy.models.regimes.result import RegimeCountFit
from simstudy.models.regimes.som import self_organising_map

map_count = as_function(MapCount, "map_count")
markov_count = as_function(MarkovCount, "markov_count")

__all__ = [
    "MapCount",
    "MarkovCount",
    "RegimeCountFit",
    "fit",
    "map_count",
    "markov_count",
    "self_organising_map",
]
