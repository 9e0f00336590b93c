"""The contract between processes, estimators and the engine.

A process or an estimator is a plain function of one data set, or a class that works on a batch.
The engine calls the function, or builds the class, with keyword arguments: its own settings and
every design factor that it has an argument for. A class checks its settings when it is built, so
that a bad cell is refused before any work.

Row `i` of any result may depend only on row `i` of the input and on stream `i`, bit for bit.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy import checks
from simstudy.streams import Streams

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.integer[Any]]
T = TypeVar("T")
#: Whatever a process gives and its estimators take.
Data = TypeVar("Data")

#: Endings that attach a standard error or interval limits to the estimate `name`.
SE, LOWER, UPPER = "_se", "_lower", "_upper"


class Status(IntEnum):
    """How a fit ended. In a study, anything but `OK` is a failure under that name.

    Attributes
    ----------
    OK
        It converged, or needed no iteration.
    OUT_OF_ITERATIONS
        It reached the limit on iterations first.
    SINGULAR
        A matrix could not be inverted, as when two regressors are the same.
    DEGENERATE
        A variance collapsed to zero, as when a model fits some points exactly.
    EMPTY_STATE
        A regime or component was left with too few points.
    TOO_FEW_POINTS
        The series is too short for the model.
    LIKELIHOOD_FELL
        A step that should raise the likelihood lowered it.
    NOT_IDENTIFIED
        The data cannot tell the parameters apart.
    NOT_STATIONARY
        The estimate left the region in which the model is stationary.
    OVERFLOW
        The numbers grew beyond what a float can hold.
    STALLED
        The search could go no further, and was not at a maximum.
    """

    # Kernels compile these numbers in, so members are only ever appended.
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


def _store_names(record: Any, *fields: str) -> None:
    """Hold these fields as tuples of names, whether one name or a list of them was given."""
    for name in fields:
        given = getattr(record, name)
        if given is None and name == "parameters":
            continue
        names = (given,) if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
            raise checks.refuse(name, given, "a list of names, such as ['mean', 'sigma2']")
        object.__setattr__(record, name, tuple(names))


@dataclass(frozen=True)
class Regimes:
    """A process's declaration that its regimes could as well be numbered in another order.

    A study then renumbers each fit's regimes to agree with the true ones before it scores them.

    Parameters
    ----------
    parameters : sequence of str, optional
        The names, without their numbers, of what belongs to a regime. ``mean`` stands for
        ``mean_0``, ``mean_1``, ..., or for the entries of a vector ``mean``; ``p`` stands for
        ``p_0_1`` and the other pairs too. ``*`` is any text. By default, every truth whose name
        ends in a regime's number from 0, or in two.
    contrasts : sequence of str
        Those that compare regime 1 with regime 0, as log odds do, and so change sign when the two
        change places. With more regimes, number such a parameter by both that it compares.
    labels : sequence of str
        Estimates whose value is a regime's number, such as ``next_state``.
    on_request : bool
        Match only if the study's `match` is ``states`` or ``truth``.

    Examples
    --------
    >>> from simstudy import Regimes, Sample
    >>> sample = Sample([0.1, 2.9], {"mean_0": 0, "mean_1": 3}, states=[0, 1], regimes=Regimes())
    """

    parameters: Sequence[str] | None = None
    contrasts: Sequence[str] = ()
    labels: Sequence[str] = ()
    on_request: bool = False

    def __post_init__(self) -> None:
        _store_names(self, "parameters", "contrasts", "labels")


@dataclass(frozen=True)
class Segments:
    """A process's declaration that it changes at the dates that its truth calls ``break1`` etc.

    A date is the last position of a segment, from 1. Where a fit has another number of breaks, a
    study scores each date against a true one near it, and each true segment against the fitted
    one that covers most of it.

    Parameters
    ----------
    parameters : sequence of str, optional
        The names of what belongs to a segment, as in `Regimes`.
    length : float, optional
        The last position of the series; by default ``len(y)``.
    """

    parameters: Sequence[str] | None = None
    length: float | None = None

    def __post_init__(self) -> None:
        _store_names(self, "parameters")
        if self.length is not None:
            checks.number("length", self.length, 0)


@dataclass(frozen=True)
class Sample(Generic[Data]):
    """One data set with its truth: what a plain-function process may return.

    Attributes
    ----------
    y : object
        The data, in whatever form the estimators take: an array, a DataFrame, a tuple.
    truth : mapping of str to float
        The true value by parameter name.
    exog : array_like, optional
        Observed inputs, (n,) or (n, k), for estimators with an argument `exog`.
    states : array_like, optional
        (n,) true labels from 0, against which estimated labels are scored.
    regimes : Regimes, optional
        Which truths belong to regimes that could be numbered in another order.
    segments : Segments, optional
        Which truths belong to the segments between breaks.
    kinds : tuple of str
        The kinds of model that the process is a case of, its own first. A fit of another kind gets
        a notice.

    Examples
    --------
    >>> from simstudy import Sample
    >>> def regression(rng, n):
    ...     x = rng.normal(size=n)
    ...     return Sample(2 * x + rng.normal(size=n), {"slope": 2}, exog=x)
    """

    y: Data
    truth: Mapping[str, float] = field(default_factory=dict)
    exog: ArrayLike | None = None
    states: ArrayLike | None = None
    regimes: Regimes | None = None
    segments: Segments | None = None
    kinds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Batch:
    """R simulated data sets of one cell.

    Attributes
    ----------
    y : ndarray
        (R, n) observed series.
    truth : mapping of str to float or ndarray
        The true value by parameter name, one number or (R,). A forecast is the parameter
        ``forecast``, whose truth is the held-out next value.
    exog : ndarray, optional
        (R, n) or (R, n, k) observed inputs.
    states : ndarray, optional
        (R, n) true labels from 0. For scoring: a real estimator never reads them.
    future : ndarray, optional
        (R, h) held-out continuation. For scoring, likewise.
    known : mapping
        What the study tells every estimator, such as the true order and the `level`.
    regimes : Regimes, optional
        Which truths belong to regimes that could be numbered in another order.
    segments : Segments, optional
        Which truths belong to the segments between breaks.
    kinds : tuple of str
        The kinds of model that the process is a case of, its own first. A fit of another kind gets
        a notice.
    """

    y: NDArray[Any]
    truth: Mapping[str, Any] = field(default_factory=dict)
    exog: NDArray[Any] | None = None
    states: NDArray[Any] | None = None
    future: FloatArray | None = None
    known: Mapping[str, Any] = field(default_factory=dict)
    regimes: Regimes | None = None
    segments: Segments | None = None
    kinds: tuple[str, ...] = ()
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A step that several estimators have in common, computed once. It must draw nothing.

        Parameters
        ----------
        key : hashable
            Names the step, with every setting that its result depends on.
        compute : callable
            Does the step; called without arguments, the first time that `key` is asked for.

        Returns
        -------
        object
            What `compute` returned. Other estimators get the same object, so do not change it.
        """
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]


