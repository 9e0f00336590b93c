"""Numbers as text, with the digits that they deserve."""

import math
import re
import sys
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.report.formats.text import plain

MISSING = "–"
#: From this size on, a number is written with an exponent.
LARGE = 1e7
_MOST_DECIMALS = 7
_DIGITS_AS_ZEROS = str.maketrans("123456789", "000000000")
#: An entry that deserves this many decimals more or fewer than the usual one keeps its own.
_ODD_ONE_OUT = 3


class Column(NamedTuple):
    """A table's column, ready to be shown.

    Attributes
    ----------
    header : str
        The text over it.
    entries : list of str
        The text of each row.
    numeric : bool
        Whether the entries are numbers, which are set flush right with their points in line.
    """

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
    return f"{value:.0f}" if 10**digits <= abs(value) < LARGE else f"{value:z.{digits}g}"


def round_to_mcse(value: float, mcse: float) -> tuple[str, str]:
    """An estimate and its MCSE, both ending at the MCSE's first digit, or second if that is a 1.

    With an MCSE of zero or none, the estimate has four significant digits.
    """
    if not (math.isfinite(value) and 0 < mcse < math.inf):
        return significant(value), "0" if mcse == 0 and math.isfinite(value) else MISSING
    mantissa, exponent = f"{mcse:.1e}".split("e")
    extra = int(mantissa.startswith("1"))
    decimals = extra - int(exponent)
    if decimals <= _MOST_DECIMALS and max(abs(value), mcse) < LARGE:
        return fixed(value, decimals), fixed(mcse, decimals)
    error, rounded = f"{mcse:.{extra}e}", round(value, decimals)
    if rounded == 0:
        return "0", error
    digits = math.floor(math.log10(abs(rounded))) + decimals
    # So small an MCSE is the rounding error of a quantity that is the same in every replicate.
    return significant(value) if digits > 10 else f"{rounded:.{max(digits, 0)}e}", error


def with_mcse(value: float, mcse: float) -> str:
    """`0.123 (0.004)`, or the estimate alone if it has no MCSE."""
    return bracketed(*round_to_mcse(value, mcse))


def bracketed(estimate: str, error: str) -> str:
    """A rounded estimate with its rounded MCSE, if it has one."""
    return estimate if error == MISSING else f"{estimate} ({error})"


def _supported(value: float, mcse: float) -> tuple[int, int] | None:
    """The decimals that reach an MCSE's first digit, and those that `round_to_mcse` gives it."""
    if not (0 < mcse < LARGE and abs(value) < LARGE):
        return None
    mantissa, exponent = f"{mcse:.1e}".split("e")
    first = -int(exponent)
    return (first, first + mantissa.startswith("1")) if first < _MOST_DECIMALS else None


def common_decimals(pairs: Sequence[tuple[float, float]]) -> int:
    """The decimals for a column of (estimate, MCSE): enough to show a digit of each MCSE."""
    supported = sorted(filter(None, (_supported(*pair) for pair in pairs)))
    if not supported:
        return float_decimals([value for value, _ in pairs])[0]
    usual = supported[(len(supported) - 1) // 2][1]
    return max(usual, *(first for first, _ in supported if first < usual + _ODD_ONE_OUT), 0)


def round_to_column(value: float, mcse: float, decimals: int) -> tuple[str, str]:
    """An estimate and its MCSE to their column's decimals, unless these would misrepresent them."""
    supported = _supported(value, mcse)
    if supported:
        fits = decimals - _ODD_ONE_OUT <= supported[0] <= decimals
    else:
        # With no error to speak of, only a value that would vanish needs digits of its own.
        exact = not mcse > 1e-12 * abs(value)
        fits = exact and (value == 0 or 10.0**-decimals <= abs(value) < LARGE)
    if not fits:
        return round_to_mcse(value, mcse)
    return fixed(value, decimals), fixed(mcse, decimals)


def paddings(entries: Sequence[str]) -> list[str]:
    """For each number in a column set flush right, the unseen text that lines up its point.

    Digits are all as wide as 0, so it is enough to count the characters after the whole part.
    """
    shapes = [entry.translate(_DIGITS_AS_ZEROS) for entry in entries]
    tails = {shape: re.fullmatch(r"-?[0,]+([^a-z]*)", shape) for shape in dict.fromkeys(shapes)}
    counts = {shape: Counter(tail[1]) for shape, tail in tails.items() if tail}
    longest: Counter[str] = Counter()
    for count in counts.values():
        longest |= count
    unseen = {shape: "".join((longest - count).elements()) for shape, count in counts.items()}
    return [unseen.get(shape, "") for shape in shapes]


def _is_missing(value: object) -> bool:
    # pandas has missing values of its own, but a command that never met one need not import it.
    if pandas := sys.modules.get("pandas"):
        return pandas.isna(value)
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def as_text(value: object) -> str:
    """One value of any type. Fifteen digits keep a design's levels distinct and `0.1` short."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(as_text(item) for item in value)}]"
    if _is_missing(value):
        return MISSING
    return f"{value:z.15g}" if isinstance(value, float) else plain(value)


def float_decimals(values: list[float]) -> tuple[int, float]:
    """The decimals for a column without MCSEs, and the least size that they do justice to."""
    sizes = np.array([abs(value) for value in values if 0 < abs(value) < LARGE])
    for decimals in range(5):
        if np.allclose(sizes, sizes.round(decimals), rtol=1e-12, atol=0):
            return decimals, 0.0
    decimals = min(max(3 - math.floor(math.log10(np.median(sizes))), 2), 5)
    return decimals, 10.0**-decimals


def counted(count: int, noun: str) -> str:
    """`1 cell`, `7,200 cells`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
