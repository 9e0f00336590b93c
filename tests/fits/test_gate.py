"""Dates order a series and pair it with its inputs, in every family and test."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from simstudy import DataError
from simstudy.io import transform
from simstudy.models import (
    ar,
    arma,
    bootstrap,
    bpbf,
    breaks,
    diagnostics,
    evaluate,
    markov,
    mcwm,
    mixture,
    regimes,
    star,
    threshold,
)
from simstudy.notices import SimstudyWarning

pytestmark = pytest.mark.filterwarnings("error::simstudy.notices.SimstudyWarning")

N, STEPS = 96, 3
ALL = N + STEPS
CALENDARS = {
    "months": pd.date_range("2001-01-01", periods=ALL, freq="MS"),
    "mid-months": pd.date_range("2001-01-01", periods=ALL, freq="MS") + pd.Timedelta(days=14),
    "quarters": pd.period_range("1990Q1", periods=ALL, freq="Q"),
    "working days": pd.bdate_range("2024-01-01", periods=ALL),
    "days over a clock change": pd.date_range("2024-02-01", periods=ALL, tz="Europe/Oslo"),
    "hours over one": pd.date_range("2024-10-25", periods=ALL, freq="h", tz="Europe/Oslo"),
    "years": pd.Index(range(1900, 1900 + ALL), name="year"),
    "text": pd.period_range("2001-01", periods=ALL, freq="M").astype(str),
    "packed": pd.period_range("2001-01", periods=ALL, freq="M").strftime("%Y%m").astype(int),
    "date objects": pd.Index(pd.date_range("2001-01-07", periods=ALL, freq="W").date),
    "durations": pd.timedelta_range(0, periods=ALL, freq="5min"),
    "year and month": pd.MultiIndex.from_product(
        [range(2000, 2010), range(1, 13)], names=["year", "month"]
    )[:ALL],
}
#: Small settings of each family, and the number of inputs that it is given.
FAMILIES = {
    ar: ({"p": 1}, 0),
    arma: ({"p": 1, "q": 1}, 2),
    threshold: ({"p": 1, "d": 1}, 1),
    star: ({"p": 1, "d": 1}, 1),
    markov: ({"p": 0, "restarts": 1}, 2),
    mcwm: ({"p": 0, "restarts": 1}, 2),
    mixture: ({"components": 2, "restarts": 1}, 0),
    breaks: ({}, 2),
    bpbf: ({"n_breaks": 1, "max_p": 1, "max_q": 0, "components": 0, "short": 0}, 0),
    regimes: ({"p": 1, "draws": 0, "max_markov": 0}, 0),
}


def data(seed, calendar="months"):
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.normal(size=(ALL, 2)), CALENDARS[calendar], ["price", "heat"])
    y = x.price - 2 * x.heat + rng.normal(size=ALL) + 8 * (np.arange(ALL) > 50)
    return y.iloc[:N].rename("sales"), x


def shuffled(table, seed=0):
    return table.sample(frac=1, random_state=seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_the_order_of_rows_and_columns_changes_nothing(family, seed):
    settings, inputs = FAMILIES[family]
    calendar = list(CALENDARS)[(3 * list(FAMILIES).index(family) + seed) % len(CALENDARS)]
    y, x = data(seed, calendar)
    x = x.iloc[:, :inputs]
    past = {"exog": x.to_numpy()[:N]} if inputs else {}
    future = {"exog": x.to_numpy()[N:]} if inputs else {}
    plain = family.fit(y.to_numpy(), **settings, **past)
    for series in (y.iloc[::-1], shuffled(y, seed)):
        fit = family.fit(series, **settings, **({"exog": shuffled(x, 9)} if inputs else {}))
        assert fit.params == plain.params
        np.testing.assert_array_equal(fit.residuals, plain.residuals)
    mixed = {"exog": shuffled(x, 5).iloc[:, ::-1]} if inputs else {}
    expected = plain.forecast(STEPS, **future)
    np.testing.assert_array_equal(fit.forecast(STEPS, **mixed)[:4], expected[:4])
    if inputs > 1:
        swapped = family.fit(y, **settings, **mixed).forecast(STEPS, exog=x)
        np.testing.assert_allclose(swapped.mean, expected.mean, atol=1e-3)


@pytest.mark.parametrize("calendar", CALENDARS)
def test_each_calendar_is_sorted_checked_and_continued(calendar):
    y, x = data(0, calendar)
    fit = ar.fit(shuffled(y), p=1)
    np.testing.assert_array_equal(fit.y, y)
    assert fit.forecast_frame(STEPS).index.equals(ar.fit(x.price, p=1).index[N:])
    with pytest.raises(DataError, match="gap"):
        ar.fit(y.iloc[np.r_[:40, 47:N]], p=1)
    with pytest.raises(DataError, match="several rows"):
        ar.fit(y.iloc[np.r_[:N, 5]], p=1)


CALLS = {
    "arma.select": lambda y, x: arma.select(y, max_p=1, max_q=0, exog=x).table(),
    "breaks.select": lambda y, x: breaks.select(y, exog=x).rss,
    "markov.select": lambda y, x: markov.select(y, p=0, max_regimes=2).bic,
    "fit_by": lambda y, x: markov.fit_by(y, "viterbi").states,
    "threshold.select": lambda y, x: threshold.select(y, max_p=1, exog=x),
    "lm_test": lambda y, x: threshold.lm_test(y, p=1, d=1, exog=x),
    "linearity_test": lambda y, x: star.linearity_test(y, p=1, d=1, exog=x),
    "chow": lambda y, x: diagnostics.chow(y, [30], exog=x),
    "durbin_watson": lambda y, x: diagnostics.durbin_watson(y, exog=x),
    "adf": lambda y, x: diagnostics.adf(y),
    "residual_tests": lambda y, x: diagnostics.residual_tests(y, period=12),
    "resample": lambda y, x: bootstrap.resample(y, draws=2),
    "evaluate": lambda y, x: evaluate(breaks.fit, y, test=2, exog=x, conditional=True).mean,
    "transform": lambda y, x: transform(y, "diff").to_numpy(),
}


@pytest.mark.parametrize("name", CALLS)
def test_other_functions_use_the_same_gate(name):
    y, x = data(1)
    expected = CALLS[name](y.to_numpy(), x.price.to_numpy()[:N])
    np.testing.assert_equal(CALLS[name](y[::-1], shuffled(x.price)), expected)
    with pytest.raises(DataError, match="from 2001-10-01 to 2001-12-01"):
        CALLS[name](y.drop(y.index[10]), x.price)


def test_gaps_that_are_declared_or_do_not_matter_pass():
    y, _ = data(0, "working days")
    assert "2 short gap(s)" in ar.fit(y.drop(y.index[[10, 30, 31]]), p=1).notes[-1]
    gapped = y.drop(y.index[20:40])
    assert diagnostics.shapiro_wilk(gapped) == diagnostics.shapiro_wilk(gapped.to_numpy())
    gapped.attrs["gaps"] = "join"
    assert ar.fit(transform(gapped, "diff"), p=1).n == N - 21


def test_row_numbers_are_not_times():
    y, x = data(0)
    table = shuffled(pd.DataFrame({"y": y, "x": x.price[:N]})).reset_index(names="date")
    ordered = table.sort_values("date")
    expected = breaks.fit(y, exog=x.price).params
    assert breaks.fit(ordered.y, exog=ordered.x).params == expected
    assert breaks.fit(ordered.y, exog=table.x).params == expected


def test_an_array_is_paired_with_the_rows_as_they_were_given():
    y, x = data(0)
    newest_first = breaks.fit(y[::-1], exog=x.to_numpy()[:N][::-1])
    assert newest_first.params == breaks.fit(y, exog=x).params
    with pytest.raises(DataError, match="not in time order"):
        breaks.fit(y.to_numpy(), exog=x[:N][::-1])


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (CALENDARS["months"][:N].strftime("%d/%m/%Y"), "not read as dates"),
        (np.r_[:40, 41 : N + 1], "row numbers of y skip"),
        (np.arange(1995, 1995 - N, -1), "taken as years"),
        (np.arange(800, 800 - N, -1), "labels of y fall"),
    ],
)
def test_labels_that_cannot_be_checked_get_a_notice(index, message):
    with pytest.warns(SimstudyWarning, match=message):
        ar.fit(data(0)[0].set_axis(index), p=1)


def test_inputs_with_other_dates_or_names_are_refused():
    y, x = data(0)
    with pytest.raises(DataError, match="no row for 2001-01-01"):
        breaks.fit(y, exog=x[1 : N + 1])
    fit = breaks.fit(y, exog=x.to_period("M"))
    with pytest.raises(DataError, match="no row for 2009-01-01"):
        fit.forecast(2, exog=x[N + 1 :])
    with pytest.raises(DataError, match="no column 'heat'"):
        fit.forecast(2, exog=x.rename(columns={"heat": "cold"}))
    expected = fit.forecast(1, exog=x).mean
    for row in (x.iloc[N][::-1], dict(x.iloc[N][::-1])):
        assert fit.forecast(1, exog=row).mean == expected


@pytest.mark.parametrize("family", [arma, breaks, markov, mcwm, regimes])
def test_collinear_inputs_are_refused(family):
    y, x = data(0)
    with pytest.raises(DataError, match="collinear: column 3"):
        family.fit(y, exog=x.assign(both=(x.price - x.heat).astype("float32")))


def test_an_input_that_repeats_the_series_is_refused():
    y, _ = data(0)
    with pytest.raises(DataError, match="the series itself"):
        mcwm.fit(y, exog=2 * y + 1, p=0)
    with pytest.raises(DataError, match="the lags"):
        regimes.fit(y[1:], exog=y.shift(), p=1)


def test_arrays_do_not_import_pandas():
    code = (
        "import sys; from simstudy.models import ar;"
        "ar.fit(ar.simulate(0, 50, phi=[])).forecast(2); assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
