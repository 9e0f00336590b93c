"""Every way of saving a series gives the clean file's values, or a message with the cause."""

import gzip
import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.errors import DataError, SettingError, SimstudyError
from simstudy.io import read_series, read_table, transform

DAYS = pd.date_range("1998-01-01", periods=40, freq="MS")
VALUES = (1000 + 300 * np.random.default_rng(1).standard_normal(40)).round(2)


def rows(date="{:%Y-%m-%d}", number="{}", sep=",", swap=None):
    numbers = [number.format(value).translate(swap or {}) for value in VALUES.tolist()]
    return [f"{date.format(day)}{sep}{text}" for day, text in zip(DAYS, numbers, strict=True)]


def read(lines, *arguments, encoding_used="utf-8", **options):
    text = lines if isinstance(lines, str) else "\n".join(lines) + "\n"
    return read_series(io.BytesIO(text.encode(encoding_used)), *arguments, **options)


def changed(line, text):
    lines = ["date,value", *rows()]
    lines[line - 1 : line] = [] if text is None else [text]
    return lines


SWAP = str.maketrans(",.", ".,")
NUMBERS = [str(value) for value in VALUES]
COMMAS = [text.replace(".", ",") for text in NUMBERS]
FORMS = {
    "clean": ["date,value", *rows()],
    "no header": rows(),
    "newest first": ["Date,Value", *rows()[::-1]],
    "shuffled": ["date,value", *rows()[1::2], *rows()[::2]],
    "tabs": ["date\tvalue", *rows(sep="\t")],
    "spaces": ["date   value", *rows(sep="   ")],
    "pipes": ["date | value", *rows(sep=" | ")],
    "decimal comma": ["Datum;Wert", *rows("{:%d.%m.%Y}", sep=";", swap=SWAP)],
    "quoted decimal comma": ["date,value", *rows(number='"{}"', swap=SWAP)],
    "thousands points": ["date;value", *rows(number="{:,}", sep=";", swap=SWAP)],
    "thousands commas": ["date,value", *rows(number='"{:,}"')],
    "percent": ["date,value", *rows(number="{}%")],
    "titles": ["Sales, by month", "Exported,2024-01-01", "Rows,40", "", "date,value", *rows()],
    "title, no header": ["Sales in 2020", *rows()],
    "units": ["date,value", ",kg", *rows()],
    "no units": ["date,value", ",-", *rows()],
    "blank rows": ["", "date,value", "", *rows()[:9], " ", ",", *rows()[9:], ",", ""],
    "footer": ["date,value", *rows(), "Total,40000", "", "Source: a survey"],
    "sep line": ["sep=;", "date;value", *rows(sep=";")],
    "pandas": [",0", *(f"{at},{text}" for at, text in enumerate(NUMBERS))],
    "R": ['"x"', *(f'"{at}" {text}' for at, text in enumerate(NUMBERS, 1))],
    "years, newest first": [f"{1950 + at},{text}" for at, text in enumerate(NUMBERS)][::-1],
    "years last": [f"{text},{1950 + at}" for at, text in enumerate(NUMBERS)][::-1],
    "date and hour": [f"1/{1 + at // 24}/2020,{at % 24}:00,{x}" for at, x in enumerate(NUMBERS)][
        ::-1
    ],
    "a code beside it": ["date,code,value", *rows(sep=",826,")],
    "year and month": ["year,month,v", *rows("{0.year},{0.month}")[::-1]],
    "one column": NUMBERS,
    "one column, titled": ["Sales, by month", "", "value", *NUMBERS],
    "one column, title on the header": ["Sales in the north", "kg", *NUMBERS],
    "one column, a name with digits": ["PM2.5", *NUMBERS],
    "one column, short title on the header": ["Monthly sales", "tonnes", *NUMBERS],
    "one column named error": ["error", *NUMBERS],
    "one column, double spaced": "\n\n".join(NUMBERS),
    "one column of decimal commas": ["Wert", *COMMAS],
    "old Mac": "\r".join(["date,value", *rows()]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_the_file_gives_the_clean_values(form):
    np.testing.assert_array_equal(read(FORMS[form]), VALUES)


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%Y/%m/%d",
        "%d %b %Y",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%Y%m%d",
        "%Y-%m",
        "%YM%m",
        "%b-%y",
        "%Y %b",
        "%m/%Y",
        "%Y%m",
        "%Y-%m-%dT00:00:00Z",
        "%Y-%m-%d 00:00:00+01:00",
        "%m/%d/%Y 12:00 AM",
    ],
)
def test_a_date_spelling_orders_the_rows(spelling):
    series = read(["when,value", *rows("{:" + spelling + "}")[::-1]])
    np.testing.assert_array_equal(series, VALUES)
    assert [(label.year, label.month) for label in series.index] == [
        (d.year, d.month) for d in DAYS
    ]


