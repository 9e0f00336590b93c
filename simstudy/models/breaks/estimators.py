"""The break search as an estimator for studies."""

from collections.abc import Mapping
from typing import Any

from simstudy.models.breaks.fitting import fit
from simstudy.models.common.known import level_of
from simstudy.models.common.meanings import with_meanings


@with_meanings()
def least_squares(
    y: Any,
    *,
    trend: bool = False,
    min_fraction: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    exog: Any = None,
    level: float | None = None,
    known: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`fit` as a study's estimator.

    Parameters
    ----------
    y, trend, min_fraction, n_breaks, max_breaks, exog : as in `fit`.
    level : of the dates' intervals; by default the study's.
    known : what the study tells its estimators.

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
