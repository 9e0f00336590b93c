"""The break search as an estimator for studies."""

from typing import Any

from simstudy.models.breaks.fitting import fit


def least_squares(
    y: Any,
    *,
    trend: bool = False,
    min_fraction: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    exog: Any = None,
) -> dict[str, Any]:
    """`fit` as a study's estimator: coefficients, `n_breaks`, and `break1`... with 95% limits."""
    return fit(
        y,
        trend=trend,
        min_fraction=min_fraction,
        n_breaks=n_breaks,
        max_breaks=max_breaks,
        exog=exog,
    ).estimates()
