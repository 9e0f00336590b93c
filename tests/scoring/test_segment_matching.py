"""Breaks and segments are scored against those that they stand for, whatever their number."""

from functools import partial

import numpy as np
import pytest

import simstudy
from simstudy import Sample, Segments, Study
from simstudy.models import ar, arma, bpbf, breaks, markov

SHIFTS = breaks.LevelShifts(150, levels=[0, 0.6, 3], breaks=[50, 100])


def rows(process, estimator, replicates=3, **settings):
    study = Study(process, {"e": estimator}, replicates=replicates, **settings)
    return simstudy.run(study, n_jobs=1).set_index("parameter")


def reporting(dates):
    """An estimator that finds these dates, and calls each segment's level 10 times its number."""
    values = {"n_breaks": len(dates), "break": dates, "break_se": [date / 10 for date in dates]}
    values |= {f"const_{k}": 10.0 * k for k in range(len(dates) + 1)}
    states = np.searchsorted(sorted(dates), np.arange(150), side="right")
    return lambda y: values | {"states": states}


@pytest.mark.parametrize(
    ("dates", "paired", "levels", "wrong"),
    [
        ([], {}, [0, 0, 0], 100),
        ([98], {"break2": 98}, [0, 0, 10], 50),
        ([55], {"break1": 55}, [0, 10, 10], 50),
        ([90, 130], {"break1": 90, "break2": 130}, [0, 10, 20], 70),
        ([101, 20, 52], {"break1": 52, "break2": 101, "break3": 20}, [10, 20, 30], 23),
    ],
)
def test_dates_and_segments_go_to_the_true_ones(dates, paired, levels, wrong):
    found = rows(SHIFTS, reporting(dates))
    scored = found[found.index.str.startswith("break")]
    assert scored["mean"].to_dict() == paired
    assert scored["modelse"].tolist() == pytest.approx((scored["mean"] / 10).tolist())
    assert found["mean"].filter(like="const").to_dict() == dict(
        zip(["const_0", "const_1", "const_2"], levels, strict=True)
    )
    assert found.loc["misclassification", "mean"] == pytest.approx(wrong / 150)
    assert found.loc["const_1", "matched"] == "dates"


def test_a_missed_small_break_leaves_the_large_one_its_place():
    found = rows(SHIFTS, breaks.least_squares, 60)
    assert 0.2 < found.loc["n_breaks", "exact"] < 0.9
    assert found.loc["break2", ["n_ok", "median"]].tolist() == [60, 100]
    assert found.loc["const_2", "mean"] == pytest.approx(3, abs=0.1)
    assert 0.3 < found.loc["const_1", "mean"] < 0.7
    assert rows(SHIFTS, breaks.least_squares, 60, match="none").loc["const_1", "mean"] > 1


def test_a_users_process_may_draw_its_dates():
    def process(rng, declared=True):
        dates = np.sort(rng.choice(np.arange(10, 140, 10), 2, replace=False))
        truth = {"break": dates, "level": [0, 1, 2]}
        y = np.searchsorted(dates, np.arange(150), side="right")
        return Sample(y, truth, segments=Segments("level") if declared else None)

    def last_only(y):
        return {"break1": (y < 2).sum(), "level": [0.5, 2]}

    found = rows(process, last_only, 20)
    assert found["mean"].filter(like="level").tolist() == [0.5, 0.5, 2]
    assert found["rmse"].filter(like="break").to_dict() == {"break2": 0}
    with pytest.warns(UserWarning, match="declares no segments"):
        rows(partial(process, declared=False), last_only)


def test_segments_without_dates_are_placed_by_their_states_or_noted():
    falling = breaks.LevelShifts(100, levels=[6, 0])
    with pytest.warns(UserWarning, match="switching-intercept model"):
        found = rows(falling, partial(markov.maximum_likelihood, regimes=2, p=0))
    assert found.loc["const_0", "mean"] == pytest.approx(6, abs=0.4)
    with pytest.warns(UserWarning, match="do not say where"):
        rows(SHIFTS, lambda y: {"const_0": 0.0, "const_1": 3.0})


def test_one_model_of_the_whole_series_is_scored_against_each_segment():
    process = arma.PiecewiseARMA([{"phi": [0.7]}, {"theta": [0.5], "const": 3}], n=120)
    found = rows(process, arma.MaximumLikelihood(p=1, q=0))
    assert found.loc["mean_0", "mean"] == found.loc["mean_1", "mean"] == found.loc["mean", "mean"]
    assert found.loc["theta1_1", ["mean", "n_se"]].tolist() == [0, 0]


def own_autoregression(rng):
    return ar.simulate(rng, 200, phi=[0.6]), {"phi1": 0.6}


@pytest.mark.parametrize("process", [ar.AR(200, [0.6]), own_autoregression])
def test_a_process_with_no_break_meets_the_longest_segment(process):
    found = rows(process, bpbf.BreakpointFilter(n_breaks=1, max_p=1, max_q=0))
    assert found.loc["phi1", "n_ok"] == 3
    assert found.loc["phi1", "mean"] == pytest.approx(0.6, abs=0.2)
