"""The counting rules as estimators for studies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models.common.known import KNOWN, ORDERS, declared, whole_or_known
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.markov.layout import MAX_ORDER, MAX_REGIMES
from simstudy.models.regimes.counting import Method
from simstudy.models.regimes.fitting import check_data, markov_count
from simstudy.models.regimes.window import sliding_window
from simstudy.protocols import Batch, Estimates, FloatArray, Status
from simstudy.streams import Streams

_Rule = Callable[[FloatArray, FloatArray, int, np.random.Generator], int]


def _counts(batch: Batch, streams: Streams, p: int | str, rule: _Rule) -> Estimates:
    """`regimes`, and 0/1 scores whose means are the distribution of the count."""
    order = int(np.max(declared(batch.known, "p", p, ORDERS)))
    counts, status = np.zeros(len(streams)), np.zeros(len(streams), dtype=np.int64)
    reasons = {}
    for row, rng in enumerate(streams):
        y, inputs = check_data(batch.y[row], None, order)
        try:
            counts[row] = rule(y, inputs, order, rng)
        except FitError as error:
            status[row], reasons[row] = Status.DEGENERATE, " ".join(str(error).split())
    scores = {f"found_{k}": counts == k for k in (1, 2, 3)} | {"found_more": counts > 3}
    values = {"regimes": counts, **{name: found.astype(float) for name, found in scores.items()}}
    return Estimates(values, status, reasons=reasons)


@dataclass(frozen=True, kw_only=True)
class MapCount(Method):
    """Olteanu's count, from the series and its lags, as a study's estimator.

    Parameters
    ----------
    p : int or "known"
        The number of lags: by default the true order.
    side : int, optional
        The side of the square map, from 2 to 32. By default a cell has about five rows for each
        coefficient, up to 9 x 9.
    steps : int, optional
        The number of training steps: by default six for each row, from 1,000 to 100,000.
    neighbours : bool
        Whether to merge only classes that touch on the map, diagonals included, while any do.
    max_regimes : int
        The largest count that the rise in squared error may give.
    draws : int
        The number of series simulated to test for one regime. With 0 there is no test, and the
        count is never 1.
    alpha : float
        The level of the test.
    errors : {"resampled", "normal"}
        The errors of those series. Normal ones mistake skewed or short-tailed noise for regimes.
    """

    p: int | str = KNOWN
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_or_known("p", self.p, 0, MAX_ORDER)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Count the regimes of each series of a batch.

        Parameters
        ----------
        batch : Batch
            The data sets.
        streams : Streams
            A generator for each data set.

        Returns
        -------
        Estimates
            ``regimes``, and the 0/1 scores ``found_1``, ``found_2``, ``found_3`` and
            ``found_more``.
        """

        def rule(y: FloatArray, inputs: FloatArray, p: int, rng: np.random.Generator) -> int:
            return self.count(sliding_window(y, inputs, p), rng).regimes

        return _counts(batch, streams, self.p, rule)


@dataclass(frozen=True, kw_only=True)
class MarkovCount:
    """The count up to `max_markov` whose Markov-switching fit has the least BIC.

    Parameters
    ----------
    p : int or "known"
        The number of lags: by default the true order.
    max_markov : int
        The largest count tried.
    """

    p: int | str = KNOWN
    max_markov: int = 4
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

    def __post_init__(self) -> None:
        whole_or_known("p", self.p, 0, MAX_ORDER)
        checks.whole("max_markov", self.max_markov, 1, MAX_REGIMES)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Count the regimes of each series of a batch.

        Parameters
        ----------
        batch : Batch
            The data sets.
        streams : Streams
            A generator for each data set.

        Returns
        -------
        Estimates
            ``regimes``, and the 0/1 scores ``found_1``, ``found_2``, ``found_3`` and
            ``found_more``.
        """

        def rule(y: FloatArray, inputs: FloatArray, p: int, rng: np.random.Generator) -> int:
            window = sliding_window(y, inputs, p)
            count = Method(draws=0).count(window, rng)
            return markov_count(y, window, count, int(self.max_markov), rng).regimes

        return _counts(batch, streams, self.p, rule)
