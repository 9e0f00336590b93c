"""Plots, tables and pages from a study's summary. Nothing here simulates.

Names are imported on first use, so that tables and terminal output never load matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simstudy.report.heat import heat_map
    from simstudy.report.plots import box_plot, lollipop_plot, nested_loop_plot, sample_size_plot
    from simstudy.report.replicate_plots import estimates_plot, zip_plot
    from simstudy.report.study import write_report
    from simstudy.report.tables import MeasureTable, pivot

_HOMES = {
    "heat": ("heat_map",),
    "plots": ("box_plot", "lollipop_plot", "nested_loop_plot", "sample_size_plot"),
    "replicate_plots": ("estimates_plot", "zip_plot"),
    "study": ("write_report",),
    "tables": ("MeasureTable", "pivot"),
}

__all__ = [
    "MeasureTable",
    "box_plot",
    "estimates_plot",
    "heat_map",
    "lollipop_plot",
    "nested_loop_plot",
    "pivot",
    "sample_size_plot",
    "write_report",
    "zip_plot",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