@dataclass(frozen=True)
class Estimates:
    """One estimator's results on a batch.

    Attributes
    ----------
    values : mapping of str to ndarray
        (R,) by name. ``name_se``, ``name_lower`` and ``name_upper`` belong to ``name``. A name with
        no truth is a score, of which the summary gives the mean.
    status : ndarray, optional
        (R,) `Status` codes; left out, all are OK. A non-finite estimate is a failure too, while NaN
        as a standard error or a limit means that there is none.
    states : ndarray, optional
        (R, m) labels of the last m points. The engine matches the regimes by them, and scores them
        as ``misclassification``.
    optional : frozenset of str
        Names whose NaN means "does not exist in this replicate", not a failure.
    reasons : mapping of int to str
        By row, why it failed, where a `Status` would not say enough.
    kind : str or sequence of str, optional
        The kind of model that was fitted, or a list with one for each row.
    ordered : bool
        The method itself says which regime is which, so that they are never renumbered.
    """

    values: Mapping[str, Any]
    status: NDArray[Any] | None = None
    states: NDArray[Any] | None = None
    optional: frozenset[str] = frozenset()
    reasons: Mapping[int, str] = field(default_factory=dict)
    kind: str | Sequence[str | None] | None = None
    ordered: bool = False


class Process(Protocol):
    """A data-generating process with its settings fixed."""

    def simulate(self, streams: Streams) -> Batch:
        """One data set from each stream."""


class Estimator(Protocol):
    """An estimator with its settings fixed."""

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Estimates for each data set. The streams are this estimator's own."""
