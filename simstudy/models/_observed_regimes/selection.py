"""Comparing models of different orders, delays and numbers of regimes on a common sample."""

from typing import Any, NamedTuple

from simstudy import checks
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.common import regression

CRITERIA = ("aic", "bic")
MAX_REGIMES = 50
#: A standardised RSS per row below this is rounding error: the model fits exactly.
EXACT_FIT = 1e-13


class Candidate(NamedTuple):
    """One model's best fit to the `rows` points that all the candidates share.

    `n_params` counts the coefficients, the searched transition parameters and the variance.
    A model with one regime has d = 0.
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

    @classmethod
    def scored(
        cls,
        data: Observed,
        orders: tuple[int, ...],
        d: int,
        thresholds: tuple[float, ...],
        rows: int,
        searched: int,
        standardised_rss: float,
    ) -> "Candidate":
        """With its criteria. The floor on the RSS makes the smallest exact model win."""
        rss = max(standardised_rss, EXACT_FIT * rows) * data.y.scale**2
        count = sum(orders) + len(orders) + searched + 1
        loglik = regression.gaussian_loglik(rss, rows)
        aic = regression.criterion("aic", loglik, count, rows)
        bic = regression.criterion("bic", loglik, count, rows)
        return cls(len(orders), orders, d, thresholds, rows, count, rss, aic, bic)


def regime_range(regimes: Any, max_regimes: Any, implied: int | None) -> tuple[int, int]:
    """The fewest and most regimes to try. `implied` is the count that other settings fix."""
    most = checks.whole("max_regimes", max_regimes, 1, MAX_REGIMES)
    if regimes is None:
        return (1, most) if implied is None else (implied, implied)
    count = checks.whole("regimes", regimes, 1, MAX_REGIMES)
    if implied not in (None, count):
        raise checks.refuse("regimes", regimes, f"{implied}, to agree with the lists given")
    return count, count
