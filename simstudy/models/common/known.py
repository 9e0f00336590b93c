"""An estimator's setting ``known``, which stands for the value that the process declares."""

from collections.abc import Mapping
from typing import Any

from simstudy import checks
from simstudy.errors import SettingError

KNOWN = "known"

#: Where `Batch.known` holds a setting, if not under its own name alone. The first found is taken.
ORDERS, DELAY = ("orders", "p"), ("delay",)

_REQUIRED: Any = object()


def is_known(value: object) -> bool:
    """Whether a setting asks for the process's value."""
    return isinstance(value, str) and value == KNOWN


def whole_or_known(
    name: str, value: Any, minimum: int, maximum: int, *, selects: bool = False
) -> Any:
    """A whole number or ``known``; None too for an estimator that `selects` the value."""
    if is_known(value) or (selects and value is None):
        return value
    if value is None or isinstance(value, str):
        accepted = "a whole number, known, or null to select it"
        raise checks.refuse(name, value, accepted if selects else "a whole number, or known")
    return checks.whole(name, value, minimum, maximum)


def check_level(level: float | None) -> None:
    """Check an estimator's setting `level`, where None stands for the study's."""
    if level is not None:
        checks.number("level", level, 0, 1)


def level_of(known: Mapping[str, Any] | None, level: float | None) -> float:
    """The estimator's own `level`, or else the study's, or else 0.95."""
    check_level(level)
    return level or (known or {}).get("level", 0.95)


def declared(
    known: Mapping[str, Any] | None,
    name: str,
    value: Any,
    keys: tuple[str, ...] = (),
    *,
    otherwise: Any = _REQUIRED,
) -> Any:
    """`value`, or for ``known`` the process's. If it declares none: `otherwise`, or an error."""
    if not is_known(value):
        return value
    for key in keys or (name,):
        if known and known.get(key) is not None:
            return known[key]
    if otherwise is _REQUIRED:
        raise SettingError(f"The process declares no {name}: give the estimator one.")
    return otherwise
