"""A regression whose coefficients all change at estimated break dates."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.breaks.dates import date_intervals
from simstudy.models.breaks.partitions import (
    EXACT,
    most_breaks,
    scored_partitions,
    search_design,
    shortest_segment,
)
from simstudy.models.breaks.result import BreaksFit
from simstudy.models.common import regression
from simstudy.models.common.design import regressors
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import gaussian_loglik, least_squares
from simstudy.models.common.selection import rank_models
from simstudy.models.common.series import as_inputs, as_series
from simstudy.protocols import Status


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    trend: bool = False,
    min_fraction: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    exog: ArrayLike | None = None,
    level: float = 0.95,
    criterion: str = "bic",
) -> BreaksFit:
    """Find the dates at which all coefficients of a regression change, by exact least squares.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    trend : bool
        Whether to regress on time as well as a constant.
    min_fraction : float
        The shortest segment is floor(`min_fraction` n) points, and at least one more than the
        regressors.
    n_breaks : int, optional
        The number of breaks; None chooses it by `criterion`. The search stops there unless
        `max_breaks` is larger.
    max_breaks : int, optional
        The most breaks searched: by default as many as fit, up to 20.
    exog : array_like, optional
        Further regressors, (n,) or (n, k).
    level : float
        The probability of the dates' intervals.
    criterion : {"bic", "aic", "aicc"}
        What the number of breaks minimises. AIC's penalty is too small for a searched date, so it
        often adds breaks.

    Returns
    -------
    BreaksFit
        The dates with their intervals, and each segment's coefficients: ``const_0``, ``trend_0``,
        ``beta1_0``, ...

    References
    ----------
    Bai and Perron's dynamic programme, as in R's strucchange; Bai (1997) for the intervals.

    Examples
    --------
    >>> from simstudy.models import breaks
    >>> y = breaks.simulate(1, 300, levels=[0, 8, 2], breaks=[90, 210])
    >>> breaks.fit(y).breaks
    (90, 210)
    """
    y = as_series(y, 3, needed_for="a search for breaks")
    level = checks.number("level", level, 0, 1)
    criterion = checks.choice("criterion", criterion, regression.CRITERIA)
    design = regressors(len(y), trend, exog)
    n, k = design.scaled.shape
    shortest = shortest_segment(n, k, min_fraction)
    most = most_breaks(n, shortest, max_breaks)
    if n_breaks is not None:
        n_breaks, room = checks.whole("n_breaks", n_breaks), most_breaks(n, shortest, n)
        if n_breaks > room:
            accepted = (
                f"at most {room}, since {n} points are cut into segments of {shortest} or more"
            )
            raise checks.refuse("n_breaks", n_breaks, accepted + " (see min_fraction)")
        most = n_breaks if max_breaks is None else max(most, n_breaks)
    path = search_design(y, design, shortest, most)
    count, ranking = n_breaks or 0, None
    if n_breaks is None and most:
        ranking = rank_models(criterion, scored_partitions(path.rss, y.var(), n, k, criterion))
        count = ranking.best.settings["n_breaks"]
    breaks, centre = path.breaks[count], float(y.mean())
    designs = np.split(design.scaled, breaks)
    fits = list(map(least_squares, designs, np.split(y - centre, breaks)))
    rss = sum(part.rss for part in fits)
    variance = rss / (n - sum(part.rank for part in fits))
    params: dict[str, float] = {}
    se: dict[str, float] = {}
    notes, status = [], Status.OK
    for segment, part in enumerate(fits):
        names = [f"{name}_{segment}" for name in design.names]
        coef = design.transform @ part.coef
        coef[0] += centre
        params |= dict(zip(names, coef.tolist(), strict=True))
        if part.rank == k:
            spread = np.diag(design.transform @ part.inverse_gram @ design.transform.T)
            se |= dict(zip(names, np.sqrt(variance * spread).tolist(), strict=True))
        else:
            status = Status.SINGULAR
            notes.append(
                f"The regressors are collinear within segment {segment}. The dates hold, but that "
                "segment's coefficients are one solution of many."
            )
    residuals = np.concatenate([part.residuals for part in fits])
    exact = rss <= EXACT * n * y.var()
    loglik = None if exact else gaussian_loglik(rss, n)
    if exact:
        notes.append("The fit is exact, so it has no likelihood.")
    if shortest > min_fraction * n + 1e-9:
        notes.append(
            f"The shortest segment was raised to {shortest} points, to fit its regression."
        )
    if n_breaks is None and count == most > 0:
        notes.append(
            f"{criterion.upper()} chose the most breaks allowed, {most}: see min_fraction and "
            "max_breaks."
        )
    described = "1 break" if count == 1 else f"{count} breaks"
    return BreaksFit(
        model=f"Regression on {', '.join(design.names)} with {described}",
        y=y,
        params={**params, "sigma2": variance},
        se=se,
        residuals=residuals,
        states=np.repeat(np.arange(count + 1), [len(part) for part in designs]),
        status=status,
        loglik=loglik,
        rss=rss,
        aic=None
        if loglik is None
        else regression.criterion("aic", loglik, (k + 1) * (count + 1), n),
        bic=None if exact else float(path.bic[count]),
        notes=tuple(notes),
        ranking=ranking,
        breaks=breaks,
        intervals=date_intervals(designs, fits, level),
        level=level,
        path=path,
        regressors=design.names,
        _intervals_at=partial(date_intervals, designs, fits),
        _inputs=as_inputs(exog, n),
    )
