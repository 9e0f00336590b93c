"""Saying when an estimator's own limits are not at the study's level.

A stored run can be summarised again at another level. So the replicates' notices hold only a mark,
which does not depend on that level, and the summary turns it into a sentence or drops it.
"""

from functools import lru_cache

from simstudy.measures.replicates import TEXT_SEPARATOR, join_texts

#: The limits are at a level of the estimator's own; or they were made without the study's.
OWN, UNTOLD = "own level", "untold level"


def mark(kind: str, level: float) -> str:
    """The stored notice on limits that are at `level` (`OWN`), or presumably so (`UNTOLD`)."""
    return f"{kind}={float(level)!r}"


@lru_cache(maxsize=1024)
def spelled_out(notices: str, level: float) -> str:
    """A parameter's stored notices as they read in a summary at this `level`."""
    return join_texts(*(_sentence(text, level) for text in notices.split(TEXT_SEPARATOR)))


def _sentence(text: str, level: float) -> str:
    kind, _, own = text.partition("=")
    if kind not in (OWN, UNTOLD):
        return text
    if float(own) == level:
        return ""
    if kind == OWN:
        return (
            f"This interval is at the estimator's own level of {float(own):g}, not at the study's "
            f"{level:g}. Leave out the estimator's level to use the study's."
        )
    return (
        f"This interval may not be at the study's level of {level:g}: the estimator made the "
        "limits without being told it. Return the fit itself, or take the argument `known` and "
        "use known['level'], as in fit.estimates(known['level'])."
    )
