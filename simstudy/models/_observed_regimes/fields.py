"""The fields that threshold and smooth-transition fits fill in the same way."""

from collections.abc import Sequence
from typing import Any

from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import Candidate, ranking_of
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common import regression
from simstudy.protocols import FloatArray

EXOG_NOTE = (
    "Forecasts beyond the delay need future values of the threshold variable. Unless they are "
    "given, they are simulated from a linear autoregression fitted to it."
)


def shared_fields(
    data: Observed,
    skeleton: Skeleton,
    residuals: FloatArray,
    candidates: list[Candidate],
    criterion: str,
    notes: list[str],
    explosive: Sequence[Candidate] = (),
) -> dict[str, Any]:
    """The fields of a `RegimeFit` that follow from the first of `candidates`, refitted.

    `explosive` are those that scored better, and were passed over.
    """
    n_params = candidates[0].n_params
    rss, rows, selected = float(residuals @ residuals), len(residuals), len(candidates) > 1
    # The floor keeps the likelihood of an exact fit finite.
    loglik = regression.gaussian_loglik(max(rss, 1e-30 * data.y.scale**2), rows)
    if selected:
        notes = [_selection_note(candidates, criterion), *notes]
    if skeleton.external:
        notes = [*notes, EXOG_NOTE]
    return {
        "y": data.y.raw,
        "residuals": residuals,
        "rss": rss,
        "loglik": loglik,
        "aic": regression.criterion("aic", loglik, n_params, rows),
        "bic": regression.criterion("bic", loglik, n_params, rows),
        "notes": tuple(notes),
        "skeleton": skeleton,
        "candidates": tuple(candidates) if selected else (),
        "ranking": ranking_of(candidates, criterion, explosive) if selected else None,
        "_data": data,
    }


def _selection_note(candidates: list[Candidate], criterion: str) -> str:
    """What a reader should know of a model that was selected."""
    return (
        f"Chosen by {criterion.upper()} among {len(candidates)} models on the last "
        f"{candidates[0].rows} points. Standard errors and LM tests do not allow for that choice."
    )
