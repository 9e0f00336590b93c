"""The modified cluster-weighted model's estimators, on batches of series."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.measures import kinds
from simstudy.models.common.known import KNOWN, ORDERS, declared, is_known, whole_or_known
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.scaling import standardise
from simstudy.models.common.scores import collect
from simstudy.models.common.settings import store
from simstudy.models.markov.batch import fit_logistic_batch
from simstudy.models.markov.layout import MAX_ORDER, MAX_REGIMES
from simstudy.models.markov.scaling import RIDGE
from simstudy.models.mcwm import kernels
from simstudy.models.mcwm.clusters import cluster_weighted, name_weights
from simstudy.models.mcwm.parameters import Fits, name_dynamics, name_transitions
from simstudy.models.mcwm.start import kmeans_labels, remove_shocks
from simstudy.protocols import Batch, Estimates, FloatArray, IntArray, Status
from simstudy.streams import Streams


def check_orders(p: Any, regimes: int) -> tuple[int, ...]:
    """The setting `p`, one order or one for each state, as an order for each."""
    orders = tuple(checks.whole("p", order, 0, MAX_ORDER) for order in checks.numbers("p", p))
    if len(orders) not in (1, regimes):
        raise checks.refuse("p", p, f"one order, or one for each of the {regimes} states")
    return orders * (regimes // len(orders))


def points_needed(orders: tuple[int, ...], inputs: int) -> int:
    """The shortest series that leaves two more rows than there are parameters."""
    count = len(orders)
    return max(*orders, 1) + sum(orders) + 2 * count + count * (count - 1) * (2 + inputs) + 2


@dataclass(frozen=True, kw_only=True)
class _Method:
    """What all the estimators share.

    Attributes
    ----------
    p : the order, or one for each state from the lowest up; by default the true ones.
    ridge : the penalty on the squared logistic coefficients of standardised inputs. Short series
        often separate the transitions perfectly, and the coefficients are then infinite without it.
    tolerance : an iterative method stops when its log-likelihood changes by less than this.
    """

    p: Any = KNOWN
    ridge: float = RIDGE
    max_iterations: int = 2000
    tolerance: float = 1e-4
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

    def __post_init__(self) -> None:
        clean = {
            "ridge": checks.number("ridge", self.ridge, 0, ends=True),
            "max_iterations": checks.whole("max_iterations", self.max_iterations, 1, 10**7),
        }
        if self.tolerance is not None:
            clean["tolerance"] = checks.number("tolerance", self.tolerance, 0)
        store(self, **clean)
        if not is_known(self.p):
            check_orders(self.p, self._regimes(None))

    def _regimes(self, told: Any) -> int:
        return 2

    def _orders(self, known: Mapping[str, Any]) -> tuple[int, ...]:
        regimes = self._regimes(declared(known, "p", KNOWN, ORDERS, otherwise=None))
        return check_orders(declared(known, "p", self.p, ORDERS), regimes)

    def fit_rows(
        self, y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
    ) -> Fits:
        """Fit each row of `y` (R, n), with `exog` (R, n, k), from starting `labels` (R, n)."""
        raise NotImplementedError

    def named(self, fits: Fits, orders: tuple[int, ...]) -> dict[str, Any]:
        """The estimates by name, each (R,)."""
        dynamics = name_dynamics(fits.const, fits.phi, fits.sigma2, orders)
        return dynamics | name_transitions(fits.logits)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """The parameters, the states, and predictions of the next value and its state."""
        y = np.asarray(batch.y, dtype=np.float64)
        exog = np.empty((*y.shape, 0)) if batch.exog is None else np.atleast_3d(batch.exog)
        orders = self._orders(batch.known)
        regimes = len(orders)
        if y.shape[1] < (needed := points_needed(orders, exog.shape[2])):
            raise DataError(f"y has too few points: {y.shape[1]}, and this model needs {needed}.")
        with np.errstate(all="ignore"):  # A failed row carries its status, whatever its numbers.
            labels = batch.shared(
                ("mcwm labels", regimes), lambda: kmeans_labels(standardise(y).values, regimes)
            )
            fits = self.fit_rows(y, exog, labels, orders)
            forecast, chance = fits.predict(exog)
            values = self.named(fits, orders)
        values |= {"forecast": forecast, "next_state": chance.argmax(axis=1)}
        states = fits.weights.argmax(axis=2)
        return Estimates(values, fits.status, states, kind=kinds.SWITCHING_INTERCEPT)


def _ordered(fits: Fits, orders: tuple[int, ...]) -> Fits:
    """States with different orders are told apart by those, and keep their k-means numbers."""
    return fits.ordered() if len(set(orders)) == 1 else fits


@dataclass(frozen=True, kw_only=True)
class _ThesisMethod(_Method):
    """One of the thesis's methods for two states. `adjust` removes the shocks first."""

    adjust: bool = True
    code: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.flag("adjust", self.adjust)

    def fit_rows(
        self, y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
    ) -> Fits:
        (count, n), p, width = y.shape, max(orders), 2 + exog.shape[2]
        (z, centre, scale), inputs = standardise(y), standardise(exog.transpose(0, 2, 1))
        shock = np.zeros((count, 2))
        if self.adjust:
            remove_shocks(z, labels, shock)
        m, size = n - max(p, 1), max(p + 1, width)
        rows = kernels.Rows(
            response=np.empty(m),
            lags=np.ones((p + 1, m)),
            inputs=np.ones((width, m)),
            share=np.empty(m + 1),
            density=np.empty((2, m)),
            odds=np.empty((2, m)),
            weight=np.empty(m),
            score=np.empty(m),
            gram=np.empty((size, size)),
            step=np.empty(size),
        )
        out = kernels.Results(
            coef=np.zeros((count, 2, p + 1)),
            sigma2=np.zeros((count, 2)),
            beta=np.zeros((count, 2, width)),
            share=np.empty((count, m)),
            iterations=np.empty(count, dtype=np.int64),
            status=np.empty(count, dtype=np.int64),
        )
        limits = self.ridge, self.max_iterations, self.tolerance
        kernels.fit_rows(z, inputs.values, labels, np.array(orders), self.code, *limits, rows, out)

        slopes = out.beta[:, :, 1:] / np.column_stack([scale, inputs.scale])[:, None]
        carried = (slopes * np.column_stack([centre, inputs.centre])[:, None]).sum(axis=2)
        beta = np.concatenate([(out.beta[:, :, 0] - carried)[:, :, None], slopes], axis=2)
        logits = np.zeros((count, 2, 2, width))
        logits[:, 0, 1], logits[:, 1, 0] = beta[:, 0], -beta[:, 1]
        centre, scale, phi = centre[:, None], scale[:, None], out.coef[:, :, 1:]
        fits = Fits(
            const=scale * out.coef[:, :, 0] + centre * (1 - phi.sum(axis=2)),
            phi=phi,
            sigma2=scale**2 * out.sigma2,
            logits=logits,
            weights=np.stack([1 - out.share, out.share], axis=2),
            series=centre + scale * z if self.adjust else y,
            shock=scale * shock,
            iterations=out.iterations,
            status=out.status,
        )
        return _ordered(fits, orders)


