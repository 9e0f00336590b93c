"""Checks of single settings. Each returns the clean value or raises `SettingError`."""

import difflib
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeVar

from simstudy.errors import SettingError

T = TypeVar("T")


def refuse(name: str, value: object, accepted: str) -> SettingError:
    """The error for a bad setting, in the one form that all such messages take."""
    shown = repr(value.tolist() if hasattr(value, "tolist") else value)
    if len(shown) > 200:
        shown = shown[:200] + "..."
    return SettingError(f"{name}={shown} is not accepted: expected {accepted}.")


def _is_number(value: Any) -> bool:
    # The test for `Real` is slow, and a large design makes it for every setting of every cell.
    is_real = type(value) in (float, int) or (isinstance(value, Real) and type(value) is not bool)
    return is_real and abs(value) < math.inf


def whole(name: str, value: Any, minimum: int = 0, maximum: int | None = None) -> int:
    """A whole number within inclusive bounds; `1e3` counts as one."""
    top = math.inf if maximum is None else maximum
    if _is_number(value) and value == int(value) and minimum <= value <= top:
        return int(value)
    span = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum:,}"
    raise refuse(name, value, f"a whole number {span}")


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, ends: bool = False
) -> float:
    """A finite number between `low` and `high`, which are themselves accepted if `ends`."""
    if _is_number(value) and (low <= value <= high if ends else low < value < high):
        return float(value)
    bounds = []
    if low > -math.inf:
        bounds.append(f"{'at least' if ends else 'above'} {low:g}")
    if high < math.inf:
        bounds.append(f"{'at most' if ends else 'below'} {high:g}")
    raise refuse(name, value, f"a finite number {' and '.join(bounds)}".strip())


def numbers(
    name: str, value: Any, length: int | None = None, low: float = -math.inf
) -> tuple[float, ...]:
    """A list of finite numbers above `low`; one number counts as a list of one."""
    listed = value.tolist() if hasattr(value, "tolist") else value
    items = listed if isinstance(listed, (list, tuple)) else [listed]
    clean = [float(item) for item in items if _is_number(item) and item > low]
    if len(clean) == len(items) and length in (None, len(items)):
        return tuple(clean)
    count = "" if length is None else f"{length} "
    bound = "" if low == -math.inf else f" above {low:g}"
    raise refuse(name, value, f"a list of {count}finite numbers{bound}")


def probabilities(name: str, value: Any, length: int | None = None) -> tuple[float, ...]:
    """Probabilities that sum to one."""
    items = numbers(name, value, length)
    if any(item < 0 for item in items) or abs(sum(items) - 1) > 1e-8:
        raise refuse(
            name, value, f"non-negative probabilities that sum to 1 (these sum to {sum(items):.9g})"
        )
    return items


def flag(name: str, value: Any) -> bool:
    """True or false, and nothing that merely looks like one."""
    if isinstance(value, bool):
        return value
    raise refuse(name, value, "true or false")


def choice(name: str, value: Any, options: Iterable[T]) -> T:
    """One of `options`."""
    accepted = list(options)
    if value in accepted:
        return accepted[accepted.index(value)]
    raise refuse(name, value, one_of(value, accepted))


def one_of(value: object, options: Iterable[object]) -> str:
    """The options as a phrase, with the nearest spelling to `value` if there is one."""
    names = [str(option) for option in options]
    near = difflib.get_close_matches(str(value), names, n=1)
    hint = f" (did you mean {near[0]}?)" if near and len(names) > 1 else ""
    return f"one of {', '.join(names)}{hint}" if names else "none"


def listed(items: Iterable[object], most: int = 10, separator: str = ", ") -> str:
    """The first `most` items for a message, and a count of the rest: "a, b, and 4 more"."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts[most:] = [f"and {len(texts) - most:,} more"]
    return separator.join(texts)
