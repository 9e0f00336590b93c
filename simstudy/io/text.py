"""Bytes of a text file to rows of fields: the encoding and the delimiter."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.dates import is_date
from simstudy.io.numbers import Cell, is_missing, marks

T = TypeVar("T")

#: The delimiter of a file with one column: a character that `decode` lets no text hold.
NONE = "\x01"
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": NONE}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Row(NamedTuple):
    """The cells of one line, which counts from 1."""

    line: int
    cells: list[Cell]


def spread(items: Sequence[T], count: int = 200) -> Sequence[T]:
    """About `count` of the items, from the whole length: enough to tell a file's conventions."""
    return items[:: max(1, len(items) // count) | 1]


def _legacy_encoding(data: bytes) -> str:
    # Detectors do badly on a few accented letters among digits, the usual case in a table.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    high = re.findall(rb"[\x80-\xff]", data[:1_000_000])
    if min(high, default=b"") >= b"\xb8" and sum(byte >= b"\xe0" for byte in high) > 0.7 * len(
        high
    ):
        return "cp1251"  # whole words of mostly lower-case Cyrillic
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^\d\r\n,;\t]*[\x80-\xff][^\r\n,;\t]*", data)))
    common = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5"]
    best = from_bytes(words, cp_isolation=common).best()
    return best.encoding if best else "latin-1"


def _is_mostly_utf8(text: str) -> bool:
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 4 * text.count("\ufffd")


def decode(data: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    """The text of a file, by its byte-order mark, as UTF-8, or else in a likely code page."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    codec = encoding or marked or "utf-8"
    try:
        text = data.decode(codec)
    except (LookupError, TypeError):
        raise checks.refuse("encoding", encoding, "a name such as utf-8 or cp1250") from None
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(f"{name}, line {line}: this is not {codec} text.") from None
        if marked:
            text = "\0"
        elif _is_mostly_utf8(text := data.decode("utf-8", errors="replace")):
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            notes.append(f"Line {line} has a byte that is not UTF-8, as the rest of the file is.")
        else:
            codec = _legacy_encoding(data)
            text = data.decode(codec, errors="replace")
            notes.append(
                f"The file is not UTF-8 and was read as {codec}. Digits are the same in every code "
                "page; if names look wrong, set encoding=."
            )
    if re.search(r"[\x00-\x08]", text):
        raise DataError(f"{name} is damaged, or is not a CSV, TSV, Parquet or Excel file.")
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").rstrip("\x1a")


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        return [
            cell.strip() for cell in next(_reader([line], delimiter), []) if cell.strip() != "#"
        ]
    except csv.Error:
        return []


def _reader(lines: Sequence[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip().removeprefix("# ") for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _understood(lines: Sequence[str], delimiter: str) -> int:
    """How many characters fall in numbers and dates when most of `lines` are split this way."""
    rows = [_fields(line, delimiter) for line in lines]
    if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return 0
    return sum(len(cell) for row in rows for cell in row if marks(cell) or is_date(cell))


def _is_one_column(lines: Sequence[str], delimiter: str, name: str, notes: list[str]) -> bool:
    """Whether lines such as `3,5` or `1 234` are single numbers rather than two columns."""
    filled = [line.strip() for line in lines if line.strip()]
    start = next((at for at, line in enumerate(filled) if marks(line)), len(filled))
    body = [line for line in spread(filled[start:]) if not is_missing(line)]
    if not body or sum(bool(marks(line)) for line in body) < 0.9 * len(body):
        return False
    rows = [_fields(line, delimiter) for line in filled[start : start + 200] if marks(line)]
    counter = [int(row[0]) for row in rows if row[0].isdecimal()]
    counts = len(counter) == len(rows) and {b - a for a, b in pairwise(counter)} in ({1}, {-1})
    heading = filled[start - 1] if start else ""
    names = len(_fields(heading, delimiter))
    if counts or (names > 1 and delimiter == "," and ", " not in heading):
        return False
    padded = any(re.match(r"-0,|-?\d+,0\d", line) for line in body)
    if names == 1 or len(set(map(len, rows))) > 1 or padded:
        notes.append(f"Lines such as {body[0]!r} were read as one number each.")
        return True
    word = "comma" if delimiter == "," else "space"
    raise DataError(
        f"{name}: a line such as {body[0]!r} is either one number or several columns. Set "
        f"delimiter=none for one number a line, or delimiter={word} for columns."
    )


def _detect_delimiter(
    lines: Sequence[str], decimal: str | None, name: str, notes: list[str]
) -> str:
    with_digits = [line for line in lines if re.search(r"\d", line)]
    sample = spread(with_digits, 40)
    scores = {mark: _understood(sample, mark) for mark in "\t;|, "}
    # Padding after a real delimiter also splits at spaces, and must not win on a rough count.
    scores[" "] = scores[" "] * 4 // 5 if any(scores[mark] for mark in "\t;|") else scores[" "]
    top = next((line.strip() for line in lines if line.strip()), "")
    if scores[","] and " " not in top and {x.count(",") for x in sample} == {top.count(",")}:
        scores[" "] = 0  # the header shows that the space in `2022 12,51.8` is inside a field
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        plenty = [mark for mark in "\t;|," if 2 * sum(mark in x for x in lines) > len(lines)]
        numbers = sum(bool(marks(line.strip().strip('"'))) for line in sample)
        return plenty[0] if plenty and 2 * numbers <= len(sample) else NONE
    if best == "," and decimal == "comma" and all(marks(line.strip()) for line in sample[-5:]):
        return NONE
    return NONE if best in ", " and _is_one_column(lines, best, name, notes) else best


def split_rows(
    text: str, delimiter: str | None, decimal: str | None, name: str, notes: list[str]
) -> tuple[list[Row], str]:
    """The rows of delimited text, blank ones included, and the delimiter that was used."""
    lines = re.split(r"\r*\n|\r", text)
    lines = ["" if line.startswith("```") else line for line in lines]
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<[!?a-zA-Z][^\n,;\t]*>\s*<)', text[:500]):
        raise DataError(f"{name} looks like JSON or a web page: save the table as CSV.")
    if declared := re.fullmatch(r'"?sep=([^"\w])"?\W*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "", delimiter or declared[1]
    delimiter = delimiter or _detect_delimiter(lines, decimal, name, notes)
    reader = _reader([line + "\n" for line in lines], delimiter)
    rows, line = [], 1
    try:
        for fields in reader:
            end = reader.line_num  # type: ignore[attr-defined]
            if end > line:
                if end == len(lines) and sum(x.count('"') for x in lines[line - 1 :]) % 2:
                    raise csv.Error
                notes.append(f"Lines {line} to {end} are one row, joined by quotation marks.")
            if delimiter == NONE and lines[line - 1] == '""':
                fields = ['""']  # pandas's missing value in one column, which is no blank line
            rows.append(Row(line, [field.strip() for field in fields]))
            line = end + 1
    except csv.Error:
        raise DataError(
            f"{name}, line {line}: a quotation mark is never closed, or a field is far too long."
        ) from None
    return rows, delimiter
