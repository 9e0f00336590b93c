"""Arrow's way through clean fields, numbers and dates, a whole column at a time.

Each function returns exactly what its careful twin in `text`, `numbers` or `dates` would, or None
to leave the work to it. None of them refuses anything, so every message has one source.
"""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simstudy.io.grid import content, mask
from simstudy.protocols import FloatArray

_NUMBER = r"^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"
_ISO = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?"
_ZONE = r"(Z|[+-]\d\d:?\d\d)"


def split_fields(lines: pa.Array, delimiter: str) -> tuple[pa.Array, np.ndarray] | None:
    """All fields and each line's count, if quotation marks only ever enclose a whole field."""
    if pc.max(pc.binary_length(lines)).as_py() > 100_000:  # near the csv module's own limit
        return None
    spaced = delimiter == " "
    rows = pc.ascii_split_whitespace(lines) if spaced else pc.split_pattern(lines, delimiter)
    cells = rows.flatten()
    quotes = np.count_nonzero(content(cells) == ord('"'))
    if quotes:
        enclosed = mask(pc.starts_with(cells, '"')) & mask(pc.ends_with(cells, '"'))
        enclosed &= pc.binary_length(cells).to_numpy() > 1
        if quotes != 2 * enclosed.sum():
            return None
        cells = pc.ascii_trim(cells, '"')
    return cells, np.diff(rows.offsets.to_numpy())


def _floats(cells: pa.Array) -> FloatArray:
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def plain_numbers(cells: pa.Array, mark: str, missing: frozenset[str]) -> FloatArray | None:
    """A column of bare numbers with this decimal `mark`, infinities and `missing` values."""
    if missing & {"inf", "-inf"}:
        return None
    if mark == "point":
        # The cast alone is quick, and fails on any other text. R and pandas write these two.
        absent = pc.or_(pc.equal(cells, "NA"), pc.equal(cells, ""))
        with suppress(pa.ArrowInvalid):
            values = _floats(pc.if_else(absent, "nan", cells) if absent.true_count else cells)
            if np.count_nonzero(~np.isfinite(values)) == absent.true_count:
                return values
    pattern = _NUMBER if mark == "point" else _NUMBER.replace(r"\.", ",")
    bare = pc.match_substring_regex(cells, pattern)
    if bare.false_count:
        others = pc.unique(cells.filter(pc.invert(bare)))
        if len(others) > 100 or {x.lower() for x in others.to_pylist()} - missing - {"inf", "-inf"}:
            return None
        infinite = pc.ends_with(cells, "inf", ignore_case=True)
        cells = pc.if_else(pc.or_(bare, infinite), cells, "nan")
    if mark == "comma":
        cells = pc.replace_substring(cells, ",", ".")
    return _floats(cells)


def have_one_shape(texts: pa.Array) -> bool:
    """Whether the texts differ only in their digits, so that the first can stand for them all."""
    first = np.frombuffer(texts[0].as_py().encode(), np.int8)
    if not first.size or (pc.binary_length(texts).to_numpy() != first.size).any():
        return False
    digits = (first >= ord("0")) & (first <= ord("9"))
    lowest = np.where(digits, ord("0"), first).astype(np.int8)
    # As unsigned bytes, whatever lies below the lowest wraps round to above the highest.
    above = (content(texts).reshape(-1, first.size) - lowest).view(np.uint8)
    return bool((above <= 9 * digits.astype(np.uint8)).all())


def iso_dates(texts: pa.Array) -> tuple[np.ndarray, np.ndarray] | None:
    """The moments as written and their offsets from UTC, for a column like `2024-01-31 10:30`."""
    first = re.fullmatch(rf"{_ISO}{_ZONE}?", texts[0].as_py(), re.ASCII)
    if not first:
        return None
    zone = len(first[4] or "")
    ending = {0: "", 1: "Z", 5: r"[+-]\d{4}", 6: r"[+-]\d\d:\d\d"}[zone]
    if (
        not have_one_shape(texts)
        and pc.match_substring_regex(texts, f"^{_ISO}{ending}$").false_count
    ):
        return None
    try:
        local = pc.utf8_slice_codeunits(texts, 0, -zone) if zone else texts
        moments = pc.cast(local, pa.timestamp("us")).to_numpy()
        utc = pc.cast(texts, pa.timestamp("us", "UTC")).to_numpy() if zone else moments
    except pa.ArrowInvalid:
        return None
    if moments.min() < np.datetime64("1000") or moments.max() >= np.datetime64("3000"):
        return None
    return moments, moments - utc if zone else np.zeros(len(texts), "timedelta64[us]")


def days_and_clocks(texts: pa.Array) -> tuple[pa.Array, pa.Array] | None:
    """A column like `31/01/2024 10:30` as runs of equal days, and a dictionary of times of day."""
    parts = pc.split_pattern(texts, " ", max_splits=1)
    if len(parts.flatten()) != 2 * len(texts):
        return None
    days = pc.run_end_encode(pc.list_element(parts, 0))
    if pc.match_substring_regex(days.values, r"^[\dA-Za-z]+([-/.][\dA-Za-z]+){2}$").false_count:
        return None
    return days, pc.list_element(parts, 1).dictionary_encode()
