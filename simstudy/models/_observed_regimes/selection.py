"""Comparing models of different orders, delays and numbers of regimes on a common sample."""

from collections.abc import Sequence
from typing import NamedTuple

from simstudy import checks
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.common import regression
from simstudy.models.common.selection import RankedModel, Ranking, choose

MAX_REGIMES = 50
#: A standardised RSS per row below this is rounding error: the model fits exactly.
EXACT_FIT = 1e-13


class Candidate(NamedTuple):
    """One model's best fit to the `rows` points that all the candidates share.

    Attributes
    ----------
    regimes : int
        The number of regimes.
    orders : tuple of int
        The order of each regime.
    d : int
        The delay; 0 with one regime.
    thresholds : tuple of float
        In the units of z, increasing.
    rows : int
        The number of points fitted.
    n_params : int
        The coefficients, the searched transition parameters and the variance.
    rss : float
        The residual sum of squares.
    aic, bic : float
        The information criteria; smaller is better.
    """

    regimes: int
    orders: tuple[int, ...]
    d: int
    thresholds: tuple[float, ...]
    rows: int
    n_params: int
    rss: float
    aic: float
    bic: float

    @property
    def loglik(self) -> float:
        """The Gaussian log-likelihood."""
        return regression.gaussian_loglik(self.rss, self.rows)

    @property
    def aicc(self) -> float:
        """AIC with its correction for a short series."""
        return regression.criterion("aicc", self.loglik, self.n_params, self.rows)


def scored(
    data: Observed,
    orders: tuple[int, ...],
    d: int,
    thresholds: tuple[float, ...],
    rows: int,
    searched: int,
    standardised_rss: float,
) -> Candidate:
    """A model with its criteria. The floor on the RSS makes the smallest exact model win."""
    rss = max(standardised_rss, EXACT_FIT * rows) * data.y.scale**2
    count = sum(orders) + len(orders) + searched + 1
    loglik = regression.gaussian_loglik(rss, rows)
    aic = regression.criterion("aic", loglik, count, rows)
    bic = regression.criterion("bic", loglik, count, rows)
    return Candidate(len(orders), orders, d, thresholds, rows, count, rss, aic, bic)


def ranking_of(
    candidates: Sequence[Candidate], criterion: str, explosive: Sequence[Candidate] = ()
) -> Ranking:
    """The record that every family has, of `candidates` whose first was chosen."""
    models = []
    for each in candidates:
        orders = each.orders[0] if len(set(each.orders)) == 1 else each.orders
        settings = {"regimes": each.regimes, "p": orders, "d": each.d if each.regimes > 1 else None}
        reason = "explosive" if each in explosive else ""
        score = getattr(each, criterion)
        models.append(RankedModel(settings, each.loglik, each.n_params, each.rows, score, reason))
    return choose(criterion, models, models[0])


def regime_range(regimes: int | None, max_regimes: int, implied: int | None) -> tuple[int, int]:
    """The fewest and most regimes to try. `implied` is the count that other settings fix."""
    most = checks.whole("max_regimes", max_regimes, 1, MAX_REGIMES)
    if regimes is None:
        return (1, most) if implied is None else (implied, implied)
    count = checks.whole("regimes", regimes, 1, MAX_REGIMES)
    if implied not in (None, count):
        raise checks.refuse("regimes", regimes, f"{implied}, to agree with the lists given")
    return count, count
