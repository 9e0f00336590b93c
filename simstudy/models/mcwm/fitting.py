"""Fitting the modified cluster-weighted model to one series, and predicting from it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models import markov
from simstudy.models.common.aliases import Orders
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.scaling import check_scale, standardise
from simstudy.models.common.series import (
    Seed,
    as_generator,
    as_inputs,
    as_series,
    lag_matrix,
    refuse_collinear,
)
from simstudy.models.common.settings import whole_or_none
from simstudy.models.markov.layout import MAX_ORDER, MAX_REGIMES
from simstudy.models.markov.model import MarkovModel
from simstudy.models.markov.result import results_at
from simstudy.models.markov.scaling import RIDGE
from simstudy.models.mcwm import estimators
from simstudy.models.mcwm.clusters import cluster_weighted, name_weights
from simstudy.models.mcwm.estimators import likelihood_starts
from simstudy.models.mcwm.methods import check_orders, points_needed
from simstudy.models.mcwm.parameters import Fits, name_dynamics, name_transitions
from simstudy.models.mcwm.result import MCWMFit
from simstudy.models.mcwm.start import kmeans_labels
from simstudy.protocols import FloatArray, Status

_THESIS_METHODS = {
    "ls": (estimators.LeastSquares, "least squares"),
    "yw": (estimators.YuleWalker, "Yule-Walker"),
    "rootn": (estimators.RootN, "the root-n adjustment"),
    "em": (estimators.ThesisEM, "Lyman's EM"),
    "cwm": (estimators.ClusterWeighted, "EM"),
}
_FAILURES = {
    Status.EMPTY_STATE: "a state holds too few points for its autoregression",
    Status.SINGULAR: "the lags or the inputs are collinear within a state",
    Status.DEGENERATE: "a variance is next to nothing, as with tied values or a huge outlier",
}


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    exog: ArrayLike | None = None,
    method: str = "ml",
    regimes: int = 2,
    p: Orders | None = None,
    max_p: int = 4,
    criterion: str = "bic",
    adjust: bool | None = None,
    ridge: float = RIDGE,
    restarts: int | None = None,
    max_iterations: int = 2000,
    tolerance: float | None = None,
    rng: Seed = 0,
) -> MCWMFit:
    """Fit an autoregression in each state, with transitions logistic in (1, y[t-1], exog[t-1]).

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    exog : array_like, optional
        (n,) or (n, k) inputs. Without them the series alone drives the transitions.
    method : str
        ``ml`` is maximum likelihood. ``ls``, ``yw``, ``rootn`` and ``em`` are the thesis's methods
        for two states: see `LeastSquares`, `YuleWalker`, `RootN` and `ThesisEM`, which is a
        heuristic. ``cwm`` is `ClusterWeighted`, and takes no `exog`.
    regimes : int
        The number of states, from 2 to 12. More than two need ``ml`` or ``cwm``.
    p : int or list of int, optional
        The order, or one for each state. None takes the order whose ``ml`` fit has the least
        `criterion`.
    max_p : int
        The largest order that selection tries.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which the order is selected.
    adjust : bool, optional
        Remove the shock that follows each transition (equation 3.8). With two states, all methods
        but ``ml`` do by default.
    ridge : float
        The penalty on the squared logistic coefficients of standardised inputs, which are otherwise
        infinite when the inputs predict the transitions perfectly. 0 gives the thesis's equations.
    restarts : int, optional
        The random starts of ``ml``. None is 10, and 40 more for each state if the states overlap.
    max_iterations : int
        The most steps of an iterative method.
    tolerance : float, optional
        The change in log-likelihood that ends the search; by default 1e-9 for ``ml``, and otherwise
        1e-4.
    rng : int or numpy.random.Generator
        The seed or generator of the random starts.

    Returns
    -------
    MCWMFit
        With the parameters ``const_k``, ``phi1_k``, ... and ``sigma2_k`` of state k, and
        ``beta0_i``, ``beta1_i``, ... of the transitions from state i. Only ``ml`` has standard
        errors.

    Raises
    ------
    FitError
        If, with one of the thesis's methods, a state empties or its variance vanishes.

    References
    ----------
    Lyman (2007), A Modified Cluster-Weighted Approach to Nonlinear Time Series, Master's thesis,
    Brigham Young University.

    Examples
    --------
    >>> from simstudy.models import mcwm
    >>> sample = mcwm.MCWM(n=300, phi=[[0.5], [-0.3]]).sample(1)
    >>> fit = mcwm.fit(sample.y, exog=sample.exog, p=1)
    >>> round(fit.params["phi1_0"], 1), round(fit.params["phi1_1"], 1)
    (0.5, -0.3)
    """
    method = checks.choice("method", method, ("ml", *_THESIS_METHODS))
    regimes = checks.whole("regimes", regimes, 2, MAX_REGIMES)
    if adjust is None:
        adjust = method != "ml" and regimes == 2
    if checks.flag("adjust", adjust) and regimes != 2:
        raise checks.refuse("adjust", adjust, "false, since shocks are defined for two states")
    if method == "ml" and adjust:
        raise checks.refuse("adjust", adjust, "false with method=ml, whose lags carry the shocks")
    if method not in ("ml", "cwm") and regimes != 2:
        raise checks.refuse("regimes", regimes, f"2 with method={method}; ml and cwm take more")
    if method == "cwm" and exog is not None:
        raise checks.refuse("exog", exog, "none with method=cwm, whose weights are constant")
    max_p = checks.whole("max_p", max_p, 0, MAX_ORDER)
    criterion = checks.choice("criterion", criterion, CRITERIA)
    orders = check_orders(0 if p is None else p, regimes)
    restarts, generator = whole_or_none("restarts", restarts), as_generator(rng)
    limits: dict[str, Any] = {"ridge": ridge, "max_iterations": max_iterations}
    limits |= {} if tolerance is None else {"tolerance": tolerance}

    y = as_series(y)
    inputs = as_inputs(exog, len(y))
    check_scale("y", y, 1e100)
    check_scale("exog", inputs, 1e100)
    refuse_collinear(inputs, y, "the series itself")
    as_series(y, points_needed(orders, inputs.shape[1]), needed_for=f"{regimes} states")
    labels = kmeans_labels(standardise(y[None]).values, regimes)
    notes: tuple[str, ...] = ()
    ranking = None
    if method == "ml" or p is None:
        with np.errstate(all="ignore"):
            starts = likelihood_starts(y[None], inputs[None], labels, orders)
        best = markov.fit(
            y,
            regimes=regimes,
            p=None if p is None else orders,
            max_p=max_p,
            criterion=criterion,
            exog=exog,
            feedback=True,
            start=[start[0] for start in starts if len(np.unique(start)) == regimes] or None,
            restarts=restarts,
            rng=generator,
            **limits,
        )
        if p is None:
            orders, ranking = (best.p,) * regimes, best.ranking
            notes = (f"{criterion.upper()} chose order {best.p}.",)
        if method == "ml":
            return _from_markov(best, inputs, orders)

    build, description = _THESIS_METHODS[method]
    estimator = build(adjust=adjust, **limits)
    with np.errstate(all="ignore"):
        if regimes == 2:
            fits = estimator.fit_rows(y[None], inputs[None], labels, orders)
            named = estimator.named(fits, orders)
        else:
            fits = cluster_weighted(
                y[None], labels, orders, estimator.max_iterations, estimator.tolerance
            )
            named = name_dynamics(fits.const, fits.phi, fits.sigma2, orders)
            named |= name_weights(fits.logits)
    status = Status(fits.status[0])
    if status not in (Status.OK, Status.OUT_OF_ITERATIONS):
        reason = _FAILURES.get(status, status.reason)
        raise FitError(f"y has no fit by method={method}: {reason}. Try a smaller p or method=ml.")
    if status is Status.OUT_OF_ITERATIONS:
        notes += ("The iteration had not settled: raise max_iterations, or use method=ml.",)
    series, weights = fits.series[0], fits.weights[0]
    lags = lag_matrix(series, max(orders), len(y) - len(weights))
    means = lags @ np.column_stack([fits.const[0], fits.phi[0]]).T
    value, chance = fits.predict(inputs[None])
    return MCWMFit(
        model=_describe("CWM" if method == "cwm" else "MCWM", orders, description),
        y=y,
        params={name: float(column[0]) for name, column in named.items()},
        se={},
        residuals=series[-len(weights) :] - (weights * means).sum(axis=1),
        states=weights.argmax(axis=1),
        status=status,
        notes=(*notes, "This method has no standard errors and no likelihood: method=ml has both."),
        ranking=ranking,
        method=method,
        orders=orders,
        iterations=int(fits.iterations[0]),
        probabilities=weights,
        next_probabilities=chance[0],
        next_value=float(value[0]),
        adjusted=series if adjust else None,
        _predictor=_predictor(fits, inputs),
    )


def _describe(model: str, orders: tuple[int, ...], method: str) -> str:
    return f"{model}({len(orders)}; {', '.join(map(str, orders))}) by {method}"


def _predictor(fits: Fits, inputs: FloatArray) -> markov.MarkovFit:
    """The one fit in `fits` as a Markov model that carries the next shock, ready to forecast."""
    states = fits.const.shape[1]
    even = np.full(states, 1 / states)
    model = MarkovModel(
        form="intercept",
        level=fits.const[0] + fits.shock[0],
        phi=np.ascontiguousarray(fits.phi[0]),
        sigma2=fits.sigma2[0],
        transition=np.tile(even, (states, 1)),
        initial=even,
        logits=fits.logits[0],
        feedback=True,
    )
    results = results_at(model, fits.series[0], inputs if inputs.size else None)
    results["smoothing"] = results["smoothing"]._replace(last=fits.weights[0, -1])
    return markov.MarkovFit(model="", params={}, se={}, iterations=0, **results)


def _from_markov(best: markov.MarkovFit, inputs: FloatArray, orders: tuple[int, ...]) -> MCWMFit:
    """A Markov-switching fit with logistic transitions, under this family's names."""
    model, count = best.parameters, best.regimes
    assert model.logits is not None
    params = name_dynamics(model.level, model.phi, model.sigma2, orders)
    se = {name: best.se[name] for name in params if name in best.se}
    params |= name_transitions(model.logits)
    columns = ["const", "y", *(f"exog{c + 1}" for c in range(inputs.shape[1]))]
    errors = np.zeros_like(model.logits)
    for i, j, c in np.ndindex(errors.shape):
        errors[i, j, c] = best.se.get(f"logit_{columns[c]}_{i}_{j}", 0.0)
    se |= {name: abs(float(error)) for name, error in name_transitions(errors).items() if error}
    row = Fits(
        const=model.level[None],
        phi=model.phi[None],
        sigma2=model.sigma2[None],
        logits=model.logits[None],
        weights=best.smoothed[None],
        series=best.y[None],
        shock=np.zeros((1, count)),
        iterations=np.array([best.iterations]),
        status=np.array([best.status]),
    )
    value, chance = row.predict(inputs[None])
    return MCWMFit(
        model=_describe("MCWM", orders, "maximum likelihood"),
        y=best.y,
        params={name: float(estimate) for name, estimate in params.items()},
        se=se,
        residuals=best.residuals,
        states=best.states,
        status=best.status,
        loglik=best.loglik,
        aic=best.aic,
        bic=best.bic,
        notes=best.notes,
        concerns=best.concerns,
        ranking=best.ranking,
        method="ml",
        orders=orders,
        iterations=best.iterations,
        probabilities=best.smoothed,
        next_probabilities=chance[0],
        next_value=float(value[0]),
        adjusted=None,
        _predictor=best,
    )
