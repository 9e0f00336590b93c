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
_ISO = r"[12]\d{3}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?"
_ZONE = r"(Z|[+-]\d\d:?\d\d)"


def split_fields(lines: pa.Array, delimiter: str) -> tuple[pa.Array, np.ndarray] | None:
    """All fields and each line's count, if quotation marks only ever enclose a whole field."""
    if pc.max(pc.binary_length(lines)).as_py() > 100_000:  # near the csv module's own limit
        return None
    spaced = delimiter == " "
    rows = pc.ascii_split_whitespace(lines) if spaced else pc.split_pattern(lines, delimiter)
    cells = rows.flatten()
    if quotes := np.count_nonzero(content(cells) == ord('"')):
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
    if mark == "point":
        with suppress(pa.ArrowInvalid):  # the cast alone is quicker, and fails on any other text
            values = _floats(cells)
            if np.isfinite(values).all():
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


def iso_dates(texts: pa.Array) -> tuple[np.ndarray, np.ndarray] | None:
    """The moments as written and their offsets from UTC, for a column like `2024-01-31 10:30`."""
    first = re.fullmatch(rf"{_ISO}{_ZONE}?", texts[0].as_py())
    if not first:
        return None
    zone = len(first[4] or "")
    ending = {0: "", 1: "Z", 5: r"[+-]\d{4}", 6: r"[+-]\d\d:\d\d"}[zone]
    if pc.match_substring_regex(texts, f"^{_ISO}{ending}$").false_count:
        return None
    try:
        local = pc.utf8_slice_codeunits(texts, 0, -zone) if zone else texts
        moments = pc.cast(local, pa.timestamp("us")).to_numpy()
        utc = pc.cast(texts, pa.timestamp("us", "UTC")).to_numpy() if zone else moments
    except pa.ArrowInvalid:
        return None
    return moments, moments - utc


def days_and_clocks(texts: pa.Array) -> tuple[pa.Array, pa.Array] | None:
    """A column like `31/01/2024 10:30` as runs of equal days, and a dictionary of times of day."""
    parts = pc.split_pattern(texts, " ", max_splits=1)
    if len(parts.flatten()) != 2 * len(texts):
        return None
    days = pc.run_end_encode(pc.list_element(parts, 0))
    if pc.match_substring_regex(days.values, r"^[\dA-Za-z]+([-/.][\dA-Za-z]+){2}$").false_count:
        return None
    return days, pc.list_element(parts, 1).dictionary_encode()
