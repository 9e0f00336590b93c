"""This process's embedded R: starting it once, and passing values to and from it."""

import shutil
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import resources
from os import environ
from types import ModuleType
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import SettingError

_INSTALL = (
    "An estimator written in R needs R (on Debian or Ubuntu: apt install r-base-core) and rpy2 "
    '(pip install "simstudy[r]")'
)
# R has one thread, and one random state.
_lock = threading.Lock()


class RError(Exception):
    """An error that R code raised."""


class RWarning(UserWarning):
    """A warning that R code gave."""


@cache
def _start() -> tuple[ModuleType, dict[str, Callable[..., Any]]]:
    """rpy2's low-level interface, which converts nothing unasked, and the functions of calls.R."""
    if not environ.get("R_HOME") and shutil.which("R") is None:
        raise ImportError(f"{_INSTALL}: there is no R on the PATH")
    try:
        from rpy2 import rinterface

        rinterface.initr_simple()
    except Exception as error:
        raise ImportError(f"{_INSTALL}: {type(error).__name__}: {error}") from error
    calls = rinterface.evalr(resources.files("simstudy.r").joinpath("calls.R").read_text("utf-8"))
    return rinterface, dict(zip(calls.names, calls, strict=True))


def call(name: str, *arguments: object) -> Any:
    """The value of a function of calls.R. R's errors and warnings become Python's."""
    with _lock:
        _, calls = _start()
        value, error, lacks_package, warned = calls[name](*map(to_r, arguments))
        for text in warned:
            warnings.warn(text, RWarning, stacklevel=2)
        if len(error):
            raise (ImportError if lacks_package[0] else RError)(error[0])
    return value


def to_r(value: Any) -> object:
    """Numbers, flags, text and arrays as R vectors or matrices; maps and tables as lists."""
    r, _ = _start()
    if isinstance(value, r.Sexp):
        return value
    if value is None:
        return r.NULL
    if hasattr(value, "columns"):
        return r.baseenv["data.frame"](to_r({k: np.asarray(v) for k, v in value.items()}))
    if isinstance(value, Mapping):
        listed = r.ListSexpVector([to_r(item) for item in value.values()])
        if value:
            listed.names = r.StrSexpVector([str(key) for key in value])
        return listed
    if isinstance(value, list | tuple) and not _is_rectangular(value):
        return r.ListSexpVector([to_r(item) for item in value])
    return _vector(r, np.asarray(value))


def _is_rectangular(items: Sequence[object]) -> bool:
    """Whether a list is one vector or matrix: all text, or all numbers in rows of one length."""
    if all(isinstance(item, str) for item in items):
        return True
    if any(isinstance(item, np.ndarray) for item in items):
        return False
    try:
        return np.asarray(items).dtype.kind in "biuf"
    except ValueError:
        return False


def _vector(r: ModuleType, array: np.ndarray) -> object:
    flat = array.ravel(order="F")
    if array.dtype.kind in "iuf":
        vector = r.FloatSexpVector.from_memoryview(np.ascontiguousarray(flat, float).data)
    elif array.dtype.kind == "b":
        vector = r.BoolSexpVector(flat.tolist())
    elif all(isinstance(item, str) for item in flat.tolist()):
        vector = r.StrSexpVector(flat.tolist())
    else:
        raise checks.refuse(
            "A value for R", array, "numbers, flags, text, or lists or maps of them"
        )
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def require() -> None:
    """Start R, or say what to install."""
    try:
        _start()
    except ImportError as error:
        raise SettingError(f"{error}.") from error
