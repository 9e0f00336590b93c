"""Packed files, other programs' formats, and the limits on size."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile

import pandas as pd
import pytest

from simstudy.errors import DataError
from simstudy.io import read_series, read_table
from simstudy.io.limits import LIMITS

FRAME = pd.DataFrame({"a": [1.5, 0.25, 4.0, 2.5] * 500, "b": "some label"})
TEXT = FRAME.to_csv(index=False).encode()


def zipped(data, names=("a.csv",)):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return file.getvalue()


def saved(method, **options):
    file = io.BytesIO()
    getattr(FRAME, method)(file, **options)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_file_is_read_and_measured_unpacked(pack, monkeypatch):
    assert read_series(io.BytesIO(pack(TEXT))).tolist() == FRAME["a"].tolist()
    monkeypatch.setitem(LIMITS, "bytes (unpacked)", len(TEXT) - 1)
    with pytest.raises(DataError, match="too large"):
        read_series(io.BytesIO(pack(TEXT)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved("to_stata"), "Stata"),
        (saved("to_stata", version=118), "Stata"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (lzma.compress(b"RDX3\nX\n\0\0\0\3"), "an R data file"),
        (saved("to_feather"), "Feather"),
        (pickle.dumps([1.5]), "pickle"),
        (zipped(TEXT, ["a.csv", "notes.csv"]), r"2 files \(a.csv, notes.csv\). Unpack"),
        (zipped(TEXT)[:80], "zip archive that cannot be unpacked"),
        (b"a\n1.5\n2\0.5\n", "line 3"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_named(data, message):
    with pytest.raises(DataError, match=message):
        read_table(io.BytesIO(data))


@pytest.mark.parametrize(
    ("what", "most", "method"),
    [
        ("lines", 1000, "to_csv"),
        ("bytes in a line", 10, "to_csv"),
        ("columns", 1, "to_csv"),
        ("cells", 3000, "to_csv"),
        ("cells", 3000, "to_parquet"),
        ("cells", 3000, "to_excel"),
        ("bytes (unpacked)", 100_000, "to_excel"),
    ],
)
def test_a_limit_is_named(what, most, method, monkeypatch):
    monkeypatch.setitem(LIMITS, what, most)
    with pytest.raises(DataError) as refusal:
        read_table(io.BytesIO(saved(method)))
    assert f"the limit is {most:,} {what}" in str(refusal.value)


def test_one_far_cell_of_a_workbook_does_not_fill_the_memory():
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.active["XFD100000"] = 1
    book.save(file)
    with pytest.raises(DataError, match="too large"):
        read_table(io.BytesIO(file.getvalue()))


def test_stored_numbers_are_not_read_by_a_decimal_mark():
    file = io.BytesIO()
    pd.DataFrame({"v": [1.234, "2,5", 3.125, "0,75"]}).to_excel(file, index=False)
    assert read_series(io.BytesIO(file.getvalue())).tolist() == [1.234, 2.5, 3.125, 0.75]
