"""Model families, each in its own package, and the records and tools that they share.

Names are imported on first use, so that a family pays only for those it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simstudy.models.common.evaluation import evaluate
    from simstudy.models.common.fit import Fit, Forecast, TestResult
    from simstudy.models.common.stationarity import is_stationary

_HOMES = {
    "Fit": "fit",
    "Forecast": "fit",
    "TestResult": "fit",
    "evaluate": "evaluation",
    "is_stationary": "stationarity",
}

__all__ = ["Fit", "Forecast", "TestResult", "evaluate", "is_stationary"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.common.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
