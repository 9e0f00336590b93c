"""The contract between processes, estimators and the engine.

A process or an estimator is a plain function of one data set, or a class that works on a batch.
The engine calls the function, or builds the class, with keyword arguments: its own settings and
every design factor that it has an argument for. A class checks its settings when it is built, so
that a bad cell is refused before any work.

Row `i` of any result may depend only on row `i` of the input and on stream `i`, bit for bit.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from simstudy.streams import Streams

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.integer[Any]]
T = TypeVar("T")

#: Endings that attach a standard error or interval limits to the estimate `name`.
SE, LOWER, UPPER = "_se", "_lower", "_upper"


class Status(IntEnum):
    """How a fit ended. Kernels compile these numbers in, so members are only ever appended."""

    OK = 0
    OUT_OF_ITERATIONS = 1
    SINGULAR = 2
    DEGENERATE = 3
    EMPTY_STATE = 4
    TOO_FEW_POINTS = 5
    LIKELIHOOD_FELL = 6
    NOT_IDENTIFIED = 7
    NOT_STATIONARY = 8
    OVERFLOW = 9
    STALLED = 10

    @property
    def reason(self) -> str:
        """The words under which the outcome is counted."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Sample:
    """One data set with its truth: what a plain-function process may return."""

    y: Any
    truth: Mapping[str, float] = field(default_factory=dict)
    exog: Any = None
    states: Any = None


@dataclass(frozen=True)
class Batch:
    """R simulated data sets of one cell.

    Attributes
    ----------
    y : (R, n) observed series.
    truth : true value by parameter name, one number or (R,). A forecast is the parameter
        ``forecast``, whose truth is the held-out next value.
    exog : (R, n) or (R, n, k) observed inputs.
    states : (R, n) true labels from 0. For scoring: a real estimator never reads them.
    future : (R, h) held-out continuation. For scoring, likewise.
    known : what the study tells every estimator, such as the true order.
    """

    y: Any
    truth: Mapping[str, Any] = field(default_factory=dict)
    exog: Any = None
    states: Any = None
    future: Any = None
    known: Mapping[str, Any] = field(default_factory=dict)
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A step that several estimators have in common, computed once. It must draw nothing."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]


@dataclass(frozen=True)
class Estimates:
    """One estimator's results on a batch.

    Attributes
    ----------
    values : (R,) by name. ``name_se``, ``name_lower`` and ``name_upper`` belong to ``name``.
        A name with no truth is a score, of which the summary gives the mean.
    status : (R,) `Status` codes; left out, all are OK. A non-finite value is a failure too.
    states : (R, m) labels of the last m points. The engine scores them as ``misclassification``,
        after matching them to the true labels.
    optional : names whose NaN means "does not exist in this replicate", not a failure.
    """

    values: Mapping[str, Any]
    status: Any = None
    states: Any = None
    optional: frozenset[str] = frozenset()


class Process(Protocol):
    """A data-generating process with its settings fixed."""

    def simulate(self, streams: Streams) -> Batch:
        """One data set from each stream."""


class Estimator(Protocol):
    """An estimator with its settings fixed."""

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Estimates for each data set. The streams are this estimator's own."""
