"""Bytes of a text file to rows of fields: the encoding, comments and the delimiter."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io import fast
from simstudy.io.dates import is_date
from simstudy.io.grid import Grid, content, mask, spread
from simstudy.io.limits import check_limit
from simstudy.io.numbers import is_missing, is_number

#: The delimiter of a file with one column: a character that `as_utf8` lets no text hold.
NONE = "\x01"
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": NONE}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: `#N/A` and `%5.2` are values, and a `#` alone heads a column of row numbers.
_NO_COMMENT = re.compile(r"\s*(#(N/A|NV|[A-Z/0]+[!?])|##+\s*[,;\t]|[#%] *[,;\t|]\S|%-?\d)")


def _legacy_encoding(data: bytes) -> str:
    """The likeliest code page, judged by the text from the first byte beyond ASCII."""
    first = int(np.argmax(np.frombuffer(data, np.uint8) > 127))
    data = data[max(0, first - 80) :][:200_000]
    # Detectors do badly on a few accented letters among digits, the usual case in a table.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    high = re.findall(rb"[\x80-\xff]", data)
    if min(high) >= b"\xb8" and sum(byte >= b"\xe0" for byte in high) > 0.7 * len(high):
        return "cp1251"  # whole words of mostly lower-case Cyrillic
    from charset_normalizer import from_bytes

    fields = re.findall(rb"[^\d\r\n,;\t]{0,80}[\x80-\xff][^\r\n,;\t]*", data)
    words = b" ".join(dict.fromkeys(fields))
    common = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5"]
    best = from_bytes(words, cp_isolation=common).best()
    return best.encoding if best else "latin-1"


def _is_mostly_utf8(text: str) -> bool:
    return len(text) - len(text.encode("ascii", "ignore")) > 5 * text.count("\ufffd")


def _decode(data: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    """The text of a file, by its byte-order mark, as UTF-8, or else in a likely code page."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:2000]
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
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
            text = "\0"  # not text after all, which `as_utf8` refuses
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
    return unicodedata.normalize("NFC", text).replace("\ufeff", "")


def as_utf8(data: bytes, encoding: str | None, name: str, notes: list[str]) -> bytes:
    """A text file in UTF-8, as Arrow takes it. Plain ASCII is that already, and is not copied."""
    if encoding or not data.isascii() or 0 in data:
        data = _decode(data, encoding, name, notes).encode(errors="replace")
    codes = np.frombuffer(data, np.uint8)
    if codes.min(initial=255) < ord("\t"):
        line = data.count(b"\n", 0, np.argmax(codes < ord("\t"))) + 1
        raise DataError(
            f"{name}, line {line}: a character that text never holds. The file is damaged, or is "
            "not a CSV, TSV, Parquet or Excel file: save the table as CSV."
        )
    # DOS ends a file with \x1a, and a printed listing has page breaks.
    return data.rstrip(b"\x1a").replace(b"\f", b" ").replace(b"\v", b" ")


def split_line(line: str, delimiter: str) -> list[str]:
    """The fields of one line."""
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def _understood(lines: Sequence[str], delimiter: str) -> int:
    """How many characters fall in numbers and dates when most of `lines` are split this way."""
    rows = [split_line(line, delimiter) for line in lines]
    if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return 0
    return sum(len(cell) for row in rows for cell in row if is_number(cell) or is_date(cell))


def _is_one_column(lines: Sequence[str], delimiter: str, name: str, notes: list[str]) -> bool:
    """Whether lines such as `3,5` or `1 234` are single numbers rather than two columns."""
    filled = [line.strip() for line in lines if line.strip()]
    start = next((at for at, line in enumerate(filled) if is_number(line)), len(filled))
    body = [line for line in spread(filled[start:]) if not is_missing(line)]
    if not body or sum(is_number(line) for line in body) < 0.9 * len(body):
        return False
    rows = [split_line(line, delimiter) for line in filled[start : start + 200] if is_number(line)]
    counter = [int(row[0]) for row in rows if row[0].isdecimal()]
    counts_rows = len(counter) == len(rows) and {b - a for a, b in pairwise(counter)} in ({1}, {-1})
    heading = filled[start - 1] if start else ""
    names = len(split_line(heading, delimiter))
    if counts_rows or (names > 1 and delimiter == "," and ", " not in heading):
        return False
    # Nobody writes a whole number as -0 or 05.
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
    """The delimiter that leaves the most characters in numbers and dates."""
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
        numbers = sum(is_number(line.strip().strip('"')) for line in sample)
        return plenty[0] if plenty and 2 * numbers <= len(sample) else NONE
    if best == "," and decimal == "comma" and all(is_number(line.strip()) for line in sample[-5:]):
        return NONE
    return NONE if best in ", " and _is_one_column(lines, best, name, notes) else best


