"""With the fast path or without it, a file gives the same values, notes and refusals."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy.errors import SimstudyError
from simstudy.io import dates, fast, numbers, read_series, text
from simstudy.io.reading import open_table
from simstudy.io.replicates import read_replicates

SHORTCUTS = ("split_fields", "plain_numbers", "iso_dates", "days_and_clocks")
SPELLINGS = (
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S-05:30"),
    *("%Y-%m-%d", '"%Y-%m-%d"', "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%y %H:%M+01:00"),
)
ODD = (
    *("", " ", "NA", "nan", "nan(1)", "-Inf", "+inf", "infinity", "1e999", "-99.99", "1_0", "0x1f"),
    *("1.", ".5", "+2", "1e", "1d3", "1,5", "1,234", "5%", "\u22123", "\u0663", "7\u00a0", "word"),
    *('"', '""', '"1.5"', ' "1.5"', '"1"5', '"a""b"', '"a,b"', '"a\nb"', "\n", "\n# x\n", "Mean"),
    *("2020-02-30", "2020-01-01 24:00", "2020-01-01 10:61", "2020-01-01 00:00:60", "2020-01-03"),
    *(
        "0999-01-01 10:00",
        "2020-01-01T10:00+25:00",
        "31/02/2020 10:00",
        "01/01/2020 noon",
        "01/01/2020  10:00",
        "2020",
    ),
)
flaws = st.lists(st.tuples(st.integers(0, 12), st.integers(0, 2), st.sampled_from(ODD)), max_size=2)
values = st.lists(st.floats(-1e9, 1e9).map(repr), min_size=12, max_size=12)
delimiters = st.sampled_from(",;\t ")


def outcome(read):
    try:
        return read()
    except SimstudyError as error:
        return type(error), str(error)


def assert_both_ways_agree(read):
    quick = outcome(read)
    with pytest.MonkeyPatch.context() as patch:
        for name in SHORTCUTS:
            patch.setattr(fast, name, lambda *arguments: None)
        np.testing.assert_equal(quick, outcome(read))


def written(rows, flaws, delimiter):
    rows = [list(row) for row in rows]
    for row, column, cell in flaws:
        rows[row][column % len(rows[row])] = cell
    return "".join(delimiter.join(row) + "\n" for row in rows)


@settings(max_examples=120)
@given(values, st.sampled_from(SPELLINGS), st.sampled_from(["7h", "-1D"]), flaws, delimiters)
def test_a_series(values, spelling, step, flaws, delimiter):
    times = pd.date_range("1999-12-30", periods=12, freq=step).strftime(spelling)
    content = written([("date", "v"), *zip(times, values, strict=True)], flaws, delimiter)

    def read():
        series = read_series(io.StringIO(content))
        return series.tolist(), series.index.tolist(), str(series.index.dtype), series.attrs

    assert_both_ways_agree(read)


@settings(max_examples=80)
@given(values, st.sampled_from(["{}", '"{}"']), st.sampled_from(".,"), flaws, delimiters)
def test_replicates(values, quoted, mark, flaws, delimiter):
    rows = [
        (str(at // 2), quoted.format("ab"[at % 2]), value.replace(".", mark))
        for at, value in enumerate(values)
    ]
    content = written([("rep", "method", "b"), *rows], flaws, delimiter)

    def read():
        table = open_table(io.StringIO(content))
        frame, names = read_replicates(table, {"estimate": "b", "method": "method"})
        return frame.to_dict("list"), names, table.notes

    assert_both_ways_agree(read)


@pytest.mark.parametrize("cell", ODD)
def test_each_odd_cell(cell):
    def read():
        days = [["2020-01-01 10:00", cell], ["01/01/2020 10:00", cell], [cell]]
        return (
            [numbers.parse_numbers(pa.array(["2", cell]), mark) for mark in ("point", "comma")],
            [dates.parse_dates(pa.array(column), "dmy") for column in days],
            [text.split_rows(f"1{x}{cell}{x}2\n".encode(), x, None, "", []).rows() for x in ", "],
        )

    assert_both_ways_agree(read)


def test_clean_columns_do_take_the_fast_path():
    assert fast.split_fields(pa.array(['"a",1', '"",2']), ",")
    assert fast.plain_numbers(pa.array(["1,5", "NA", "-Inf"]), "comma", numbers.MISSING) is not None
    assert fast.iso_dates(pa.array(["2020-01-01T10:00:00+01:00"]))
    assert fast.days_and_clocks(pa.array(["1/31/20 10:00 AM"]))
