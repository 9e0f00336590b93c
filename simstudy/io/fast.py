"""Arrow's way through clean fields, numbers and dates, a whole column at a time.

Each function returns exactly what its careful twin in `text`, `numbers` or `dates` would, or None
to leave the work to it. None of them refuses anything, so every message has one source.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simstudy.io.grid import content, mask
from simstudy.protocols import FloatArray

_ISO = re.compile(
    r"[12]\d{3}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone>Z|[+-]\d\d:?\d\d)?)?", re.ASCII
)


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


def plain_numbers(cells: pa.Array, mark: str, missing: frozenset[str]) -> FloatArray | None:
    """A column of bare numbers with this decimal `mark`, infinities and `missing` values."""
    absent = pc.is_in(pc.ascii_lower(cells), pa.array(missing))
    cells = pc.if_else(absent, "nan", cells) if absent.true_count else cells
    if ord("," if mark == "point" else ".") in content(cells):
        return None
    cells = cells if mark == "point" else pc.replace_substring(cells, ",", ".")
    try:
        values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    # Arrow takes more words for NaN than we do.
    return values if np.count_nonzero(np.isnan(values)) == absent.true_count else None


def iso_dates(texts: pa.Array) -> tuple[np.ndarray, np.ndarray] | None:
    """The moments as written and their offsets from UTC, for a column like `2024-01-31 10:30`."""
    first = _ISO.fullmatch(texts[0].as_py())
    if not first or np.ptp(pc.binary_length(texts).to_numpy()):
        return None
    zone = len(first["zone"] or "")
    try:
        local = pc.utf8_slice_codeunits(texts, 0, -zone) if zone else texts
        moments = pc.cast(local, pa.timestamp("us")).to_numpy()
        utc = pc.cast(texts, pa.timestamp("us", "UTC")).to_numpy() if zone else moments
    except pa.ArrowInvalid:
        return None
    if moments.min() < np.datetime64("1000") or moments.max() >= np.datetime64("3000"):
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
