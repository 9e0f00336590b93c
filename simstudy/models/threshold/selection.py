"""Choosing the orders, the delay and the number of regimes on a common sample."""

from dataclasses import dataclass
from operator import attrgetter

from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import (
    MAX_REGIMES,
    Candidate,
    regime_range,
    scored,
)
from simstudy.models._observed_regimes.skeleton import MAX_LAG, increasing
from simstudy.models.common.aliases import Numbers, Orders
from simstudy.models.common.regression import CRITERIA
from simstudy.models.threshold.search import Plan, SortedRows, smallest_regime
from simstudy.models.threshold.sharing import shared

#: The most lags over all regimes when each selects its own order, which keeps the graph small.
_MAX_SEPARATE_LAGS = 250


@dataclass
class Space:
    """The models to try: every plan, cut short at `fewest` regimes or more, at every delay.

    `p` is the largest order, and `start` the first point that every model can predict.
    """

    data: Observed
    plans: tuple[Plan, ...]
    fewest: int
    delays: tuple[int, ...]
    trim: float
    thresholds: tuple[float, ...] | None

    def __post_init__(self) -> None:
        self.p = max(max(orders) for plan in self.plans for orders in plan)
        self.start = max(self.p, *self.delays)
        self._latest: tuple[int, SortedRows] | None = None

    def rows(self, d: int) -> SortedRows:
        """The common sample at one delay. Given thresholds are not subject to trimming."""
        if self._latest is None or self._latest[0] != d:
            trim = self.trim if self.thresholds is None else 0.0
            minimum = smallest_regime(self.data.n - self.start, trim, self.p)
            z = self.data.z.raw[self.data.window(d, self.start)]
            rows = SortedRows(self.data.y.values, z, self.data.z.tolerance, minimum)
            if self.thresholds is not None:
                rows.restrict(self.thresholds)
            self._latest = d, rows
        return self._latest[1]


def space_of(
    data: Observed,
    p: Orders | None,
    d: int | None,
    regimes: int | None,
    trim: float,
    thresholds: Numbers | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    same_order: bool = True,
) -> Space:
    """Check the settings of a search."""
    trim = checks.number("trim", trim, 0, 0.5, ends=True)
    given = None if thresholds is None else increasing("thresholds", thresholds)
    implied = None if given is None else len(given) + 1
    p = p.tolist() if p is not None and hasattr(p, "tolist") else p
    if isinstance(p, list | tuple):
        if implied not in (None, len(p)) or not 0 < len(p) <= MAX_REGIMES:
            raise checks.refuse("p", p, "one order, or a list with one for each regime")
        implied = len(p)
    fewest, most = regime_range(regimes, max_regimes, implied)
    if given is None and fewest * trim > 1:
        raise checks.refuse("trim", trim, f"at most {1 / fewest:.3g} for {fewest} regimes")
    orders = tuple(range(1, data.largest_order(max_p) + 1))
    same_order = checks.flag("same_order", same_order)
    plans: tuple[Plan, ...]
    if isinstance(p, list | tuple):
        plans = (tuple((checks.whole("p", order, 0, MAX_LAG),) for order in p),)
    elif p is not None:
        plans = (((checks.whole("p", p, 0, MAX_LAG),),) * most,)
    elif same_order:
        plans = tuple(((order,),) * most for order in orders)
    else:
        checks.whole("max_p (with same_order=false)", len(orders), 1, _MAX_SEPARATE_LAGS // most)
        plans = ((orders,) * most,)
    largest = max(map(max, plans[-1]))
    delays = data.delays(d, max_d, largest)
    space = Space(data, plans, fewest, delays if most > 1 else (0,), trim, given)
    data.require(
        space.start + fewest * (largest + 2), f"a model of order {largest} in {fewest} regime(s)"
    )
    return space


def rank(space: Space, criterion: str) -> list[Candidate]:
    """Every model of the space that can be fitted, best first."""
    settings = (space.plans, space.fewest, space.delays, space.trim, space.thresholds)
    found = shared(space.data, settings, lambda: _search(space))
    return sorted(found, key=attrgetter(criterion))


def _search(space: Space) -> list[Candidate]:
    data, found = space.data, []
    for d in space.delays:
        rows = space.rows(d)
        # The model with one regime has no delay, so it is listed once.
        fewest = space.fewest if d == space.delays[0] else max(space.fewest, 2)
        for orders, cuts, rss in rows.best(space.plans, fewest):
            thresholds = space.thresholds or tuple(map(rows.threshold, cuts))
            searched = 0 if space.thresholds else len(cuts)
            delay = d if cuts else 0
            found.append(scored(data, orders, delay, thresholds, len(rows.z), searched, rss))
    if found:
        return found
    if space.fewest == 1:
        raise FitError("The lags of the series are collinear: lower p.")
    # Studies count failures by their message, so these hold nothing that varies with the data.
    if space.thresholds:
        raise FitError(
            f"thresholds={list(space.thresholds)} leave a regime with fewer than {space.p + 2} "
            "points, or with collinear lags: move them or lower p."
        )
    raise FitError(
        f"No thresholds give {space.fewest} regimes of at least {rows.minimum} points whose lags "
        "are not collinear. The threshold variable may have too few distinct values: "
        "lower trim, regimes or p."
    )


def select(
    y: ArrayLike,
    *,
    p: Orders | None = None,
    d: int | None = None,
    regimes: int | None = None,
    trim: float = 0.15,
    exog: ArrayLike | None = None,
    criterion: str = "bic",
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    same_order: bool = True,
) -> list[Candidate]:
    """Rank threshold models by a criterion, on the points that all of them can predict.

    With ``same_order=False``, only the best of the models with the same total of lags is listed.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int or list of int, optional
        The order, from 0 to 100, or one for each regime. None selects from 1 to `max_p`.
    d : int, optional
        The delay of z: from 1, or from 0 with `exog`. None selects up to `max_d`.
    regimes : int, optional
        The number of regimes, from 1 to 50. None selects from 1 to `max_regimes`.
    trim : float
        The least share of the fitted points in each regime. A regime also needs p + 2 points.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    criterion : {"bic", "aic", "aicc"}
        What selection minimises.
    max_p : int, optional
        The largest order tried: by default 5, or n / 20 below 100 points.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    max_regimes : int
        The most regimes tried.
    same_order : bool
        Whether selection gives all regimes one order.

    Returns
    -------
    list of Candidate
        Best first. Each is a named tuple of ``regimes``, ``orders``, ``d``, ``thresholds``,
        ``rows``, ``n_params``, ``rss``, ``aic`` and ``bic``, so ``pandas.DataFrame`` makes a table
        of them.

    References
    ----------
    Hansen (1997), for conditional least squares.
    """
    criterion = checks.choice("criterion", criterion, CRITERIA)
    data = Observed.of(y, exog)
    space = space_of(data, p, d, regimes, trim, None, max_p, max_d, max_regimes, same_order)
    return rank(space, criterion)
