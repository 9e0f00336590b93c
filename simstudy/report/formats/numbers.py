"""Numbers as text, with the digits that they deserve."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.report.formats.escape import plain

MISSING = "–"
MCSE = "_mcse"
_LARGE = 1e7
_MOST_DECIMALS = 7


class Column(NamedTuple):
    """A table's column, ready to be shown."""

    header: str
    entries: list[str]
    numeric: bool


def fixed(value: float, decimals: int) -> str:
    """`value` to so many decimals; -1 rounds to tens."""
    if math.isnan(value):
        return MISSING
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"


def significant(value: float, digits: int = 4) -> str:
    """`value` to so many significant digits, without trailing zeros."""
    if math.isnan(value):
        return MISSING
    return f"{value:.0f}" if 10**digits <= abs(value) < _LARGE else f"{value:z.{digits}g}"


def round_to_mcse(value: float, mcse: float) -> tuple[str, str]:
    """An estimate and its MCSE, both ending at the MCSE's first digit, or second if that is a 1.

    With an MCSE of zero or none, the estimate has four significant digits.
    """
    if not (math.isfinite(value) and 0 < mcse < math.inf):
        return significant(value), "0" if mcse == 0 and math.isfinite(value) else MISSING
    mantissa, exponent = f"{mcse:.1e}".split("e")
    extra = int(mantissa.startswith("1"))
    decimals = extra - int(exponent)
    if decimals <= _MOST_DECIMALS and max(abs(value), mcse) < _LARGE:
        return fixed(value, decimals), fixed(mcse, decimals)
    error, rounded = f"{mcse:.{extra}e}", round(value, decimals)
    if rounded == 0:
        return "0", error
    digits = math.floor(math.log10(abs(rounded))) + decimals
    # So small an MCSE is the rounding error of a quantity that is the same in every replicate.
    return significant(value) if digits > 10 else f"{rounded:.{max(digits, 0)}e}", error


def with_mcse(value: float, mcse: float) -> str:
    """`0.123 (0.004)`, or the estimate alone if it has no MCSE."""
    estimate, error = round_to_mcse(value, mcse)
    return estimate if error == MISSING else f"{estimate} ({error})"


def as_text(value: Any) -> str:
    """One value of any type. Fifteen digits keep a design's levels distinct and `0.1` short."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(as_text(item) for item in value)}]"
    if pd.isna(value):
        return MISSING
    return f"{value:z.15g}" if isinstance(value, float) else plain(value)


def _float_entries(values: list[float]) -> list[str]:
    """A column with common decimals, except for entries that these would misrepresent."""
    sizes = np.array([abs(value) for value in values if 0 < abs(value) < _LARGE])
    for decimals in range(5):
        if np.allclose(sizes, sizes.round(decimals), rtol=1e-12, atol=0):
            smallest = 0.0
            break
    else:
        decimals = min(max(3 - math.floor(math.log10(np.median(sizes))), 2), 5)
        smallest = 10.0**-decimals
    return [
        significant(value)
        if 0 < abs(value) < smallest or abs(value) >= _LARGE
        else fixed(value, decimals)
        for value in values
    ]


def floats(column: pd.Series) -> list[float]:
    """A numeric column of any dtype as Python floats, with NaN where it has no value."""
    return column.to_numpy(dtype=float, na_value=np.nan).tolist()


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame with one row of text headers, and an index that says something made into columns."""
    named = any(name is not None for name in frame.index.names)
    flat = frame.reset_index(drop=not named and pd.api.types.is_integer_dtype(frame.index))
    headers = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in flat.columns
    ]
    return flat.set_axis(headers, axis="columns")


def format_frame(frame: pd.DataFrame) -> list[Column]:
    """A frame's columns as text. A column `x` and its `x_mcse` become one, rounded to match."""
    flat = flatten(frame)
    reals = {name: column for name, column in flat.items() if pd.api.types.is_float_dtype(column)}
    paired = {name for name in reals if f"{name}{MCSE}" in reals}
    columns = []
    for name, column in flat.items():
        header = plain(name)
        if name in paired:
            pairs = zip(floats(column), floats(reals[f"{name}{MCSE}"]), strict=True)
            columns.append(Column(f"{header} (MCSE)", [with_mcse(*pair) for pair in pairs], True))
        elif header.endswith(MCSE) and header.removesuffix(MCSE) in paired:
            continue
        elif name in reals:
            columns.append(Column(header, _float_entries(floats(column)), True))
        else:
            entries = [significant(v, 6) if isinstance(v, float) else as_text(v) for v in column]
            columns.append(Column(header, entries, pd.api.types.is_integer_dtype(column)))
    return columns


def counted(count: int, noun: str) -> str:
    """`1 cell`, `7,200 cells`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