def test_two_digit_years_run_through_the_century():
    days = pd.date_range("1950-01-01", "2020-01-01", freq="MS")
    series = read([f"{day:%b-%y},{at % 7}.5" for at, day in enumerate(days)])
    assert (str(series.index[0]), str(series.index[-1])) == ("1950-01", "2020-01")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((codec, "Größe") for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ("cp1251", "Уровень безработицы"),
    ],
)
def test_an_encoding(encoding, name):
    series = read([f"date,{name}", *rows()], encoding_used=encoding)
    np.testing.assert_array_equal(series, VALUES)
    assert series.name == name
    assert any("not UTF-8" in note for note in series.attrs["notes"]) == encoding.startswith("cp")


def test_a_code_page_can_be_named():
    lines = ["date,失業率", *rows()]
    assert read(lines, encoding_used="cp932", encoding="cp932").name == "失業率"
    with pytest.raises(DataError, match="line 1: this is not utf-8"):
        read(lines, encoding_used="cp932", encoding="utf-8")


def test_one_stray_byte_leaves_the_rest_as_utf8():
    frame = read_table(io.BytesIO(("m,b\n" + "é,1\n" * 9).encode() + b"x\xff,2\n"))
    assert frame["m"].iloc[0] == "é"
    assert "Line 11" in frame.attrs["notes"][0]


def test_parquet_gzip_and_standard_input(tmp_path, monkeypatch):
    frame = pd.DataFrame({"value": VALUES}, index=DAYS)[::-1]
    frame.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.gz").write_bytes(gzip.compress(frame.to_csv().encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(frame.to_csv().encode("utf-16"))))
    for source in (tmp_path / "a.parquet", tmp_path / "a.gz", "-"):
        np.testing.assert_array_equal(read_series(source), VALUES)


def test_excel_with_titles_and_several_sheets(tmp_path):
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame({"Date": DAYS, "Value": VALUES})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        frame.to_excel(book, sheet_name="Old", index=False, startrow=3, startcol=1)
        book.sheets["Old"]["A1"] = "A title"
        frame.assign(Value=[*VALUES[:5], "high", *VALUES[6:]]).to_excel(
            book, sheet_name="New", index=False, startrow=2
        )
    with pytest.raises(DataError, match="set sheet= to Old, New"):
        read_series(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(read_series(tmp_path / "a.xlsx", "value", sheet="old"), VALUES)
    with pytest.raises(DataError, match="row 9: 'high'"):
        read_series(tmp_path / "a.xlsx", sheet=2)


ONS = [
    '"Title","A rate (all ages, adjusted)"',
    '"CDID","ABCD"',
    '"PreUnit",""',
    '"Release date","11-09-2018"',
    '"Important notes",',
    *(f'"{1998 + at}","{at}.5"' for at in range(3)),
    *(f'"{1998 + at // 4} Q{at % 4 + 1}","{at}.25"' for at in range(12)),
    *(line.upper() for line in rows('"{:%Y %b}"', '"{}"')),
]


def test_the_ons_layout_asks_which_rows_are_meant():
    with pytest.raises(DataError, match=r"3 annual.*12 quarterly \(from line 9\).*40 monthly"):
        read(ONS)
    np.testing.assert_array_equal(read(ONS, "abcd", frequency="monthly"), VALUES)
    quarters = read(ONS, frequency="quarterly")
    assert (len(quarters), str(quarters.index[-1])) == (12, "2000Q4")
    assert quarters.name == "A rate (all ages, adjusted)"
    assert "leaves out 43 rows" in " ".join(quarters.attrs["notes"])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (changed(7, "1998-06-01,"), "line 7: a gap"),
        (changed(2, "1998-01-01,n/a"), "line 2: a gap.*gaps=trim"),
        (changed(2, "1998-01-01,about 3")[1:], "line 1: 'about 3'.*is text"),
        (changed(41, "2001-04-01,12*"), r"line 41: '12\*'.*is text"),
        (changed(7, "1998-06-01,inf"), "line 7.*infinite"),
        (changed(7, None), "line 7: a gap.*1998-05-01 to 1998-07-01"),
        (changed(7, "1998-05-01,3.5"), "line 7.*repeats line 6"),
        (changed(7, "1998-06-31,3.5"), "line 7.*not a date"),
        (changed(7, "1998-06-01,3,5"), "line 7: 3 field"),
        (changed(7, '1998-06-01,"3,5"'), "line 7.*decimal point"),
        (changed(7, '1998-06-01,"3.5'), "line 7.*never closed"),
        (["date,value", *rows(swap=SWAP)], "line 2: 3 field.*quotation marks"),
        (["value", *NUMBERS[:5], "", *NUMBERS[5:]], "line 7: a blank line.*gaps=join"),
        (["value", "about 3.5", *NUMBERS], "line 2: 'about 3.5'"),
        (["50.19*", *NUMBERS], r"line 1: '50.19\*'.*is text.*header=1"),
        (["Value", "error", *NUMBERS], "line 2: 'error'.*is text"),
        (["Value", "lost", *NUMBERS], "line 2: 'lost'.*is text.*header=2"),
        (["Sales in the north", "error", *NUMBERS], "line 2: 'error'.*is text"),
        (["value", "NA", *NUMBERS], "line 2: a gap"),
        (["value", '""', *NUMBERS], "line 2: a gap"),
        (["value", *NUMBERS, '""'], "line 42: a gap"),
        (["value", *NUMBERS, "oops"], "line 42: 'oops'"),
        (["12,5", "17,1", "11,9", "14,2"], "delimiter=none"),
        (["t\tv", "1\t1,234", "2\t987", "3\t2,100"], "line 2.*decimal=comma or decimal=point"),
        (["01/02/2020,1.5", "03/01/2020,2.5", "02/03/2020,0.5"], "dates=dmy or dates=mdy"),
        (["a,b", "1.5,2.5", "0.5,7.1", "4.5,1.1"], "several columns of numbers: a, b"),
        (["date,value"], "no rows of data"),
        ([""], "is empty"),
        (['{"a": [1, 2]}'], "JSON"),
        (["\x00\x01\x02 binary"], "not a CSV"),
    ],
)
def test_a_flaw_is_named_with_its_line(lines, message):
    with pytest.raises(DataError, match=message):
        read(lines)