class LeastSquares(_ThesisMethod):
    """Least squares within each k-means cluster, and one Newton step for the transitions."""

    code = kernels.LS


class YuleWalker(_ThesisMethod):
    """As `LeastSquares`, with the AR parts from the Yule-Walker equations."""

    code = kernels.YW


class RootN(_ThesisMethod):
    """`LeastSquares` and one Newton step on the likelihood given the labels (equation 2.2)."""

    code = kernels.ROOT_N


class ThesisEM(_ThesisMethod):
    """The thesis's iteration, which classifies each point from the data up to it alone."""

    code = kernels.EM


@dataclass(frozen=True, kw_only=True)
class ClusterWeighted(_ThesisMethod):
    """The plain cluster-weighted model: a mixture of autoregressions with fixed weights.

    Attributes
    ----------
    regimes : the number of clusters. With more than two, `adjust` has no effect.
    """

    regimes: int = 2
    code = kernels.CWM

    def __post_init__(self) -> None:
        store(self, regimes=checks.whole("regimes", self.regimes, 2, MAX_REGIMES))
        super().__post_init__()

    def _regimes(self, told: Any) -> int:
        return self.regimes

    def fit_rows(
        self, y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
    ) -> Fits:
        if self.regimes == 2:
            return super().fit_rows(y, exog, labels, orders)
        return cluster_weighted(y, labels, orders, self.max_iterations, self.tolerance)

    def named(self, fits: Fits, orders: tuple[int, ...]) -> dict[str, Any]:
        return name_dynamics(fits.const, fits.phi, fits.sigma2, orders) | name_weights(fits.logits)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """With the first weight too, since any cluster may turn out to be the true state 0."""
        found = super().estimate(batch, streams)
        others = sum(found.values[f"weight_{k}"] for k in range(1, self.regimes))
        return replace(found, values={**found.values, "weight_0": 1 - others})


