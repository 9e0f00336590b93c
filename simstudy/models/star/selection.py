"""The comparison of smooth-transition models on a common sample."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models._observed_regimes.futures import is_unstable
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import Candidate, scored
from simstudy.models.common.regression import CRITERIA
from simstudy.models.star.search import Optimum
from simstudy.models.star.solution import Solution, solve
from simstudy.models.star.space import Space, optimise, space_of

#: An explosive model is chosen only if its criterion beats every stable one's by more than this,
#: which for BIC is a Bayes factor of about 150.
EXPLOSIVE_HANDICAP = 10.0


class Choice(NamedTuple):
    """The `candidates`, the chosen one first; the `explosive` ones that it displaced; its refit."""

    candidates: list[Candidate]
    explosive: list[Candidate]
    solution: Solution


def choose(data: Observed, space: Space, criterion: str) -> Choice:
    """The best model, or if that is explosive, the best stable one that is nearly as good.

    A transition that covers a few extreme points can fit them with enormous coefficients. That
    lowers the RSS a little, and ruins the forecasts.
    """
    ranked = _rank(data, space, criterion)
    candidates = [candidate for candidate, _ in ranked]
    limit = getattr(candidates[0], criterion) + EXPLOSIVE_HANDICAP
    close = [pair for pair in ranked if getattr(pair[0], criterion) <= limit]
    best = _refit(data, space, *ranked[0])
    if len(close) > 1 and is_unstable(data, best.skeleton, best.residuals):
        for position, (candidate, optimum) in enumerate(close[1:], 1):
            other = _refit(data, space, candidate, optimum)
            if not is_unstable(data, other.skeleton, other.residuals):
                explosive = candidates[:position]
                return Choice(
                    [candidate, *explosive, *candidates[position + 1 :]], explosive, other
                )
    return Choice(candidates, [], best)


def _refit(data: Observed, space: Space, candidate: Candidate, optimum: Optimum) -> Solution:
    """A candidate on every point that has its lags."""
    p, d = candidate.orders[0], candidate.d
    if data.n - max(p, d) > candidate.rows:
        optimum = optimise(data, space, p, d, candidate.regimes, max(p, d))
    return solve(data, space, optimum, p, d)


def _rank(data: Observed, space: Space, criterion: str) -> list[tuple[Candidate, Optimum]]:
    """Every model of the space that can be fitted, by rising criterion."""
    start, found = max(*space.orders, *space.delays), []
    for regimes in space.regimes:
        for p in space.orders:
            for d in space.delays if regimes > 1 else (0,):
                optimum = optimise(data, space, p, d, regimes, start)
                if optimum.rss < math.inf:
                    thresholds = data.z.centre + data.z.scale * optimum.theta[regimes - 1 :]
                    candidate = scored(
                        data,
                        orders=(p,) * regimes,
                        d=d,
                        thresholds=tuple(thresholds.tolist()),
                        rows=data.n - start,
                        searched=space.searched(regimes),
                        standardised_rss=optimum.rss,
                    )
                    found.append((candidate, optimum))
    if not found:
        raise FitError(
            "The regimes cannot be told apart: their regressors are collinear at every transition "
            "tried. Lower p or regimes, or change any gamma and thresholds given."
        )
    return sorted(found, key=lambda pair: getattr(pair[0], criterion))


def select(
    y: ArrayLike,
    *,
    p: int | None = None,
    d: int | None = None,
    regimes: int | None = None,
    transition: str = "logistic",
    trim: float = 0.1,
    exog: ArrayLike | None = None,
    criterion: str = "bic",
    max_gamma: float | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
) -> list[Candidate]:
    """Rank smooth-transition models by a criterion, on the points that all of them can predict.

    A searched gamma counts as a parameter. If the best model is explosive, the best stable one
    within 10 of its criterion is put first, as in `fit`.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int, optional
        The order of every regime, from 0 to 100. None selects from 1 to `max_p`.
    d : int, optional
        The delay of z: from 1, or from 0 with `exog`. None selects up to `max_d`.
    regimes : int, optional
        The number of regimes m, from 1 to 10. None selects from 1 to `max_regimes`.
    transition : {"logistic", "exponential"}
        The shape of the transition: LSTAR or ESTAR.
    trim : float
        Thresholds lie between this quantile of z and its mirror image. Neighbours stay apart by
        this share of that range, or by 1 / (2 (m - 1)) of it if that is less.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    criterion : {"bic", "aic", "aicc"}
        What selection minimises.
    max_gamma : float, optional
        The largest gamma searched, for a z of variance 1: by default 100 (logistic) or 25
        (exponential). The smallest are 0.5 and 0.05.
    max_p : int, optional
        The largest order tried: by default 5, or n / 20 below 100 points.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    max_regimes : int
        The most regimes tried.

    Returns
    -------
    list of Candidate
        Best first, in the form that `threshold.select` gives.

    References
    ----------
    Terasvirta (1994), for the models and their estimation.
    """
    criterion, data = checks.choice("criterion", criterion, CRITERIA), Observed.of(y, exog)
    space = space_of(
        data,
        p=p,
        d=d,
        regimes=regimes,
        transition=transition,
        trim=trim,
        max_gamma=max_gamma,
        max_p=max_p,
        max_d=max_d,
        max_regimes=max_regimes,
    )
    return choose(data, space, criterion).candidates