def test_options_settle_what_is_ambiguous_and_say_what_they_drop():
    assert read(["12,5", "17,1", "11,9"], decimal="comma").tolist() == [12.5, 17.1, 11.9]
    assert read(["12,5", "17,1", "11,9"], 2, delimiter="comma").tolist() == [5, 1, 9]
    assert read(["t\tv", "1\t1,234", "2\t987"], "V", decimal="point").tolist() == [1234, 987]
    for lines, options, kept in [
        (changed(7, "1998-06-01,"), {"gaps": "join"}, np.delete(VALUES, 5)),
        (changed(2, "1998-01-01,"), {"gaps": "trim"}, VALUES[1:]),
        (changed(7, "1998-06-01,x"), {"first_line": 8}, VALUES[6:]),
    ]:
        series = read(lines, **options)
        np.testing.assert_array_equal(series, kept)
        assert "out" in series.attrs["notes"][0]
    with pytest.raises(DataError, match="line 7"):
        read(changed(7, "1998-06-01,"), gaps="trim")
    with pytest.raises(SettingError, match="did you mean value"):
        read(FORMS["clean"], "valeu")


def test_weekends_are_no_gaps_and_holidays_are_noted():
    days = pd.bdate_range("2024-01-01", periods=60)
    lines = [f"{day:%Y-%m-%d},{at % 7}.5" for at, day in enumerate(days)]
    assert read(lines).attrs["notes"] == ()
    assert "before line 11" in read(lines[:10] + lines[11:]).attrs["notes"][0]
    with pytest.raises(DataError, match="line 11: a gap"):
        read(lines[:10] + lines[20:])


def test_read_table_keeps_lines_labels_and_missing_values():
    frame = read_table(io.StringIO("A study\n\nrun;method;b\n1;CC;0,5\n2;MI;NA\n\n3;CC;-1,25\n"))
    assert frame.index.tolist() == [4, 5, 7]
    assert frame["method"].tolist() == ["CC", "MI", "CC"]
    np.testing.assert_array_equal(frame["b"], [0.5, np.nan, -1.25])


def test_transforms():
    logs = np.log(VALUES)
    lines = FORMS["clean"]
    np.testing.assert_allclose(read(lines, transform="log_return"), np.diff(logs))
    seasonal = read(lines, transform=["log", "seasonal_diff"])
    np.testing.assert_allclose(seasonal, logs[12:] - logs[:-12])
    assert seasonal.index[0] == DAYS[12]
    with pytest.raises(DataError, match="line 7: the value is -2"):
        read(changed(7, "1998-06-01,-2"), transform="log")
    with pytest.raises(SettingError, match="needs period="):
        transform(VALUES, "seasonal_diff")


def test_equal_steps_stay_equal_whatever_the_level():
    levels = np.array([4.1, 4.2, 8.2, 8.3])
    for shift in (0, 1e6):
        assert transform((levels + shift).round(1), "diff").tolist() == [0.1, 4.0, 0.1]
    np.testing.assert_allclose(transform(levels * 1e-20, "diff"), [1e-21, 4e-20, 1e-21])


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=3, max_size=30),
    st.sampled_from([",", ";", "\t"]),
)
def test_any_floats_survive_a_round_trip(values, sep):
    lines = [f"{day:%Y-%m-%d}{sep}{value!r}" for day, value in zip(DAYS, values, strict=False)]
    assert read([f"date{sep}y", *lines], decimal="point", missing="none").tolist() == values


@given(st.text('019,;. \t"\n-aQ/', max_size=60))
def test_any_text_is_read_or_refused_with_a_message(text):
    try:
        assert np.isfinite(read(text)).all()
    except SimstudyError as error:
        assert str(error)  # noqa: PT017
