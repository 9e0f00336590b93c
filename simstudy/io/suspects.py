"""Numbers that are no observations: codes for a missing value, and rows that sum up the others."""

import shlex
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from simstudy import checks
from simstudy.io.grid import Doubt, mask, spread
from simstudy.io.headings import REPLICATE_NAME, STATISTIC
from simstudy.io.numbers import MISSING, BadCell, is_missing, is_number, plain
from simstudy.io.table import Table
from simstudy.protocols import FloatArray

#: 9, 9.9, 9.99 and so on to 999999999.9999.
_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 10) for part in range(5)]
#: Codes that data seldom equal by chance. The last is NetCDF's fill value.
_SURE_CODES = [
    *(-code for code in _NINES if code >= 99 or code == 9.99),
    *(code for code in _NINES if code >= 999.9),
    *(-888.0, -8888.0, -32767.0, -32768.0, 1e20, 1e30, -1e30, 9.96921e36),
]
#: With those that data often do equal, which count only if they lie far outside.
_CODES = [*_SURE_CODES, 99.0, 99.9, 99.99, 999.0, -9.0, -9.9]


def _declared(table: Table) -> list[float]:
    """The user's codes that are numbers. They match by value, so -99.99 is also -99,990."""
    codes = [plain(code) for code in table.missing if is_number(code)]
    try:
        return [float(code) for code in codes]
    except ValueError:
        accepted = "numbers with a decimal point, or a list such as [-99,999]"
        raise checks.refuse("missing", ", ".join(codes), accepted) from None


def _likely_code(values: FloatArray) -> float | None:
    """A usual code that lies outside the rest of the data, and far from them."""
    finite = values[np.isfinite(values)]
    if not finite.size or (finite.min() not in (*_CODES, -1) and finite.max() not in _CODES):
        return None
    suspect = np.isin(values, _CODES)
    rest = values[np.isfinite(values) & ~suspect]
    if rest.size < 4:
        return None
    low, high = rest.min(), rest.max()
    for code in np.unique(values[suspect]):
        distance = max(low - code, code - high)
        if code in _SURE_CODES and distance > 0:
            usual_range = np.ptp(np.quantile(rest, [0.05, 0.95]))
            if distance > usual_range / 2 or code < 0 <= low:
                return code
        elif distance > 2 * (high - low) and rest.size > 8:
            return code
    # -1 is a code only among amounts that cannot be negative and are mostly far from it.
    others = rest[rest != -1]
    if low == -1 and others.size > 8 and others.min() >= 0 and np.median(others) > 10:
        return -1.0
    return None


def observations(table: Table, column: str) -> FloatArray:
    """A column of data, NaN where missing. A likely code that was not declared is an error."""
    values = table.numbers(column, MISSING.union(x for x in table.missing if not is_number(x)))
    for known in _declared(table):
        values[(values == known) | (values == np.float32(known))] = np.nan
    code = None if "none" in table.missing else _likely_code(values)
    if code is None:
        return values

    def declared_with(extra: str) -> str:
        return shlex.quote(f"[{','.join([*table.missing, extra])}]") if table.missing else extra

    yes, no = declared_with(f"{code:.15g}"), declared_with("none")
    places = np.flatnonzero(values == code)
    bad = BadCell(int(places[0]), f"looks like a code for a missing value ({places.size} in all)")
    raise table.refuse(column, bad, f" If it is, set missing={yes}; if not, missing={no}.")


def _stray_label(table: Table, column: str) -> int | None:
    """The first row that breaks a column of row numbers, or that is named like a statistic."""
    cells = table.columns[column]
    kind = table.kind(column)
    if kind == "text":
        named = cells.filter(pc.match_substring_regex(cells, f"(?i)^({STATISTIC.pattern})$"))
        once = [x["values"] for x in named.value_counts().to_pylist() if x["counts"] == 1]
        return cells.index(once[0]).as_py() if once else None
    numbering = REPLICATE_NAME.fullmatch(column) or column == next(iter(table.columns))
    sample = [cell for cell in spread(cells).to_pylist() if is_number(cell)]
    if kind != "number" or not numbering or not all(map(str.isdigit, sample)):
        return None
    others = np.flatnonzero(~mask(pc.ascii_is_decimal(cells))).tolist()
    odd = [at for at in others if not is_number(cells[at].as_py())]
    # A missing number is suspect only in the last rows of a column that counts.
    counts = len(set(sample)) == len(sample) or REPLICATE_NAME.fullmatch(column)
    at_end = counts and odd and odd[0] == len(cells) - len(odd)
    return next((at for at in odd if at_end or not is_missing(cells[at].as_py())), None)


def check_summary_rows(
    table: Table, column: str, values: FloatArray, used: Collection[str]
) -> None:
    """Refuse a row such as `Mean,5.002` among observations, by the columns that are not `used`."""
    for other in table.columns:
        at = None if other in used else _stray_label(table, other)
        if at is not None and not np.isnan(values[at]):
            bad = BadCell(at, "is unlike the rest, so its row may sum up the others")
            raise table.refuse(other, bad, " Delete the row, or label it as the others are.")
    _doubt_last_values(table, column, values, unlabelled=len(table.columns) <= len(used))


def _doubt_last_values(table: Table, column: str, values: FloatArray, unlabelled: bool) -> None:
    """Point out a sum among the last values, or a mean if no label could have shown it."""
    filled = np.flatnonzero(np.isfinite(values))
    for at in filled[-3:] if filled.size > 10 else ():
        above = values[filled[filled < at]] if filled.size < len(values) else values[:at]
        with np.errstate(all="ignore"):
            is_mean = abs(values[at] - above.mean()) < 0.002 * above.std()
            is_sum = values[at] != 0 and np.isclose(values[at], above.sum(), rtol=1e-9, atol=0)
        if is_sum or (is_mean and unlabelled):
            doubt = Doubt(
                f"The value in column {column!r} at {table.unit} {table.lines[at]} equals the "
                f"{'sum' if is_sum else 'mean'} of those above it. If it is no observation, set "
                f"last_line={table.lines[at] - 1}."
            )
            table.notes.append(doubt)
            return
