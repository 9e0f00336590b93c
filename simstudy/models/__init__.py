"""Model families, each in its own package, and the records and tools that they share.

Names are imported on first use, so that a family pays only for those it needs.
"""

from typing import TYPE_CHECKING

from simstudy.lazy import importer

if TYPE_CHECKING:
    from simstudy.models.common.evaluation import evaluate
    from simstudy.models.common.fit import Fit, TestResult
    from simstudy.models.common.forecast import Forecast
    from simstudy.models.common.selection import Ranking, select
    from simstudy.models.common.stationarity import is_stationary

_HOMES = {
    "common.evaluation": ("evaluate",),
    "common.fit": ("Fit", "TestResult"),
    "common.forecast": ("Forecast",),
    "common.selection": ("Ranking", "select"),
    "common.stationarity": ("is_stationary",),
}

__all__ = ["Fit", "Forecast", "Ranking", "TestResult", "evaluate", "is_stationary", "select"]

__getattr__ = importer(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