def likelihood_starts(
    y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
) -> list[IntArray]:
    """The k-means labels and, with two states, those after some steps of the thesis's EM.

    k-means ignores time, and when one state is rare it often leads to a lower maximum.
    """
    if len(orders) > 2:
        return [labels]
    rough = ThesisEM(adjust=False, max_iterations=30).fit_rows(y, exog, labels, orders)
    return [labels, rough.weights.argmax(axis=2)]


@dataclass(frozen=True, kw_only=True)
class MaximumLikelihood(_Method):
    """`fit` by maximum likelihood on each series, with its standard errors.

    Attributes
    ----------
    regimes : by default the true number.
    restarts, tolerance : as in `fit`.
    search : ``thorough`` is that of `fit`. ``quick`` is forward-backward EM from the
        `likelihood_starts` alone, to a tolerance of 1e-4, and gives no standard errors.
    """

    regimes: Any = KNOWN
    tolerance: float | None = None  # type: ignore[assignment]
    restarts: int | None = None
    search: str = "thorough"

    def __post_init__(self) -> None:
        store(self, regimes=whole_or_known("regimes", self.regimes, 2, MAX_REGIMES))
        checks.choice("search", self.search, ("quick", "thorough"))
        if self.restarts is not None:
            checks.whole("restarts", self.restarts)
        super().__post_init__()

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """The parameters, the states, and predictions of the next value and its state."""
        # Here, because `fit` is built on the estimators of this module.
        from simstudy.models.mcwm.fitting import fit

        if self.search == "quick":
            return super().estimate(batch, streams)
        orders, generators = self._orders(batch.known), list(streams)
        names = ("ridge", "max_iterations", "tolerance", "restarts")
        settings = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        settings |= {"regimes": len(orders), "p": orders}

        def one(row: int) -> dict[str, Any]:
            exog = None if batch.exog is None else batch.exog[row]
            try:
                model = fit(batch.y[row], exog=exog, rng=generators[row], **settings)
            except DataError as error:  # As with the other methods, a bad row fails alone.
                raise FitError(str(error)) from error
            predictions = {"forecast": model.next_value, "next_state": model.next_state}
            return model.estimates() | predictions | {"kind": model.kind}

        return collect(batch, one)

    def _regimes(self, told: Any) -> int:
        return max(2, np.size(told), np.size(self.p)) if is_known(self.regimes) else self.regimes

    def fit_rows(
        self, y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
    ) -> Fits:
        limits: dict[str, Any] = {
            "ridge": self.ridge,
            "max_iterations": self.max_iterations,
            "tolerance": self.tolerance or _Method.tolerance,
        }
        found, *others = (
            fit_logistic_batch(y, start, orders=orders, exog=exog, **limits)
            for start in likelihood_starts(y, exog, labels, orders)
        )
        for other in others:
            higher = (found.status != Status.OK) | (other.loglik > found.loglik)
            better = higher & (other.status == Status.OK)
            for kept, offered in zip(found, other, strict=True):
                kept[better] = offered[better]
        fits = Fits(
            const=found.const,
            phi=found.phi,
            sigma2=found.sigma2,
            logits=found.logits,
            weights=found.smoothed,
            series=y,
            shock=np.zeros_like(found.const),
            iterations=found.iterations,
            status=found.status,
        )
        return _ordered(fits, orders)
