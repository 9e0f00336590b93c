"""Summaries, tables by date, and forecasts in levels."""

import pickle

import numpy as np
import pandas as pd
import pytest

from simstudy import DataError, SettingError
from simstudy.io import transform
from simstudy.models import ar, arma, bpbf, breaks, markov, mcwm, mixture, regimes, star, threshold

MONTHS = pd.period_range("2000-01", periods=120, freq="M")
CHANGES = threshold.simulate(1, 120, coef=[[1, 0.5], [-1, -0.3]], thresholds=0)
Y = pd.Series(100 * np.exp(CHANGES.cumsum() / 50), MONTHS, name="<b>sales")
FAMILIES = {
    ar: {"p": 1},
    arma: {"p": 1, "q": 1},
    threshold: {"p": 1},
    star: {"p": 1},
    markov: {"p": 1, "restarts": 1},
    mcwm: {"p": 1, "restarts": 1},
    mixture: {"components": 2},
    breaks: {"n_breaks": 1},
    bpbf: {"n_breaks": 1, "max_q": 0, "components": 0, "short": 0},
    regimes: {"p": 1, "regimes": 1, "draws": 0, "max_markov": 0},
}


@pytest.fixture(scope="module", params=FAMILIES, ids=lambda family: family.__name__)
def fit(request):
    return request.param.fit(transform(Y, "log_return"), **FAMILIES[request.param])


def test_summaries_show_every_estimate_and_keep_names_as_text(fit):
    summary = fit.summary()
    for shown in (summary, summary.as_html(), str(fit), fit._repr_html_()):
        assert all(name in shown for name in [*fit.params, "2000-02 to 2009-12"])
    assert "Ljung-Box, lag 12 (seasonal)" in summary
    assert "&lt;b&gt;sales" in summary.as_html()
    assert len(repr(fit)) < 300
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)


def test_tables_have_the_dates(fit):
    table = fit.to_frame()
    assert table.index.equals(MONTHS[-len(fit.residuals) :])
    np.testing.assert_array_equal(table.residual, fit.residuals)
    if "probability_0" in table:
        np.testing.assert_allclose(table.filter(like="probability").sum(axis=1), 1)
    ahead = fit.forecast_frame(2, level=0.8)
    assert list(ahead.index.astype(str)) == ["2010-01", "2010-02"]
    np.testing.assert_array_equal(ahead.T, fit.forecast(2, level=0.8)[:4])


def test_the_first_level_is_the_last_value_times_the_first_return(fit):
    first, level = fit.forecast(3), fit.forecast_levels(3).iloc[0]
    # Five standard errors of the difference between two simulated 2.5% quantiles.
    for side in ("lower", "upper"):
        change = np.log(level[side] / Y.iloc[-1])
        assert change == pytest.approx(getattr(first, side)[0], abs=0.2 * first.se[0])


def test_confidence_intervals():
    fit = threshold.fit(CHANGES, p=1, d=1)
    limits, (found,) = fit.conf_int(0.9), fit.threshold_sets(0.9)
    assert limits.upper["phi1_0"] == pytest.approx(
        fit.params["phi1_0"] + 1.6448536 * fit.se["phi1_0"]
    )
    assert tuple(limits.loc["threshold1"]) == (found.lower, found.upper)
    assert limits.loc["sigma2"].isna().all()
    y = breaks.simulate(1, 100, levels=[0, 1])
    dates = breaks.fit(y, n_breaks=1).conf_int(0.5).loc["break1"]
    assert tuple(dates) == breaks.fit(y, n_breaks=1, level=0.5).intervals[0]


@pytest.mark.parametrize("d", [1, 2])
def test_levels_after_differences_are_the_arima_forecast(d):
    levels = arma.fit(transform(Y, ["diff"] * d), p=1, q=1, mean=False).forecast_levels(12)
    expected = arma.fit(Y, p=1, d=d, q=1).forecast_frame(12)
    pd.testing.assert_frame_equal(levels.drop(columns="median"), expected, rtol=1e-5)


def test_levels_of_a_geometric_walk_are_lognormal():
    fit = ar.fit(transform(transform(Y, "log"), "diff"), p=0)
    steps = np.arange(1, 7)
    centre = np.log(Y.iloc[-1]) + steps * fit.params["mean"]
    variance = steps * fit.params["sigma2"]
    levels = fit.forecast_levels(6)
    np.testing.assert_allclose(levels["median"], np.exp(centre))
    np.testing.assert_allclose(levels["mean"], np.exp(centre + variance / 2))
    np.testing.assert_allclose(levels["upper"], np.exp(centre + 1.959964 * np.sqrt(variance)))


@pytest.mark.parametrize(
    ("family", "settings", "simulate"),
    [
        (ar, {"p": 1}, lambda seed, n: ar.simulate(seed, n, phi=[0.7])),
        (
            threshold,
            {"p": 1, "d": 1},
            lambda seed, n: threshold.simulate(seed, n, coef=[[0.3, 0.8], [0, 0.4]], thresholds=0),
        ),
    ],
    ids=["exact", "simulated"],
)
def test_intervals_in_levels_cover(family, settings, simulate):
    count, n, steps, covered = 150, 600, 9, []
    options = {"paths": 500} if family is threshold else {}
    for seed in range(count):
        seasonal = simulate(seed, n + steps).reshape(-1, 3).cumsum(axis=0).ravel()
        y = np.exp(seasonal.cumsum() / 1e4)
        fit = family.fit(transform(y[:n], ["log", "diff", "seasonal_diff"], period=3), **settings)
        last = fit.forecast_levels(steps, level=0.8, **options).iloc[-1]
        covered.append(last.lower <= y[-1] <= last.upper)
    assert np.mean(covered) == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / count))


def test_a_series_that_changed_after_its_transform_is_not_undone_blindly():
    changes = transform(Y, "diff")
    for series in (100 * changes, changes[:-12]):
        with pytest.raises(DataError, match="cut or changed"):
            ar.fit(series, p=1).forecast_levels(2)
    expected = ar.fit(transform(Y[:-12], "diff"), p=1).forecast_levels(2)
    for series, names in ((changes[:-12], None), (Y.diff()[1:-12], "diff")):
        found = ar.fit(series, p=1).forecast_levels(2, original=Y[::-1], transform=names)
        pd.testing.assert_frame_equal(found, expected)
    with pytest.raises(DataError, match="do not give the fitted series"):
        ar.fit(changes, p=1).forecast_levels(2, original=Y, transform="log_return")
    with pytest.raises(SettingError, match="original="):
        ar.fit(Y, p=1).forecast_levels(2)


def test_a_transformed_series_can_be_saved(tmp_path):
    transform(Y, "diff").to_frame().to_parquet(tmp_path / "changes.parquet")
    assert "mean" in ar.fit(pd.read_parquet(tmp_path / "changes.parquet"), p=1).forecast_levels()
