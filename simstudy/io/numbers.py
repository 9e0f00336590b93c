"""Numbers as people write them: either decimal mark, grouped thousands, units, missing values."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simstudy.io import fast
from simstudy.protocols import FloatArray

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "nat", "null", "none", "missing", "?", ":"}
    | {".", "..", "...", "-", "--", "\u2013", "\u2014", "#n/a", "#div/0!", "#value!", "#num!"}
    | {"#ref!", "#name?", "#null!", "#nv", *("*" * count for count in range(2, 9))}
)
_UNITS = "%$€£¥"
# Not NFKC, which would turn 10² into 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(odd): ord(plain)
    for odd, plain in zip("\u2212\u2013\u00a0\u202f\u2009\u3000\u2019", "--    '", strict=True)
}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{group} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{digits}|inf|infinity)", re.IGNORECASE)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
#: The commonest cell of all: a point that cannot be grouping thousands.
_FRACTION = re.compile(r"-?\d+\.(\d\d?|\d{4,})")
_TO_FLOAT = {
    "point": str.maketrans("", "", ", '"),
    "comma": str.maketrans(",", ".", ". '"),
}


class BadCell(NamedTuple):
    """Why a column cannot be read, and the position of the cell that shows it."""

    position: int
    reason: str


def plain(text: str) -> str:
    """`text` with full-width digits, typographic minus signs and odd spaces made ASCII."""
    return text if text.isascii() else text.translate(_PLAIN)


def _without_unit(text: str) -> tuple[str, str]:
    text = plain(text)
    sign, rest = ("-", text[1:]) if text[:1] == "-" else ("", text)
    if rest and rest[0] in _UNITS:
        return sign + rest[1:].strip(), rest[0]
    if rest and rest[-1] in _UNITS:
        return text[:-1].strip(), rest[-1]
    return text, ""


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or holds one of the usual marks for a missing value."""
    return cell.lower() in MISSING


@lru_cache(maxsize=4096)
def possible_marks(cell: str) -> tuple[str, ...]:
    """The decimal marks, of `point` and `comma`, under which the cell is a number."""
    if _FRACTION.fullmatch(cell):
        return ("point",)
    text = _without_unit(cell)[0]
    return tuple(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(possible_marks(cell))


def has_two_readings(cell: str) -> bool:
    """Whether the cell is like 1,234: a thousand times larger under one mark than the other."""
    return bool(re.search("[.,]", plain(cell))) and len(possible_marks(cell)) == 2


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells with only one reading use."""
    proofs = [found[0] for found in map(possible_marks, cells) if len(found) == 1]
    return max(_PATTERNS, key=proofs.count) if proofs else None


def parse_numbers(
    cells: pa.Array, mark: str, missing: frozenset[str] = MISSING
) -> FloatArray | BadCell:
    """The cells as floats, NaN for those in `missing`, or the first cell that is no number."""
    values = fast.plain_numbers(cells, mark, missing)
    if values is not None:
        return values
    pattern, table = _PATTERNS[mark], _TO_FLOAT[mark]
    values = np.full(len(cells), np.nan)
    first_unit = None
    for position, cell in enumerate(cells.to_pylist()):
        if cell.lower() in missing:
            continue
        text, unit = _without_unit(cell)
        if not pattern.fullmatch(text):
            other = f"is not written with a decimal {mark}, as the column is read"
            return BadCell(position, other if is_number(cell) else "is text, not a number")
        first_unit = unit if first_unit is None else first_unit
        if unit != first_unit:
            return BadCell(position, "has another unit than the numbers above it")
        values[position] = float(text.translate(table))
    return values
