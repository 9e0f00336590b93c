"""Invented figures, laid out as publishers and programs lay out theirs."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from simstudy.errors import DataError, SettingError
from simstudy.io import read_series, read_table
from simstudy.notices import SimstudyWarning

VALUES = (50 + 3 * np.random.default_rng(4).standard_normal(36)).round(2)
MONTHS = pd.period_range("2001-01", periods=36, freq="M")
NAMES = MONTHS[:12].strftime("%b").tolist()
YEARS = [str(year) for year in range(1981, 2017)]
BY_YEAR = list(zip(["2001", "2002", "2003"], VALUES.reshape(3, 12), strict=True))


def rows(form, values=VALUES, times=MONTHS):
    """`form` takes the time `t`, the value `v`, another value `w` and the row number `i`."""
    pairs = enumerate(zip(times, values, strict=True), 1)
    return [form.format(t=t, v=v, w=round(2 * v, 2), i=i) for i, (t, v) in pairs]


def joined(first, cells, sep=","):
    return sep.join([first, *map(str, cells)])


def read(lines, **options):
    return read_series(io.StringIO("\n".join(lines) + "\n"), **options)


def follow(lines, key, **options):
    """Read the file with the value that its refusal advises for `key`, as a shell passes it."""
    with pytest.raises(DataError) as refusal:
        read(lines, **options)
    advice = re.search(rf"{key}=('.*?'(?=\.( |$))|\S+?(?=[.;,]?( |$)))", str(refusal.value))
    value = shlex.split(advice[1])[0]
    return read(lines, **options | {key: int(value) if key in ("header", "last_line") else value})


NOAA = "{t.year} {t.month:4} {w:11} {v:11}"
MONTHLY = {
    "NOAA, names over two lines": (
        ["# Monthly means", "#", "#  of the   monthly mean", *rows(NOAA)],
        {"column": 4},
    ),
    "NOAA, aligned names": (
        ["# Monthly means", "# yr   mo       twice     average", *rows(NOAA)],
        {"column": "average"},
    ),
    "NOAA, CSV": (
        ['# A "quote, never closed', "year,month,average", *rows("{t.year},{t.month},{v}")],
        {},
    ),
    "Berkeley": (["% 1850 - 2020", "% Year, Month, Anomaly", *rows("{t.year} {t.month} {v}")], {}),
    "NumPy, under details": (["Date,2020-01-01", "", "# d,v", *rows("{t},{v}")], {"column": "v"}),
    "NumPy": (["# date,w,v", *rows("{t},{w},{v}")], {"column": "v"}),
    "rows commented out": (["date,v", "#2000-12,9.5", *rows("{t},{v}"), "# 2004-01,3.5"], {}),
    "SILSO": (rows("{t.year};{t.month:02};{v};{w}"), {"column": 3}),
    "French names": (["Année;Mois;Taux", *rows("{t.year};{t.month};{v}")[::-1]], {}),
    "a column named tag": (["year,month,tag,v", *rows("{t.year},{t.month},a,{v}")], {}),
    "any names": (["a,b,v", *rows("{t.year},{t.month},{v}")], {"time": "[a,b]"}),
    "Bundesbank": (
        ['"";BB.M.X', '"";Ein Zins', "Dezimalstellen;2", *rows("{t};{v}"), '"";Bemerkung'],
        {"column": "BB.M.X"},
    ),
    "GISS": (
        ["A title", joined("Year", [*NAMES, "J-D"]), *(joined(y, [*v, "***"]) for y, v in BY_YEAR)],
        {},
    ),
    "R's printed ts": (
        [joined("    ", NAMES, " "), *(joined(y, v, " ") for y, v in BY_YEAR)],
        {},
    ),
    "years newest first": (
        [joined("Year", NAMES), *(joined(y, v) for y, v in BY_YEAR[::-1])],
        {},
    ),
    "Eurostat, wide": (
        [
            joined("freq,unit,geo\\TIME_PERIOD", MONTHS, " \t"),
            joined("M,PC,AT", VALUES, " \t"),
            joined("M,PC,BE", [":"] * 36, " \t"),
        ],
        {"where": "M,PC,AT"},
    ),
    "Eurostat, long": (
        [
            "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            *rows("ESTAT:X(1.0),02/03/24 11:00:00,BE,{t},{w},"),
            *rows("ESTAT:X(1.0),02/03/24 11:00:00,AT,{t},{v},p"),
        ],
        {"where": {"geo": "at"}},
    ),
    "Yahoo, two tickers": (
        ["Price,Close,Close,Low,Low", "Ticker,A,B,A,B", "Date,,,,", *rows("{t},{w},{v},{w},{w}")],
        {"column": "Close B"},
    ),
    "R, commas and row names": (['"d","v"', *rows('"{i}","{t}",{v}')], {"column": "v"}),
}


@pytest.mark.parametrize("form", MONTHLY)
def test_a_publishers_layout_gives_the_series_with_its_months(form):
    series = read(MONTHLY[form][0], **MONTHLY[form][1])
    np.testing.assert_array_equal(series, VALUES)
    assert series.index.tolist() == MONTHS.tolist()


@pytest.mark.parametrize("comment", ["# of  the monthly   mean", "# the monthly mean"])
def test_prose_in_a_comment_names_no_column(comment):
    with pytest.raises(SettingError, match="column1"):
        read([comment, *rows(NOAA)], column="mean")


def test_a_hash_may_begin_a_label_or_a_missing_value():
    frame = read_table(io.StringIO("run,b\nfirst,0.5\n#2,0.7\n# a remark, or two\nlast,0.1\n"))
    assert frame["run"].tolist() == ["first", "#2", "last"]
    assert read(["#,v", *rows("{i},{v}")]).name == "v"
    with pytest.raises(DataError, match="line 3: a gap"):
        read(["v", "1.5", "#N/A", "2.5"])


def world_bank(heading="{}"):
    names = [heading.format(year) for year in YEARS]
    return [
        '"Data Source","Invented",',
        "",
        joined("Country Name,Series", [*names, ""]),
        joined('"Korea, North",GDP', [*VALUES, ""]),
        joined('"Korea, North",CPI', [*2 * VALUES, ""]),
        joined("Aruba,GDP", [""] * 37),
    ]


PANEL = [
    "country,sex,TIME,v",
    *rows("Côte d'Or,F,{t},{v}", times=YEARS),
    *rows("Côte d'Or,M,{t},{w}", times=YEARS),
    *rows("Peru,F,{t},{w}", times=YEARS),
]
TWO_TABLES = [",v", *rows("{t},{v}"), "", " Annual figures", ",v", "2001,3.5", "2002,4.5"]


@pytest.mark.parametrize(
    ("lines", "key", "options"),
    [
        (world_bank(), "where", {}),
        (world_bank("X{}"), "where", {"where": "GDP"}),
        (world_bank("{0} [YR{0}]"), "where", {"column": "Korea, North"}),
        (PANEL, "where", {}),
        (PANEL, "where", {"time": "none", "column": "v"}),
        (PANEL, "where", {"where": "sex:F"}),
        (
            ["firm,year,v", *rows("7,{t},{v}", times=YEARS), *rows("9,{t},{w}", times=YEARS)],
            "where",
            {"column": "v"},
        ),
        (["year,p,v", *rows("{t.year},{t.month},{v}")], "time", {"column": "v"}),
        (TWO_TABLES, "last_line", {}),
        (["20,50", *rows("{w}1,{v}")], "header", {"column": 2}),
        (["label,v", *rows("run {i},{v}"), "Average,50.1"], "last_line", {}),
    ],
    ids=range(11),
)
def test_following_the_advice_gives_the_series(lines, key, options):
    np.testing.assert_array_equal(follow(lines, key, **options), VALUES)


@pytest.mark.parametrize(
    "lines",
    [
        ["date,v", *rows("{t},{v}")[:9:-1], "2001-1O,5.5", *rows("{t},{v}")[8::-1]],
        ["date,v", *rows("{t},{v}")[::-1], "2001-01,5.5"],
        PANEL,
    ],
    ids=["a bad date", "a repeat", "a panel"],
)
def test_giving_up_the_dates_is_not_advised(lines):
    with pytest.raises(DataError) as refusal:
        read(lines)
    assert "time=none" not in str(refusal.value)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Year,Period,v", *rows("{t.year},P{t.month:02},{v}")], "'Period' divides"),
        (["Year,Name,v", *rows("{t.year},{t:%b},{v}", times=MONTHS.to_timestamp())], "divides"),
        (["Name,2001,2002,2003", *map(joined, NAMES, VALUES.reshape(3, 12).T)], "across"),
        ([joined("Year", NAMES[6:] + NAMES[:6]), *(joined(y, v) for y, v in BY_YEAR)], "across"),
        ([joined(year, values, " ") for year, values in BY_YEAR], "head them Jan to Dec"),
    ],
    ids=range(5),
)
def test_one_month_of_each_year_is_not_advised(lines, message):
    with pytest.raises(DataError, match=message) as refusal:
        read(lines)
    assert "where=" not in str(refusal.value)


def test_rain_in_mm_is_no_month():
    np.testing.assert_array_equal(read(["year,mm", *rows("{t},{v}", times=YEARS)]), VALUES)


def test_months_from_july_are_not_sorted():
    with pytest.raises(DataError, match="counts the rows") as refusal:
        read(rows("{t.month};{v}")[6:18], column=2)
    assert "sort" not in str(refusal.value)
    series = read(rows("{t.year};{t.month};{v}")[6:18], column=3)
    np.testing.assert_array_equal(series, VALUES[6:18])


@pytest.mark.parametrize(
    ("heading", "form", "freq"),
    [
        ("date,hour", "{t:%d.%m.%Y},{t.hour}", "6h"),
        ("year,month,day,hour,minute", "{t:%Y,%m,%d,%H,%M}", "10min"),
        ("YEAR,DOY", "{t.year},{t.day_of_year}", "D"),
        ("YEAR,MO,DY,HR", "{t.year},{t.month},{t.day},{t.hour}", "h"),
    ],
)
def test_days_and_hours_in_columns_of_their_own(heading, form, freq):
    times = pd.date_range("2020-12-31", periods=36, freq=freq)
    assert read([f"{heading},v", *rows(form + ",{v}", times=times)]).index.tolist() == list(times)


@pytest.mark.parametrize("code", [-99.99, -99, -9.99, -999.99, 999.9, 9999, -1, 1e20])
def test_a_likely_code_stops_until_it_is_declared_or_denied(code):
    values = np.where(np.arange(36) == 4, code, VALUES)
    lines = ["date,v", *rows("{t},{v}", values)]
    with pytest.raises(DataError, match=r"line 6.*code"):
        read_table(io.StringIO("\n".join(lines)))
    np.testing.assert_array_equal(follow(lines, "missing", gaps="join"), np.delete(VALUES, 4))
    np.testing.assert_array_equal(read(lines, missing="none"), values)
    with pytest.raises(DataError, match="line 6: a gap"):
        read(lines, missing=code)


def test_codes_may_be_words_and_spare_the_times():
    lines = ["t;v", "-1;2,5", "0;M", "1;-1,00", "2;3,5"]
    assert read(lines, missing="[M,-1]", gaps="join").to_dict() == {-1: 2.5, 2: 3.5}


def test_nines_among_their_like_are_values():
    values = np.append(VALUES[:-1] + 44, 99.99)
    np.testing.assert_array_equal(read(rows("{t},{v}", values)), values)


@pytest.mark.parametrize("heading", ['"","20","50"', '"","0.5","0.9"', "rep,20,50", "n,0.5,0.9"])
def test_a_header_of_numbers(heading):
    series = read([heading, *rows("{i},{w},{v}")], column=3)
    np.testing.assert_array_equal(series, VALUES)


@pytest.mark.parametrize("values", [VALUES, VALUES.astype(int)], ids=["fractions", "counts"])
@pytest.mark.filterwarnings("ignore:Line . was read as data")
def test_a_year_over_one_column_is_not_taken_for_a_value(values):
    lines = ["2020", *map(str, values)]
    assert follow(lines, "header").tolist() == values.tolist()
    assert read(lines, header=0).iloc[0] == 2020
    assert "header=2" in read(["Sales", *lines]).attrs["notes"][0]


@pytest.mark.parametrize("lines", [["0", *VALUES], [2020, *VALUES.astype(int) + 1950], [50, 7, 9]])
@pytest.mark.filterwarnings("ignore:Line . was read as data")
def test_a_whole_number_over_one_column_is_a_value_with_a_note(lines):
    series = read(list(map(str, lines)))
    assert series.tolist() == list(map(float, lines))
    assert "header=1" in series.attrs["notes"][0]


@pytest.mark.parametrize("endings", [["\r\n"], ["\r\r\n"], ["\r"], ["\n", "\r\n", "\r"]])
def test_line_endings_change_neither_values_nor_line_numbers(endings):
    lines = ["v", *rows('"{v}"')]
    text = "".join(line + endings[at % len(endings)] for at, line in enumerate(lines))
    frame = read_table(io.BytesIO(text.encode()))
    assert frame["v"].to_dict() == dict(enumerate(VALUES, 2))
    assert frame.attrs["notes"] == ()


def test_a_first_row_whose_values_look_like_years_is_data():
    lines = ["1995-03,0.4,2012,2015", "1995-04,0.2,1996,1990", "1995-05,0.3,2014,2001"]
    assert read(lines, column=2).tolist() == [0.4, 0.2, 0.3]


def test_a_row_with_time_in_its_headings_names_the_columns():
    series = read(["id,2001,2002,2003", "7,1.5,2.5,0.5", "9,3.5,4.5,0.1"], where="id:9")
    assert series.tolist() == [3.5, 4.5, 0.1]


def test_rows_of_statistics_under_numbered_rows_are_left_out():
    series = read(["t,v", *rows("{i},{v}"), "", "Mean,50.1", "Std. dev.,3.1"])
    np.testing.assert_array_equal(series, VALUES)
    assert "line 39" in series.attrs["notes"][0]


def test_a_holiday_with_a_row_of_its_own_is_no_gap():
    days = pd.bdate_range("2024-01-02", periods=36).strftime("%Y-%m-%d")
    lines = rows("{t},{v}", times=days)
    blanked = [f"{day},." for day in days]
    series = read(lines[:9] + blanked[9:10] + lines[10:])
    np.testing.assert_array_equal(series, np.delete(VALUES, 9))
    with pytest.raises(DataError, match="line 10: a gap"):
        read(lines[:9] + blanked[9:14] + lines[14:])


def test_two_digit_years_are_not_in_the_future():
    series = read(rows("{t}-Jan-68,{v}", times=range(1, 32), values=VALUES[:31]))
    assert series.index[0] == pd.Timestamp("1968-01-01")
    assert "1968" in series.attrs["notes"][0]


def in_turn(heading, first="Peru", second="Chile", merged=False):
    """Two series, of which the second begins in the year after the first ends."""
    labels = [first, *["" if merged else first] * 17, second, *["" if merged else second] * 17]
    return [f"{heading},year,v", *map("{},{},{}".format, labels, YEARS, VALUES)]


@pytest.mark.parametrize(
    "lines", [in_turn("country"), in_turn("Station ID", 7, 9), in_turn("geo", merged=True)]
)
def test_series_that_follow_one_another_are_refused(lines):
    with pytest.raises(DataError, match="several series, one after another"):
        read(lines, column="v")
    with pytest.warns(SimstudyWarning, match="at line 20, and all rows were read as one"):
        assert follow(lines, "time", column="v").tolist() == VALUES.tolist()


@pytest.mark.parametrize("merged", [False, True])
def test_the_advice_picks_the_whole_of_the_first_series(merged):
    assert follow(in_turn("country", merged=merged), "where").tolist() == VALUES[:18].tolist()


def test_labels_that_may_be_phases_of_one_series_raise_a_doubt():
    with pytest.warns(SimstudyWarning, match="'who' changes from 'Peru' to 'Chile' at line 20"):
        assert read(in_turn("who")).tolist() == VALUES.tolist()


def test_one_mistyped_country_is_only_pointed_out():
    lines = in_turn("country", "Peru", "Peru")
    lines[5] = lines[5].replace("Peru", "Perú")
    with pytest.warns(SimstudyWarning, match="to 'Perú' at line 6"):
        assert read(lines).tolist() == VALUES.tolist()


def test_labels_that_come_and_go_raise_none():
    weather = ["dry", "wet", "wet"] * 12
    lines = ["sky,year,v", *map("{},{},{}".format, weather, YEARS, VALUES)]
    assert read(lines).attrs["notes"] == ()


@pytest.mark.parametrize(
    ("first", "form"), [("0.5", "{:.5f}"), ("-1", "{:.2f}"), ("0.5", "{:.2f}"), ("0.25", "{:.6e}")]
)
def test_a_round_number_over_finer_ones_raises_a_doubt(first, form):
    lines = [first, *map(form.format, VALUES / 70)]
    with pytest.warns(SimstudyWarning, match="Line 1 was read as data.*header=1"):
        assert len(read(lines)) == 37
    assert read(lines, header=1).name == first
    assert read(lines[1:]).attrs["notes"] == ()


def test_round_numbers_over_several_columns_are_refused():
    lines = ["0.5,0.9", *(f"{v / 70:.5f},{v / 60:.5f}" for v in VALUES)]
    assert len(follow(lines, "header", column=2)) == 36
