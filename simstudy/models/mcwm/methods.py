"""What the estimators share: their checks, and the way from a batch to the kernels and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures import kinds
from simstudy.models.common.aliases import Orders
from simstudy.models.common.known import KNOWN, ORDERS, declared, is_known
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.scaling import standardise
from simstudy.models.common.settings import store
from simstudy.models.markov.layout import MAX_ORDER
from simstudy.models.markov.scaling import RIDGE
from simstudy.models.mcwm import kernels
from simstudy.models.mcwm.parameters import Fits, name_dynamics, name_transitions
from simstudy.models.mcwm.start import kmeans_labels, remove_shocks
from simstudy.protocols import Batch, Estimates, FloatArray, IntArray
from simstudy.streams import Streams


def check_orders(p: Orders | str, regimes: int) -> tuple[int, ...]:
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
class Method:
    """What all the estimators share."""

    p: Orders | str = KNOWN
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

    def _regimes(self, declared_orders: Orders | None) -> int:
        """The number of states, given the orders that the process declares, if any."""
        return 2

    def _orders(self, known: Mapping[str, Any]) -> tuple[int, ...]:
        regimes = self._regimes(declared(known, "p", KNOWN, ORDERS, otherwise=None))
        return check_orders(declared(known, "p", self.p, ORDERS), regimes)

    def fit_rows(
        self, y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
    ) -> Fits:
        """Fit many series from given labels.

        Parameters
        ----------
        y, exog, labels : ndarray
            (R, n) series, their (R, n, k) inputs, and (R, n) starting states.
        orders : tuple of int
            Each state's AR order.

        Returns
        -------
        Fits
            The parameters as arrays, with a status for each series.
        """
        raise NotImplementedError

    def named(self, fits: Fits, orders: tuple[int, ...]) -> dict[str, FloatArray]:
        """Name the estimates.

        Parameters
        ----------
        fits : Fits
            The result of `fit_rows`.
        orders : tuple of int
            Each state's AR order.

        Returns
        -------
        dict
            An array (R,) for each parameter.
        """
        dynamics = name_dynamics(fits.const, fits.phi, fits.sigma2, orders)
        return dynamics | name_transitions(fits.logits)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Fit every series of a batch.

        Parameters
        ----------
        batch : Batch
            The replicates, with what the process declares about them.
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Estimates
            The parameters, the states, and the predictions ``forecast`` and ``next_state``.
        """
        y = np.asarray(batch.y, dtype=np.float64)
        exog = np.empty((*y.shape, 0)) if batch.exog is None else np.atleast_3d(batch.exog)
        orders = self._orders(batch.known)
        regimes = len(orders)
        needed = points_needed(orders, exog.shape[2])
        if y.shape[1] < needed:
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


def in_level_order(fits: Fits, orders: tuple[int, ...]) -> Fits:
    """States with different orders are told apart by those, and keep their k-means numbers."""
    return fits.ordered() if len(set(orders)) == 1 else fits


@dataclass(frozen=True, kw_only=True)
class ThesisMethod(Method):
    """One of the thesis's methods for two states. `adjust` removes the shocks first."""

    adjust: bool = True
    code: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.flag("adjust", self.adjust)

    def fit_rows(
        self, y: FloatArray, exog: FloatArray, labels: IntArray, orders: tuple[int, ...]
    ) -> Fits:
        """Fit many series from given labels.

        Parameters
        ----------
        y, exog, labels : ndarray
            (R, n) series, their (R, n, k) inputs, and (R, n) starting states.
        orders : tuple of int
            Each state's AR order.

        Returns
        -------
        Fits
            The parameters as arrays, with a status for each series.
        """
        count, n = y.shape
        p, width = max(orders), 2 + exog.shape[2]
        z, centre, scale = standardise(y)
        inputs = standardise(exog.transpose(0, 2, 1))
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
            covariance=np.empty(p + 1),
        )
        out = kernels.Results(
            coef=np.zeros((count, 2, p + 1)),
            sigma2=np.zeros((count, 2)),
            beta=np.zeros((count, 2, width)),
            share=np.empty((count, m)),
            iterations=np.empty(count, dtype=np.int64),
            status=np.empty(count, dtype=np.int64),
        )
        kernels.fit_rows(
            z,
            inputs.values,
            labels,
            np.array(orders),
            self.code,
            self.ridge,
            self.max_iterations,
            self.tolerance,
            rows,
            out,
        )

        # Back to the units of the data.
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
        return in_level_order(fits, orders)
