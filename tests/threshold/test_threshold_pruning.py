"""The pruned search for three regimes gives exactly what the full one does."""

import numpy as np
import pytest

from simstudy.models import threshold
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.threshold.search import SortedRows, graph_of, smallest_regime

SHAPES = {
    "plain": lambda y: y,
    "tied": np.round,
    "floored": lambda y: np.maximum(y, 0.0),
    "wandering": np.cumsum,
    "heavy tails": lambda y: y**5,
    "no noise": lambda y: np.sin(np.arange(len(y))),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("trim", [0.0, 0.1, 0.33])
def test_pruning_changes_no_split(shape, trim):
    plans = (((1,),) * 3, ((3,),) * 3, ((2,), (0,), (1,)))
    compared = 0
    for seed, n in enumerate([25, 60, 150, 400] * 5):
        y = threshold.simulate(seed, n, coef=[[0.4, 0.6], [-0.4, 0.1]], thresholds=[0.0])
        data = Observed.of(SHAPES[shape](y))
        rows = SortedRows(data, 1 + seed % 3, 3, smallest_regime(n - 3, trim, 3))
        for graph in (graph_of(plans), graph_of(plans[:1])):
            full = rows._solve(graph._replace(triples=None), rows.cuts, 1)
            assert rows._solve(graph, rows.cuts, 1) == full
            compared += len(full)
    assert compared
