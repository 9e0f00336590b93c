"""Rows are reordered by a time that was understood, and by nothing else."""

import io

import numpy as np
import pandas as pd
import pytest

from simstudy.errors import DataError
from simstudy.io import read_series, read_table
from simstudy.timeline import future_labels

VALUES = (50 + np.random.default_rng(3).standard_normal(30)).round(2)
MONTHS = pd.period_range("2018-07", periods=30, freq="M")
QUARTERS = pd.period_range("1995Q2", periods=30, freq="Q")


def read(name, times, *arguments, step=-1, index=False, **options):
    frame = pd.DataFrame({name: list(times), "v": VALUES})[::step].reset_index(drop=True)
    return read_series(io.StringIO(frame.to_csv(index=index)), *arguments, **options)


@pytest.mark.parametrize("name", ["Date", "Month", "when"])
@pytest.mark.parametrize(
    "spelling", ["%y-%b", "%m/%y", "%y/%m", "%Y %m", "%Y_%m", "%Y.%m", "%m.%Y", "%m%Y", "01%m%Y"]
)
def test_months_in_shorthand_beside_a_row_index(name, spelling):
    series = read(name, MONTHS.strftime(spelling), index=True)
    np.testing.assert_array_equal(series, VALUES)
    assert series.index.strftime("%Y-%m").tolist() == MONTHS.strftime("%Y-%m").tolist()


@pytest.mark.parametrize("spelling", ["%Y.%m", "%m.%Y", "%m%Y", "01%m%Y"])
def test_dates_that_lost_their_zeros_as_numbers(spelling):
    series = read("Date", pd.to_numeric(MONTHS.strftime(spelling)))
    assert series.index.strftime("%Y-%m").tolist() == MONTHS.strftime("%Y-%m").tolist()


@pytest.mark.parametrize("name", ["Quarter", "Date"])
@pytest.mark.parametrize("spelling", ["%Y:%q", "%YT%q", "%Y.%q", "%Y-%q", "%Y%q", "%q/%Y"])
def test_quarters_in_shorthand(name, spelling):
    series = read(name, QUARTERS.strftime(spelling))
    np.testing.assert_array_equal(series, VALUES)
    assert series.index.tolist() == QUARTERS.tolist()


@pytest.mark.parametrize("name", ["Date", "time", "x"])
@pytest.mark.parametrize(("start", "per_year"), [(2016, 4), (2016, 12), (1990.5, 1)])
def test_decimal_years_stay_numbers(name, start, per_year):
    years = (start + np.arange(30) / per_year).round(3)
    series = read(name, years)
    np.testing.assert_array_equal(series, VALUES)
    np.testing.assert_array_equal(series.index, years)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("spelling", ["%H:%M", "%I:%M:%S %p"])
def test_times_of_day_run_through_midnight(step, spelling):
    times = pd.date_range("2020-01-01 18:00", periods=30, freq="30min").strftime(spelling)
    series = read("Time", times, step=step)
    np.testing.assert_array_equal(series, VALUES)
    assert (series.index[0], future_labels(series.index, 1)[0]) == (18, 33)


def test_fiscal_years():
    series = read("Year", [f"{year}/{(year + 1) % 100:02}" for year in range(1985, 2015)])
    assert (str(series.index[0]), series.iloc[0]) == ("1985", VALUES[0])


def test_a_real_gap_in_shorthand_is_named_and_joined_in_order():
    times = pd.period_range("2018-07", periods=31, freq="M").delete(9).strftime("%m.%Y")
    with pytest.raises(DataError, match=r"from 03.2019 to 05.2019 \(1 in all\)"):
        read("Date", times)
    np.testing.assert_array_equal(read("Date", times, gaps="join"), VALUES)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Month", MONTHS.strftime("%b")),
        ("Month", MONTHS.month),
        ("Day", pd.date_range("2020-01-15", periods=30).strftime("%d-%b")),
        ("Day", pd.date_range("2020-01-15", periods=30).strftime("%m/%d")),
        ("Date", pd.date_range("2020-01-15", periods=30).strftime("%d.%m")),
        ("Period", [f"wave {at}" for at in range(30)]),
        ("t", [*range(16, 31), *range(15)]),
    ],
)
def test_a_time_that_cannot_be_read_is_refused(name, times):
    with pytest.raises(DataError, match=f"column '{name}'.*time=none"):
        read(name, times, "v", index=True)
    np.testing.assert_array_equal(read(name, times, "v", time="none"), VALUES[::-1])


@pytest.mark.parametrize("name", ["balance", "Index"])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_falling_data_is_no_clock(name, noise):
    falling = (194 - 2 * np.arange(30) + noise * (VALUES - 50)).round(3)
    np.testing.assert_array_equal(read(name, falling, "v", step=1), VALUES)
    with pytest.raises(DataError, match="several columns"):
        read(name, falling, step=1)


def test_a_measurement_named_time_is_data():
    np.testing.assert_array_equal(read("time", VALUES[::-1] ** 2, "v", step=1), VALUES)


def test_read_table_keeps_a_row_of_nan():
    frame = pd.DataFrame({"b": [np.nan, 0.5, np.nan, 0.7, 0.1, np.nan]}).assign(se=lambda f: f.b)
    np.testing.assert_array_equal(read_table(io.StringIO(frame.to_csv(index=False))), frame)


GERMAN = ["Januar", "Februar", "März", "April", "Mai", "Juni", "Juli", "August", "September"]
GERMAN += ["Oktober", "November", "Dezember"]


@pytest.mark.parametrize(
    ("head", "times", "label", "foot"),
    [
        ("year;period;v", MONTHS, lambda at: f"{at.year};M{at.month:02}", ""),
        ("year;period;v", QUARTERS, lambda at: f"{at.year};Q{at.quarter:02}", ""),
        (";;v", MONTHS, lambda at: f"{at.year};{GERMAN[at.month - 1]}", "______\n(C)opyright\n"),
        ("FY;v", pd.period_range("1990", periods=30, freq="Y"), lambda at: f"FY{at.year}", ""),
    ],
)
def test_publishers_periods_newest_first(head, times, label, foot):
    rows = [f"{label(at)};{value}" for at, value in zip(times, VALUES, strict=True)]
    series = read_series(io.StringIO("\n".join([head, *rows[::-1], foot])))
    np.testing.assert_array_equal(series, VALUES)
    assert series.index.equals(times)


def test_an_annual_mean_among_the_months_is_not_offered_as_data():
    rows = [f"{2019 + k // 13},M{k % 13 + 1:02},{value}" for k, value in enumerate(VALUES)]
    with pytest.raises(DataError, match=r"line 14: '2019-13' .* is not a date\. Mend it\.$"):
        read_series(io.StringIO("\n".join(["year,period,v", *rows])))


@pytest.mark.parametrize("width", [5, 7, 30])
def test_a_series_printed_in_rows_is_named(width):
    rows = [" ".join(map(str, VALUES[at : at + width])) for at in range(0, 30, width)]
    with pytest.raises(DataError, match="one number a line"):
        read_series(io.StringIO("\n".join(rows)))
