"""The modified cluster-weighted model's estimators, on batches of series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.models.common.aliases import Orders
from simstudy.models.common.known import KNOWN, is_known, whole_or_known
from simstudy.models.common.scores import collect
from simstudy.models.common.settings import store
from simstudy.models.markov.batch import fit_logistic_batch
from simstudy.models.markov.layout import MAX_REGIMES
from simstudy.models.mcwm import kernels
from simstudy.models.mcwm.clusters import cluster_weighted, name_weights
from simstudy.models.mcwm.methods import Method, ThesisMethod, in_level_order
from simstudy.models.mcwm.parameters import Fits, name_dynamics
from simstudy.protocols import Batch, Estimates, FloatArray, IntArray, Status
from simstudy.streams import Streams


class LeastSquares(ThesisMethod):
    """Least squares within each of two k-means clusters, as an estimator (``mcwm_ls``).

    The transitions are a linear regression and one logistic Newton step from it (Lyman 2007,
    equations 3.2 to 3.7).

    Parameters
    ----------
    p : int or list of int or str
        The order, or one for each state from the lowest up. ``known`` takes the process's.
    ridge : float
        The penalty on the squared logistic coefficients of standardised inputs.
    max_iterations, tolerance : int and float
        Have no effect, since the method does not iterate.
    adjust : bool
        First remove the shock that follows each transition.
    """

    code = kernels.LS


class YuleWalker(ThesisMethod):
    """`LeastSquares` with the AR parts from the Yule-Walker equations (``mcwm_yw``).

    The other state's points count as lying at this state's mean, so the estimate is always
    stationary. The method is from Lyman (2007), section 3.2.

    Parameters
    ----------
    p : int or list of int or str
        The order, or one for each state from the lowest up. ``known`` takes the process's.
    ridge : float
        The penalty on the squared logistic coefficients of standardised inputs.
    max_iterations, tolerance : int and float
        Have no effect, since the method does not iterate.
    adjust : bool
        First remove the shock that follows each transition.
    """

    code = kernels.YW


class RootN(ThesisMethod):
    """`LeastSquares` and one more Newton step on the likelihood given the labels (``mcwm_rootn``).

    Only the transitions move, since least squares already maximises the likelihood of the AR parts.
    The step is equation 2.2 of Lyman (2007).

    Parameters
    ----------
    p : int or list of int or str
        The order, or one for each state from the lowest up. ``known`` takes the process's.
    ridge : float
        The penalty on the squared logistic coefficients of standardised inputs.
    max_iterations, tolerance : int and float
        Have no effect, since the method does not iterate.
    adjust : bool
        First remove the shock that follows each transition.
    """

    code = kernels.ROOT_N


class ThesisEM(ThesisMethod):
    """The iteration that Lyman (2007) calls EM, as an estimator for studies (``mcwm_em``).

    It is a heuristic, and no true EM: it classifies each point from the data up to it alone, with
    the previous state replaced by its probability. Its objective may fall, and it may fail to
    settle. `MaximumLikelihood` maximises the likelihood of the same model.

    Parameters
    ----------
    p : int or list of int or str
        The order, or one for each state from the lowest up. ``known`` takes the process's.
    ridge : float
        The penalty on the squared logistic coefficients of standardised inputs.
    max_iterations : int
        The most steps.
    tolerance : float
        It stops when its objective changes by less than this.
    adjust : bool
        First remove the shock that follows each transition.
    """

    code = kernels.EM


@dataclass(frozen=True, kw_only=True)
class ClusterWeighted(ThesisMethod):
    """The plain cluster-weighted model, fitted by EM, as an estimator (``mcwm_cwm``).

    It is a mixture of autoregressions with the constant weights ``weight_0``, ``weight_1``, ...
    (Lyman 2007, equation 2.1).

    Parameters
    ----------
    p : int or list of int or str
        The order, or one for each state from the lowest up. ``known`` takes the process's.
    ridge : float
        Has no effect, since the model has no logistic transitions.
    max_iterations : int
        The most steps.
    tolerance : float
        It stops when its objective changes by less than this.
    adjust : bool
        First remove the shock that follows each transition. It applies only to two clusters.
    regimes : int
        The number of clusters, from 2 to 12.
    """

    regimes: int = 2
    code = kernels.CWM

    def __post_init__(self) -> None:
        store(self, regimes=checks.whole("regimes", self.regimes, 2, MAX_REGIMES))
        super().__post_init__()

    def _regimes(self, declared_orders: Orders | None) -> int:
        return self.regimes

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
        if self.regimes == 2:
            return super().fit_rows(y, exog, labels, orders)
        return cluster_weighted(y, labels, orders, self.max_iterations, self.tolerance)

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
        return name_dynamics(fits.const, fits.phi, fits.sigma2, orders) | name_weights(fits.logits)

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
class MaximumLikelihood(Method):
    """`fit` by maximum likelihood on each series, as an estimator for studies (``mcwm_ml``).

    Parameters
    ----------
    p : int or list of int or str
        The order, or one for each state from the lowest up. ``known`` takes the process's.
    ridge : float
        The penalty on the squared logistic coefficients of standardised inputs.
    max_iterations : int
        The most steps from one start.
    tolerance : float, optional
        The gain in log-likelihood that ends the search; by default 1e-9, or 1e-4 if it is quick.
    regimes : int or str
        The number of states, from 2 to 12. ``known`` takes the process's.
    restarts : int, optional
        The random starts of a thorough search, as in `fit`.
    search : str
        ``thorough`` is the search of `fit`, with standard errors. ``quick`` gives none. It runs
        forward-backward EM from the k-means labels and, with two states, from the labels after 30
        steps of the unadjusted `ThesisEM`.
    """

    regimes: int | str = KNOWN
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

    def _regimes(self, declared_orders: Orders | None) -> int:
        if is_known(self.regimes):
            return max(
                2, 1 if declared_orders is None else np.size(declared_orders), np.size(self.p)
            )
        return int(self.regimes)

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
        limits: dict[str, Any] = {
            "ridge": self.ridge,
            "max_iterations": self.max_iterations,
            "tolerance": self.tolerance or Method.tolerance,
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
        return in_level_order(fits, orders)
