"""Monte Carlo studies of nonlinear time-series estimators.

Names are imported on first use, so that the command line and its workers start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simstudy.lazy import importer

if TYPE_CHECKING:
    from simstudy.cli.compare import compare
    from simstudy.cli.studies import load_study
    from simstudy.engine.execution.replay import replay
    from simstudy.engine.execution.runner import run
    from simstudy.engine.execution.shards import merge, status
    from simstudy.engine.identity.verify import verify
    from simstudy.engine.storage.load import load, load_replicates
    from simstudy.engine.study.design import Design
    from simstudy.engine.study.study import Study
    from simstudy.engine.study.target import Target
    from simstudy.errors import DataError, FitError, RunError, SettingError, SimstudyError
    from simstudy.measures import summarize
    from simstudy.notices import SimstudyWarning
    from simstudy.protocols import Batch, Estimates, Regimes, Sample, Segments, Status
    from simstudy.streams import Streams

_HOMES = {
    "cli.compare": ("compare",),
    "cli.studies": ("load_study",),
    "engine.study.design": ("Design",),
    "engine.study.target": ("Target",),
    "engine.execution.replay": ("replay",),
    "engine.storage.load": ("load", "load_replicates"),
    "engine.execution.runner": ("run",),
    "engine.execution.shards": ("merge", "status"),
    "engine.study.study": ("Study",),
    "engine.identity.verify": ("verify",),
    "errors": ("DataError", "FitError", "RunError", "SettingError", "SimstudyError"),
    "measures": ("summarize",),
    "notices": ("SimstudyWarning",),
    "protocols": ("Batch", "Estimates", "Regimes", "Sample", "Segments", "Status"),
    "streams": ("Streams",),
}

__all__ = [
    "Batch",
    "DataError",
    "Design",
    "Estimates",
    "FitError",
    "Regimes",
    "RunError",
    "Sample",
    "Segments",
    "SettingError",
    "SimstudyError",
    "SimstudyWarning",
    "Status",
    "Streams",
    "Study",
    "Target",
    "compare",
    "load",
    "load_replicates",
    "load_study",
    "merge",
    "replay",
    "run",
    "status",
    "summarize",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("simstudy")
    return importer(__name__, _HOMES)(name)


def __dir__() -> list[str]:
    return __all__
