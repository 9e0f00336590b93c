"""Calendars that pandas does not spell out: decimal years, offsets in text, working days."""

import numpy as np
import pandas as pd
import pytest

from simstudy import DataError
from simstudy.io import transform
from simstudy.models import ar, arma
from simstudy.notices import SimstudyWarning

VALUES = np.random.default_rng(5).normal(size=72)


@pytest.mark.parametrize(("period", "decimals"), [(12, 8), (12, 2), (4, 2)])
def test_decimal_years_have_a_season(period, decimals):
    years = (1990 + np.arange(72) / period).round(decimals)
    y = pd.Series(VALUES + 4 * (np.arange(72) % period == 0), years)
    expected = y.to_numpy()[period:] - y.to_numpy()[:-period]
    np.testing.assert_allclose(transform(y.to_frame(), "seasonal_diff"), expected)
    (concern,) = ar.fit(y, p=1).concerns
    assert f"seasonal pattern of {period} points" in concern.text


def test_working_days_as_text_keep_their_dates_when_the_clocks_change():
    days = pd.bdate_range("2023-03-01", periods=73, tz="Europe/Berlin")
    fit = ar.fit(pd.Series(VALUES, days[:72].astype(str))[::-1], p=1)
    assert fit.params == ar.fit(VALUES, p=1).params
    assert fit.forecast_frame(1).index[0] == days[72].tz_localize(None)


def test_a_gap_among_third_fridays_is_refused():
    y = pd.Series(VALUES, pd.date_range("2015", periods=72, freq="WOM-3FRI"))
    with pytest.raises(DataError, match="from 2015-03-20 to 2015-05-15"):
        ar.fit(y.drop(y.index[3]), p=1)


@pytest.mark.parametrize("index", [pd.Index(np.arange(72) / 10), pd.RangeIndex(72, name="Woche")])
def test_falling_labels_that_are_not_row_numbers_get_a_notice(index):
    with pytest.warns(SimstudyWarning, match="labels of y fall"):
        ar.fit(pd.Series(VALUES, index)[::-1], p=1)


@pytest.mark.parametrize("periods", [False, True])
def test_future_inputs_of_working_days_are_taken_on_working_days(periods):
    days = pd.date_range("2023-01-02", "2023-06-30")
    x = pd.Series(np.random.default_rng(6).normal(size=len(days)), days)
    x = x.to_period("D") if periods else x
    working = x[x.index.day_of_week < 5]
    y = 3 * working[:72] + VALUES  # to Tuesday 11 April
    fit = arma.fit(y, p=0, q=0, exog=x)

    def check(given, dates):
        ahead = fit.forecast_frame(4, exog=given)
        assert ahead.index.strftime("%m-%d").tolist() == dates
        expected = fit.params["mean"] + fit.params["beta1"] * x[ahead.index]
        np.testing.assert_allclose(ahead["mean"], expected)

    check(x, ["04-12", "04-13", "04-14", "04-17"])
    check(working.drop(working.index[73]), ["04-12", "04-14", "04-17", "04-18"])  # a holiday
    with pytest.raises(DataError, match="lacks the working days before 2023-05-22"):
        fit.forecast(4, exog=working[100:])


def test_inputs_without_dates_beside_a_dated_series_get_a_notice():
    y = pd.Series(VALUES, pd.period_range("2015-01", periods=72, freq="M"))
    with pytest.warns(SimstudyWarning, match="Only one of y and exog has dates"):
        arma.fit(y, p=0, q=0, exog=pd.Series(np.sin(np.arange(72))))
