"""The break search as an estimator for studies."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from simstudy.models.breaks.fitting import fit
from simstudy.models.common.known import level_of
from simstudy.models.common.meanings import with_meanings


@with_meanings()
def least_squares(
    y: ArrayLike,
    *,
    trend: bool = False,
    min_fraction: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    exog: ArrayLike | None = None,
    level: float | None = None,
    known: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`fit` as a study's estimator.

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
        The number of breaks; None chooses it by BIC. The search stops there unless `max_breaks` is
        larger.
    max_breaks : int, optional
        The most breaks searched: by default as many as fit, up to 20.
    exog : array_like, optional
        Further regressors, (n,) or (n, k).
    level : float, optional
        The probability of the dates' intervals: by default the study's.
    known : mapping, optional
        What the study tells its estimators about the process.

    Returns
    -------
    dict
        Each segment's coefficients, ``n_breaks``, and ``break1``, ... with their limits.
    """
    level = level_of(known, level)
    model = fit(
        y,
        trend=trend,
        min_fraction=min_fraction,
        n_breaks=n_breaks,
        max_breaks=max_breaks,
        exog=exog,
        level=level,
    )
    return model.estimates() | {"kind": model.kind}
