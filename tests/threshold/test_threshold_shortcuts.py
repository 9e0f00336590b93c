"""Pruned and shared searches give exactly what the full one does."""

import numpy as np
import pytest

from simstudy.models import threshold
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.threshold import selection, sharing
from simstudy.models.threshold.search import SortedRows, graph_of, smallest_regime
from simstudy.models.threshold.tiles import one_and_two_regimes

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
        z = data.z.raw[data.window(1 + seed % 3, 3)]
        rows = SortedRows(data.y.values, z, data.z.tolerance, smallest_regime(n - 3, trim, 3))
        for graph in (graph_of(plans), graph_of(plans[:1])):
            full = rows._solve(graph._replace(triples=None), rows.cuts, 1)
            assert rows._solve(graph, rows.cuts, 1) == full
            compared += len(full)
    assert compared


@pytest.mark.parametrize("shape", [name for name in SHAPES if name != "no noise"])
@pytest.mark.parametrize("p", [0, 2])
def test_series_searched_side_by_side_have_the_rss_of_each_alone(shape, p):
    series = np.array([SHAPES[shape](y) for y in np.random.default_rng(p).normal(size=(21, 60))])
    series[3] = 1.0
    z, graph = series[:, 1:-1].copy(), graph_of((((p,), (p,)),))
    alone = [SortedRows(series[r], z[r], 1e-8, 9).least_rss(graph)[1:] for r in range(21)]
    np.testing.assert_allclose(one_and_two_regimes(series, z, 1e-8, 9, p), alone, rtol=1e-7)


def test_estimators_share_a_search_only_of_the_same_data_and_models(monkeypatch):
    searched, search = [], selection._search

    def counted(space):
        searched.append(len(space.delays) > 1)
        return search(space)

    monkeypatch.setattr(selection, "_search", counted)
    monkeypatch.setattr(sharing, "_searches", type(sharing._searches)())
    y = threshold.simulate(3, 150, coef=[[0.4, 0.6], [-0.4, 0.1]], thresholds=[0.0])
    free = {"y": y, "p": None, "d": None, "regimes": None, "max_p": 3}
    for change, searches in [
        ({}, 1),
        ({"criterion": "aic"}, 0),
        ({"trim": 0.3}, 1),
        ({"max_p": 2}, 1),
        ({"regimes": 3}, 1),
        ({"exog": y[::-1]}, 1),
        ({"y": y[::-1]}, 1),
    ]:
        searched.clear()
        found = threshold.least_squares(**free | change)
        assert sum(searched) == searches
        model = threshold.fit(**free | change)
        assert sum(searched) == searches + 1
        assert np.array_equal(found["states"], model.states)
        assert (found["order"], found["delay"]) == (model.p, model.d)
