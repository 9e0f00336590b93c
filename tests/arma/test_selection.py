"""Which fits selection accepts, and that sharing a search between estimators changes nothing."""

import numpy as np
import pandas as pd
import pytest

from simstudy import io
from simstudy.errors import SettingError
from simstudy.models import arma, bpbf
from simstudy.models.arma import grid
from simstudy.models.arma.sharing import sharing_searches
from simstudy.protocols import Batch

SMALL = {"max_p": 1, "max_q": 1}
NOISE = np.random.default_rng(1).normal(size=100)


def least_ma_root(fit):
    return np.abs(np.roots([*fit.theta[::-1], 1])).min(initial=np.inf)


def says_boundary(fit):
    return any("MA root is on the unit circle" in concern.text for concern in fit.concerns)


def test_pure_ma_accepts_a_unit_root_only_without_ar_terms():
    pure = arma.fit(np.diff(NOISE), boundary="pure_ma", **SMALL)
    assert (pure.p, pure.q) == (0, 1)
    assert pure.theta == pytest.approx([-1], abs=1e-3)
    mixed = np.diff(arma.simulate(0, 300, phi=[-0.6]))
    assert least_ma_root(arma.fit(mixed, p=1, max_q=1, boundary=True)) < 1.01
    assert arma.fit(mixed, p=1, max_q=1, boundary="pure_ma").q == 0
    with pytest.raises(SettingError, match="pure_ma"):
        arma.fit(NOISE, boundary="yes")


def test_every_fit_that_selection_would_skip_has_a_concern():
    fit = arma.fit(arma.simulate(0, 20_000, theta=[-0.995]), p=0, q=1, mean=False)
    assert 1.001 < least_ma_root(fit) < 1.01
    assert says_boundary(fit)


def test_bpbf_keeps_a_moving_average_on_the_circle_and_says_so():
    y = np.concatenate([NOISE, 8 + np.diff(NOISE)])
    settings = {"breaks": [100], "components": 0, **SMALL}
    fit = bpbf.fit(y, **settings)
    assert least_ma_root(fit.segments[1]) < 1.01
    assert says_boundary(fit)
    assert least_ma_root(bpbf.fit(y, boundary=False, **settings).segments[1]) > 1.01


@pytest.mark.parametrize("steps", [["diff", "diff"], ["log", "diff", "seasonal_diff"]])
def test_no_mean_is_fitted_after_two_differences(steps):
    months = pd.period_range("2000-01", periods=len(NOISE), freq="M")
    y = io.transform(pd.Series(np.exp(NOISE.cumsum() / 10), months), steps)
    fit = arma.fit(y, **SMALL)
    assert "mean" not in fit.params
    assert any("no mean" in note for note in fit.notes)
    assert "mean" not in arma.select(y, **SMALL).best().params
    assert "mean" in arma.fit(y, mean=True, **SMALL).params
    assert "mean" in arma.fit(y + 5, **SMALL).params  # No longer what the transforms made.


def test_differences_by_transform_and_by_d_give_one_forecast():
    y = pd.Series((NOISE + 0.5).cumsum().cumsum())
    levels = arma.fit(io.transform(y, ["diff", "diff"]), p=1, q=0).forecast_levels(5)
    assert levels["mean"].to_numpy() == pytest.approx(arma.fit(y, p=1, q=0, d=2).forecast(5).mean)
    once = io.transform(y, "diff")
    assert "mean" in arma.fit(once, p=1, q=0).params
    again = arma.fit(once, p=1, q=0, d=None)
    assert (again.d, "mean" in again.params) == (1, False)


def test_a_shared_search_is_made_once_and_gives_the_same_fits(monkeypatch):
    y = arma.simulate(0, 80, phi=[0.5], theta=[0.4])
    calls = [
        (y, {"criterion": "aic"}),
        (y.copy(), {"criterion": "bic", "boundary": True}),
        (y[:40], {}),
        (y, {"mean": False}),
        (y, {"method": "css"}),
        (y, {"search": "quick"}),
        (y, {"exog": NOISE[:80]}),
    ]
    alone = [arma.fit(series, **SMALL, **settings) for series, settings in calls]
    made, real = [], grid.OrderGrid
    monkeypatch.setattr(grid, "OrderGrid", lambda *given: made.append(given) or real(*given))
    with sharing_searches(Batch(y[None], {})):
        together = [arma.fit(series, **SMALL, **settings) for series, settings in calls]
    assert len(made) == len(calls) - 1
    for one, other in zip(alone, together, strict=True):
        assert (one.params, one.se, one.notes) == (other.params, other.se, other.notes)
    arma.fit(y, **SMALL)
    assert len(made) == len(calls)
