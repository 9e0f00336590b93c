"""Notices on estimates that may not be scored as the user thinks."""

import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from simstudy.engine.execution.adapters import PlainEstimator, own_level
from simstudy.engine.execution.returned import UNNAMED
from simstudy.measures import levels
from simstudy.measures.kinds import MODEL_FREE
from simstudy.measures.matching import annotate
from simstudy.measures.replicates import TRUTH, Replicates
from simstudy.protocols import LOWER, Batch, IntArray

_MOST_LISTED = 8
_USUAL_LEVEL = 0.95
_ESTIMATE_MARK = re.compile(r"_?(hat|est|estimate)$")


def note_kinds(result: Replicates, batch: Batch, rows: Mapping[str | None, IntArray]) -> None:
    """Note where a parameter of one kind of model meets its namesake from another kind."""
    for kind, chosen in rows.items():
        if kind is not None and batch.kinds and kind not in batch.kinds:
            scored = (name for name in batch.truth if not MODEL_FREE.fullmatch(name))
            text = (
                f"The fit is of the {kind} model and the process of the {batch.kinds[0]} model: a "
                "truth of the same name may be another quantity, and its bias and coverage no "
                "measure of the method."
            )
            annotate(result.notices, result, scored, chosen, text)


def note_near_misses(result: Replicates, batch: Batch, rows: IntArray) -> None:
    """Point out an estimate that has no truth, while a truth of nearly its name has no estimate."""
    columns = result.columns
    for name, truths in _near_misses(tuple(result.parameters()), tuple(batch.truth)).items():
        if name + TRUTH in columns:
            continue
        unclaimed = rows
        for truth in (truth for truth in truths if truth in columns):
            unclaimed = unclaimed[np.isnan(columns[truth][unclaimed])]
        listed = ", ".join(truths[:_MOST_LISTED])
        what = "The unnamed estimate" if name == UNNAMED else f"The estimate {name}"
        text = (
            f"{what} has no truth, and so no bias or coverage. The process has {listed}: to be "
            f"scored, return a dict with such a name, as in {{'{truths[0]}': value}}."
        )
        annotate(result.notices, result, [name], unclaimed, text)


@lru_cache(maxsize=1024)
def _near_misses(names: tuple[str, ...], truths: tuple[str, ...]) -> dict[str, list[str]]:
    found = {
        name: [truth for truth in truths if _is_near(name, truth)]
        for name in names
        if name not in truths
    }
    return {name: near for name, near in found.items() if near}


def _is_near(name: str, truth: str) -> bool:
    """Two numbered names, as `phi2` and `phi1`, are different parameters and no slip."""
    if name.rstrip("0123456789") == UNNAMED:
        return True
    name, truth = _ESTIMATE_MARK.sub("", name.lower()), truth.lower()
    (letters, numbers), (true_letters, true_numbers) = _split(name), _split(truth)
    shorter = min(len(numbers), len(true_numbers))
    if numbers[:shorter] != true_numbers[:shorter]:
        return False
    # Sorted, to allow for two letters that were typed in the wrong order.
    return sorted(letters) == sorted(true_letters)


def _split(name: str) -> tuple[str, list[str]]:
    return re.sub(r"[\W\d_]", "", name).removesuffix("s"), re.findall(r"\d+", name)


def note_level(result: Replicates, estimator: object, rows: IntArray, untold: IntArray) -> None:
    """Mark the limits that do not follow the study's level, as `measures.levels` describes.

    In the rows `untold`, a function made them itself and had no way to learn that level.
    """
    own = own_level(estimator)
    names = result.parameters()
    if own is not None:
        limited = [x for x in names if x + LOWER in result.columns or x.startswith("path_")]
        annotate(result.notices, result, limited, rows, levels.mark(levels.OWN, own))
    elif isinstance(estimator, PlainEstimator) and "known" not in estimator.supplied:
        # An undeclared `level` may mean anything, but one equal to the study's is no accident.
        given = estimator.settings.get("level")
        text = levels.mark(levels.UNTOLD, given if isinstance(given, float) else _USUAL_LEVEL)
        for name in (name for name in names if name + LOWER in result.columns):
            limited_rows = untold[~np.isnan(result.columns[name + LOWER][untold])]
            annotate(result.notices, result, [name], limited_rows, text)