def _lines(data: bytes, name: str) -> pa.Array:
    """The lines, whatever ends them, without Markdown's fences or remarks after numbers."""
    ends = np.array([0, len(data)], np.int32)
    whole = pa.StringArray.from_buffers(1, pa.py_buffer(ends), pa.py_buffer(data))  # no copy
    breaks = max(np.count_nonzero(content(whole) == ending) for ending in b"\n\r")
    check_limit("lines", breaks, name)
    lines = pc.split_pattern(whole, "\r\n" if b"\r" in data else "\n").flatten()
    if len(lines) <= breaks:  # mixed endings, or an old Mac's
        lines = pc.split_pattern_regex(whole, r"\r?\r?\n|\r").flatten()
    lines = lines[:-1] if data.endswith((b"\n", b"\r")) else lines
    lengths = pc.binary_length(lines).to_numpy()
    check_limit("bytes in a line", lengths.max(), f"{name}, line {lengths.argmax() + 1},")
    if b"`" in data:
        lines = pc.if_else(pc.starts_with(lines, "```"), "", lines)
    if b"#" in data:  # a remark after a row of numbers
        lines = pc.replace_substring_regex(lines, r"^([-+.,;:/\d\seE]*\d)\s+# .*", r"\1")
    return lines


def _sample(lines: pa.Array) -> list[str]:
    """The first lines and a spread of the others, cut to a length that shows their habits."""
    chosen = pa.concat_arrays([lines[:1000], spread(lines[1000:], 1000)])
    return pc.utf8_slice_codeunits(chosen, 0, 2000).to_pylist()


def _without(lines: pa.Array, numbers: Iterable[int]) -> pa.Array:
    """The lines with those of these numbers made blank, so that the others keep their numbers."""
    dropped = np.zeros(len(lines), dtype=bool)
    dropped[[number - 1 for number in numbers]] = True
    return pc.if_else(dropped, "", lines) if dropped.any() else lines


def _marked_lines(lines: pa.Array) -> dict[int, str]:
    """The lines that begin as comments do, by number."""
    places = np.flatnonzero(mask(pc.match_substring_regex(lines, r"^\s*(#|%|//)")))
    found = zip(places.tolist(), lines.take(places).to_pylist(), strict=True)
    return {at + 1: line for at, line in found if not _NO_COMMENT.match(line)}


def _comments(marked: dict[int, str], others: list[str], delimiter: str) -> dict[int, str]:
    """The lines that are comments. Where rows begin with labels, `#1,0.5` is one more such row."""
    if len(marked) == 1 and delimiter != " " and next(iter(marked.values())).startswith("%"):
        return {}  # a heading such as `% change`
    rows = [split_line(line, delimiter) for line in others[-20:] if line.strip()]
    labelled = delimiter not in (" ", NONE) and not any(
        is_number(row[0]) or is_date(row[0]) for row in rows if row
    )
    widths = {len(row) for row in rows if labelled}
    return {
        number: line
        for number, line in marked.items()
        if not (re.match(r"[#%]\w", line) and len(split_line(line, delimiter)) in widths)
    }


def _split_carefully(lines: list[str], delimiter: str, name: str, notes: list[str]) -> Grid:
    """The rows by the csv module, for files with delimiters or line breaks inside quotes."""
    reader = csv.reader((x + "\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    cells, counts, numbers, line = list[str](), [], [], 1
    try:
        for fields in reader:
            end = reader.line_num
            if end > line:
                notes.append(f"Lines {line} to {end} are one row, joined by quotation marks.")
            if end == len(lines) > line and sum(x.count('"') for x in lines[line - 1 :]) % 2:
                raise csv.Error
            cells += fields or [""]
            counts.append(len(fields) or 1)
            numbers.append(line)
            line = end + 1
    except csv.Error:
        raise DataError(
            f"{name}, line {line}: a quotation mark is never closed, or a field is far too long."
        ) from None
    return Grid.of(pa.array(cells, pa.string()), np.array(counts), np.array(numbers), name)


def split_rows(
    data: bytes, delimiter: str | None, decimal: str | None, name: str, notes: list[str]
) -> Grid:
    """The rows of delimited text in UTF-8, blank ones included and comments set aside."""
    if re.match(rb'\s*(\{\s*"|\[\s*[\[{]|<[!?a-zA-Z][^\n,;\t]*>\s*<)', data[:500]):
        raise DataError(f"{name} looks like JSON, XML or a web page: save the table as CSV.")
    lines = _lines(data, name)
    if declared := re.fullmatch(r'"?sep=([^"\w])"?\W*', lines[0].as_py(), re.IGNORECASE):
        lines, delimiter = _without(lines, [1]), delimiter or declared[1]
    marked = _marked_lines(lines) if any(mark in data for mark in b"#%/") else {}
    unmarked = _without(lines, marked)
    sample = _sample(unmarked.filter(pc.not_equal(unmarked, "")) if marked else lines)
    if delimiter is None:
        telling = sample if any(re.search(r"\d", line) for line in sample) else _sample(lines)
        delimiter = _detect_delimiter(telling, decimal, name, notes)
    comments = _comments(marked, sample, delimiter)
    lines = _without(lines, comments)
    written = lines
    if delimiter == " ":
        lines = pc.ascii_trim_whitespace(pc.replace_substring(lines, "\t", " "))
    else:
        check_limit("cells", np.count_nonzero(content(lines) == ord(delimiter)), name)
    if delimiter == NONE and b'""' in data:  # pandas's missing value, which is no blank line
        lines = pc.if_else(pc.equal(lines, '""'), "NaN", lines)
    if fields := fast.split_fields(lines, delimiter):
        cells, counts = fields
        grid = Grid.of(cells, counts, np.arange(1, len(lines) + 1), name)
    else:
        grid = _split_carefully(lines.to_pylist(), delimiter, name, notes)
    if comments:
        grid = grid[~np.isin(grid.lines, list(comments))]
    return replace(grid, delimiter=delimiter, text=written, comments=comments)
