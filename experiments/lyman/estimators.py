"""The thesis's five methods for use in a study: as its appendix prints them, and as tabulated.

They run the accelerated form. `appendix` and `appendix_methods` are the readable one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.measures.replicates import TRUTH
from simstudy.protocols import Batch, Estimates, FloatArray, IntArray, Status
from simstudy.streams import Streams

from . import tiles
from .direct import DIRECT_METHODS, fit_directly
from .iterative import iterate
from .labelling import Labelled, label
from .prediction import Fitted, assess
from .process import MAX_LENGTH, MIN_LENGTH

#: In the order in which the appendix runs them.
METHODS = (*DIRECT_METHODS, "em", "clust")


class Start(NamedTuple):
    """What the methods share. `direct` (3, ROWS, R) has a table for each direct method."""

    data: Labelled
    exog: FloatArray
    states: IntArray
    orders: tuple[int, int]
    direct: FloatArray


def _start(batch: Batch) -> Start:
    x = np.ascontiguousarray(batch.y, dtype=np.float64)
    orders = tuple(batch.known.get("orders", ()))
    # The kernels do not check their indices, so every shape is checked here.
    if not (
        orders in [(1, 1), (1, 2), (2, 1), (2, 2)]
        and x.ndim == 2
        and MIN_LENGTH <= x.shape[1] <= MAX_LENGTH
        and batch.exog is not None
        and batch.states is not None
        and np.shape(batch.exog) == np.shape(batch.states) == x.shape
        and np.shape(batch.known.get("centres", ())) == (len(x), 2)
    ):
        raise SettingError(
            "Lyman's methods as printed need the true states and the k-means start of "
            "process=lyman_mcwm. For other data use the estimators of simstudy.models.mcwm."
        )
    exog = np.ascontiguousarray(batch.exog, dtype=np.float64)
    states = np.ascontiguousarray(batch.states, dtype=np.uint8)
    data = label(x, np.ascontiguousarray(batch.known["centres"], dtype=np.float64), states)
    return _with_direct_fits(data, exog, states, (int(orders[0]), int(orders[1])))


def _with_direct_fits(
    data: Labelled, exog: FloatArray, states: IntArray, orders: tuple[int, int]
) -> Start:
    direct = np.empty((len(DIRECT_METHODS), tiles.ROWS, len(exog)))
    fit_directly(tiles.new_tiles(exog.shape[1], orders), data, exog, direct)
    return Start(data, exog, states, orders, direct)


def shared_start(batch: Batch) -> Start:
    """The labels, the adjustment and the direct fits, computed once for a batch."""
    return batch.shared("lyman.start", lambda: _start(batch))


def _flipped_back(start: Start) -> Start:
    """The start of those data sets whose labels were flipped, with the flip undone."""
    rows = start.data.flipped
    data = start.data.flipped_back()
    return _with_direct_fits(data, start.exog[rows], start.states[rows], start.orders)


def _fit(start: Start, method: str) -> Fitted:
    data, exog, states, orders, direct = start
    modified, count = method != "clust", len(exog)
    if method in DIRECT_METHODS:
        table, groups = direct[DIRECT_METHODS.index(method)], data.labels
    else:
        table, groups = iterate(data, exog, orders, direct[0], modified=modified)
    fitted = Fitted(table, groups, np.empty(count), np.empty(count), np.empty(count))
    assess(data, exog, states, orders, modified, fitted)
    return fitted


def fit_batch(batch: Batch, method: str) -> Fitted:
    """One of `METHODS` on every data set, with the labels flipped to agree with the true states."""
    return batch.shared(("lyman.fit", method), lambda: _fit(shared_start(batch), method))


def fit_unflipped(batch: Batch, method: str) -> Fitted:
    """One of `METHODS` on every data set, with the labels as k-means gave them.

    Where the labels needed no flip this is the fit of `fit_batch`, so only the others are redone.
    """
    start = shared_start(batch)
    redone = _fit(batch.shared("lyman.flipped back", lambda: _flipped_back(start)), method)
    fitted = Fitted._make(array.copy() for array in fit_batch(batch, method))
    rows = np.flatnonzero(start.data.flipped)
    fitted.table[:, rows] = redone.table
    fitted.groups[rows] = redone.groups
    fitted.forecast[rows] = redone.forecast
    fitted.next_state[rows] = redone.next_state
    fitted.misclassification[rows] = redone.misclassification
    return fitted


def named_parameters(
    table: FloatArray, orders: Sequence[int], method: str
) -> dict[str, FloatArray]:
    """The rows of a table of parameters that `method` estimates. ``phi0`` is the intercept."""
    values: dict[str, FloatArray] = {}
    for state, order in enumerate(orders):
        own = table[state * tiles.STATE :]
        if method != "clust":
            values |= {f"beta{j}_{state}": own[tiles.BETA + j] for j in range(3)}
        values |= {f"phi{j}_{state}": own[tiles.PHI + j] for j in range(order + 1)}
        values[f"sigma2_{state}"] = own[tiles.VARIANCE]
    return values


def _status(parameters: dict[str, FloatArray]) -> IntArray:
    usable = np.isfinite(list(parameters.values())).all(axis=0)
    return np.where(usable, Status.OK.value, Status.SINGULAR.value)


@dataclass(frozen=True)
class PrintedMethod:
    """``ls``, ``rootn``, ``yw``, ``em`` (the tables' ML) or ``clust`` (their CWM).

    The appendix keeps an EM fit however it stopped, so running out of iterations and a falling
    objective are 0/1 scores here and not failures. ``phi2_1_printed`` is what it scores as state
    1's second AR coefficient: the estimate for state 0.

    Parameters
    ----------
    method : one of the five names above.
    """

    method: str
    #: It draws nothing and reads only the batch, so several cells may share a call.
    poolable: ClassVar[bool] = True

    def __post_init__(self) -> None:
        checks.choice("method", self.method, METHODS)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Estimates for each data set."""
        fitted = fit_batch(batch, self.method)
        values = named_parameters(fitted.table, batch.known["orders"], self.method)
        status = _status(values)
        if "phi2_0" in values and "phi2_1" in values:
            values["phi2_1_printed"] = values["phi2_0"]
        values["forecast"] = fitted.forecast
        values["misclassification"] = fitted.misclassification
        if self.method not in DIRECT_METHODS:
            outcome = fitted.table[tiles.OUTCOME]
            values["iterations"] = fitted.table[tiles.ITERATIONS]
            values["out_of_iterations"] = (outcome == Status.OUT_OF_ITERATIONS.value).astype(float)
            if self.method == "em":
                values["objective_fell"] = (outcome == Status.LIKELIHOOD_FELL.value).astype(float)
        return Estimates(values, status, optional=frozenset({"forecast"}))


@dataclass(frozen=True)
class TabulatedMethod:
    """A method of the appendix, labelled and scored in the way that gives Tables 4.3 to 4.6.

    The k-means labels are not flipped, so label 0 is state 1 in about half of the data sets. A fit
    that misclassifies most points counts as `mislabelled`: its rate m becomes 1 - m, and each of
    its estimates is scored against the other state's truth, with its sign and AR order unchanged.
    As in A.1, ``phi2_1`` is label 0's estimate, and exists only if both orders are 2.

    Parameters
    ----------
    method : ``ls``, ``rootn``, ``yw``, ``em`` or ``clust``, as for `PrintedMethod`.
    """

    method: str
    #: It draws nothing and reads only the batch, so several cells may share a call.
    poolable: ClassVar[bool] = True

    def __post_init__(self) -> None:
        checks.choice("method", self.method, METHODS)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Estimates for each data set, each with the truth that it is scored against."""
        fitted = fit_unflipped(batch, self.method)
        parameters = named_parameters(fitted.table, batch.known["orders"], self.method)
        status = _status(parameters)
        if "phi2_0" not in parameters:
            parameters.pop("phi2_1", None)
        elif "phi2_1" in parameters:
            parameters["phi2_1"] = parameters["phi2_0"]

        rate = fitted.misclassification
        mislabelled = rate > 0.5
        values = {}
        for name, estimate in parameters.items():
            other = name[:-1] + ("1" if name.endswith("0") else "0")
            if other in batch.truth:
                values[name] = estimate
                values[name + TRUTH] = np.where(mislabelled, batch.truth[other], batch.truth[name])
            else:  # State 1 is an AR(1), and has no phi2 to score against.
                values[name] = np.where(mislabelled, np.nan, estimate)
        values["forecast"] = fitted.forecast
        values["misclassification"] = np.minimum(rate, 1 - rate)
        values["mislabelled"] = mislabelled.astype(float)
        return Estimates(values, status, optional=frozenset({"forecast", "phi2_0"}))
