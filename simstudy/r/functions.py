"""An R function as a study's estimator."""

import inspect
import keyword
import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.r import session

Estimates: TypeAlias = dict[str, float | str | np.ndarray] | float | np.ndarray
_LARGEST_SEED = 2**31 - 1


def estimator(
    y: ArrayLike,
    *,
    file: str | os.PathLike[str],
    function: str,
    rng: np.random.Generator | int = 0,
    **settings: object,
) -> Estimates:
    """Estimate with a function written in R.

    In a study, R starts once in each worker, and its errors and warnings are counted like any
    other. The function's further arguments take settings, factors, `exog` and `known` as those
    of a Python function do.

    Parameters
    ----------
    y : array_like
        The series, which is the R function's first argument.
    file : str or path
        The R file, in the working directory or wherever the study's Python files are found.
    function : str
        The name of a function that the file defines or loads. It returns a number, a named list or
        vector with the keys of a Python estimator's dictionary, or an ``htest``.
    rng : numpy.random.Generator or int
        The source of R's seed. A study passes the replicate's own.
    **settings
        Further arguments of the R function.

    Returns
    -------
    dict or float
        The estimates by name, or the one number.

    Examples
    --------
    With this in ``mine.R``::

        lag_one <- function(y) list(phi1 = acf(y, plot = FALSE)$acf[2])

    a study's YAML names it as an estimator::

        estimator:
          acf: {_target_: simstudy.r.estimator, file: mine.R, function: lag_one}
    """
    return RFunction.read(file, function)(y, rng=np.random.default_rng(rng), **settings)


@dataclass(frozen=True)
class RFunction:
    """An R function with its file's text, so that an edit during a run reaches no worker."""

    path: Path
    source: str
    name: str

    @classmethod
    def read(cls, file: str | os.PathLike[str], function: str) -> "RFunction":
        """From the file as it is now. One that R cannot load is refused."""
        if not isinstance(function, str):
            raise checks.refuse("function", function, "the name of an R function")
        path = _find(file)
        try:
            found = cls(path, path.read_text(encoding="utf-8-sig"), function)
        except (OSError, UnicodeError) as error:
            raise checks.refuse("file", str(file), f"R code in UTF-8 ({error})") from error
        session.require()
        try:
            _defined(found)
        except (session.RError, ImportError) as error:
            raise SettingError(f"R cannot take {function} from {path}: {error}") from error
        return found

    @property
    def files(self) -> tuple[Path, ...]:
        """The user's files that it was made from."""
        return (self.path,)

    @property
    def __signature__(self) -> inspect.Signature:
        """The R function's arguments as Python's. Those such as `order.max` are only settings."""
        parameter = inspect.Parameter
        _, names, required = _defined(self)
        named = {
            name: parameter(
                name, parameter.KEYWORD_ONLY, default=parameter.empty if needed else None
            )
            for name, needed in zip(names[1:], required[1:], strict=True)
            if name.isidentifier() and not keyword.iskeyword(name)
        }
        others = (
            [parameter("_others", parameter.VAR_KEYWORD)] if len(named) < len(names) - 1 else []
        )
        named["rng"] = parameter("rng", parameter.KEYWORD_ONLY)
        return inspect.Signature(
            [parameter("_y", parameter.POSITIONAL_ONLY), *named.values(), *others]
        )

    def __call__(
        self, y: ArrayLike, /, *, rng: np.random.Generator, **settings: object
    ) -> Estimates:
        seed = rng.integers(_LARGEST_SEED)
        names, values, vectors = session.call("estimate", _defined(self)[0], seed, y, settings)
        estimates = [
            np.array(list(value)) if is_vector else value[0]
            for value, is_vector in zip(values, vectors, strict=True)
        ]
        if estimates and not len(names):
            return estimates[0]
        return dict(zip(names, estimates, strict=True))


# A study reads the file once, and takes the R function's arguments for the estimator's.
estimator.bind_settings = RFunction.read  # type: ignore[attr-defined]


@cache
def _defined(function: RFunction) -> tuple[object, list[str], list[bool]]:
    """The function in this process's R, its arguments, and which of them have no default."""
    folder = str(function.path.parent)
    defined, names, required = session.call("define", function.source, folder, function.name)
    return defined, list(names), list(required)


def _find(file: object) -> Path:
    if isinstance(file, str | os.PathLike):
        for folder in ("", *sys.path):
            path = Path(folder) / Path(file).expanduser()
            if path.is_file():
                return path.resolve()
    raise checks.refuse("file", file, "an R file in the working directory or beside the study")
