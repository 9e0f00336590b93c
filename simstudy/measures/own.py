"""A user's own measure: a function of one row's replicates, with a bootstrap MCSE."""

import hashlib
import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.errors import SettingError
from simstudy.protocols import FloatArray

#: What a measure may ask for, by naming it as an argument.
INPUTS = ("estimate", "truth", "se", "lower", "upper")
#: Resamples behind an MCSE, whose own relative error is then about 1 / sqrt(2 DRAWS) = 5%.
DRAWS = 200


@dataclass(frozen=True)
class OwnMeasure:
    """`function(estimate=..., truth=..., **settings)`, returning a number.

    Two attributes of the function make it quicker. `mcse` is a function of the same arguments
    that gives the MCSE in place of the bootstrap. With `stacked = True` both take (rows, n)
    arrays and return a number for each row. `source` stands for its code, if that is to count.
    """

    function: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The arrays that the function takes."""
        arguments = inspect.signature(self.function).parameters
        return tuple(name for name in INPUTS if name in arguments and name not in self.settings)

    def check(self, key: str) -> None:
        """Refuse a function that cannot be called with its inputs and settings."""
        try:
            inspect.signature(self.function).bind(**dict.fromkeys(self.inputs), **self.settings)
            problem = "" if self.inputs else "it takes none of them"
        except (TypeError, ValueError) as error:
            problem = str(error)
        if problem:
            raise SettingError(
                f"{key} is not accepted: expected a function of some of {', '.join(INPUTS)} and "
                f"of its settings ({problem})."
            )

    def measure(self, arrays: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray, list[str]]:
        """Of (rows, n) inputs: each row's value, its MCSE, and what went wrong, if anything."""
        rows = len(arrays[self.inputs[0]])
        try:
            return self._apply(self.function, arrays), self._mcse(arrays), [""] * rows
        except (MemoryError, ImportError, OSError):
            raise  # the machine's fault, which must not be stored as the measure's
        except Exception as error:
            if rows == 1:
                problem = " ".join(f"{type(error).__name__}: {error}".split())[:200]
                return np.array([math.nan]), np.array([math.nan]), [problem]
        singly = [self.measure({k: v[[row]] for k, v in arrays.items()}) for row in range(rows)]
        values, mcses, problems = zip(*singly, strict=True)
        return np.concatenate(values), np.concatenate(mcses), [each[0] for each in problems]

    def _apply(self, function: Callable[..., Any], arrays: Mapping[str, FloatArray]) -> FloatArray:
        # Copies, since a function may sort its input in place.
        copies = {name: array.copy() for name, array in arrays.items()}
        rows = len(copies[self.inputs[0]])
        with warnings.catch_warnings():
            # They would be charged to whichever replicate ran next.
            warnings.simplefilter("ignore")
            if getattr(self.function, "stacked", False):
                return np.asarray(function(**copies, **self.settings), float).reshape(rows)
            results = [
                function(**{name: array[row] for name, array in copies.items()}, **self.settings)
                for row in range(rows)
            ]
        for result in results:
            if np.ndim(result) or not isinstance(np.asarray(result).item(), int | float):
                raise TypeError(f"expected one number, not {type(result).__name__}")
        return np.array(results, float)

    def _mcse(self, arrays: Mapping[str, FloatArray]) -> FloatArray:
        closed_form = getattr(self.function, "mcse", None)
        if closed_form is not None:
            return self._apply(closed_form, arrays)
        rows, n = arrays[self.inputs[0]].shape
        draws = np.full((rows, DRAWS), math.nan)
        # The bootstrap, since the jackknife is wrong for medians. A fixed seed gives every row
        # the same resamples, however the work was split.
        rng = np.random.default_rng(0)
        for draw in range(DRAWS if n > 1 else 0):
            chosen = rng.integers(n, size=n)
            resample = {name: array[:, chosen] for name, array in arrays.items()}
            draws[:, draw] = self._apply(self.function, resample)
        return draws.std(axis=1, ddof=1)

    @cached_property
    def behaviour(self) -> str:
        """A digest of its answers on fixed inputs, which an edit changes if it changes them."""
        rng = np.random.default_rng(0)
        n = 61
        spreads = [scale * rng.standard_t(2, n) for scale in (0.001, 0.1, 1, 100)]
        bounded = [rng.random(n), rng.exponential(size=n), rng.integers(0, 5, n)]
        estimate = np.array([*(1 + spread for spread in spreads), *bounded])
        se = estimate.std(axis=1, keepdims=True) * rng.uniform(0.2, 1, estimate.shape)
        every = (estimate, np.ones_like(estimate), se, estimate - 2 * se, estimate + 2 * se)
        probe = {k: v for k, v in zip(INPUTS, every, strict=True) if k in self.inputs}
        with np.errstate(all="ignore"):
            values, mcses, _ = self.measure(probe)
        # Eight digits, since processors differ in the last few.
        text = " ".join(f"{number:.8g}" for number in (*values, *mcses))
        text += repr(sorted(item for item in self.settings.items() if np.isscalar(item[1])))
        return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
