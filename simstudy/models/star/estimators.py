"""Smooth-transition fits and tests as estimators in a study."""

from collections.abc import Mapping
from typing import Any

from simstudy.models.common.known import KNOWN
from simstudy.models.common.series import Seed
from simstudy.models.star.fitting import fit
from simstudy.models.star.linearity import linearity_test
from simstudy.models.threshold.estimators import outcome, structure_of, verdict


def least_squares(
    y: Any,
    *,
    p: Any = KNOWN,
    d: Any = KNOWN,
    regimes: Any = KNOWN,
    transition: str = KNOWN,
    trim: float = 0.1,
    criterion: str = "bic",
    max_gamma: float | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    robust: bool = True,
    exog: Any = None,
    known: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`fit` for a study. The structure is the process's by default; None selects.

    The score ``held`` is 1 when a transition parameter has no standard error.
    """
    structure = structure_of(known, p=p, d=d, regimes=regimes, transition=transition)
    if isinstance(structure["p"], list):
        structure["p"] = max(structure["p"])
    model = fit(
        y,
        **structure,
        trim=trim,
        exog=exog,
        criterion=criterion,
        max_gamma=max_gamma,
        max_p=max_p,
        max_d=max_d,
        max_regimes=max_regimes,
        robust=robust,
    )
    return {**outcome(model, structure), "held": float(bool(model.held))}


def lm_rejects(
    y: Any,
    *,
    p: int,
    d: int = 1,
    against: str = "logistic",
    form: str = "F",
    draws: int = 0,
    alpha: float = 0.05,
    exog: Any = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`linearity_test` for a study: the mean of ``reject`` is its size or power."""
    test = linearity_test(
        y, p=p, d=d, transition=against, form=form, exog=exog, draws=draws, rng=rng
    )
    return verdict(test.p_value, alpha)
