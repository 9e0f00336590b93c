"""Plots, tables and pages from a study's summary, and plots of a fit. Nothing here simulates.

Names are imported on first use, so that tables and terminal output never load matplotlib.
"""

from typing import TYPE_CHECKING

from simstudy.lazy import importer

if TYPE_CHECKING:
    from simstudy.report.plots.fit import fitted_plot
    from simstudy.report.plots.heat import heat_map
    from simstudy.report.plots.measures import (
        box_plot,
        lollipop_plot,
        nested_loop_plot,
        sample_size_plot,
    )
    from simstudy.report.plots.regimes import (
        dendrogram_plot,
        error_curve_plot,
        jumps_plot,
        map_plot,
        profiles_plot,
        regime_count_plot,
    )
    from simstudy.report.plots.replicates import estimates_plot, zip_plot
    from simstudy.report.study.page import write_report
    from simstudy.report.study.tables import MeasureTable, pivot

_HOMES = {
    "plots.fit": ("fitted_plot",),
    "plots.heat": ("heat_map",),
    "plots.measures": ("box_plot", "lollipop_plot", "nested_loop_plot", "sample_size_plot"),
    "plots.regimes": (
        "dendrogram_plot",
        "error_curve_plot",
        "jumps_plot",
        "map_plot",
        "profiles_plot",
        "regime_count_plot",
    ),
    "plots.replicates": ("estimates_plot", "zip_plot"),
    "study.page": ("write_report",),
    "study.tables": ("MeasureTable", "pivot"),
}

__all__ = [
    "MeasureTable",
    "box_plot",
    "dendrogram_plot",
    "error_curve_plot",
    "estimates_plot",
    "fitted_plot",
    "heat_map",
    "jumps_plot",
    "lollipop_plot",
    "map_plot",
    "nested_loop_plot",
    "pivot",
    "profiles_plot",
    "regime_count_plot",
    "sample_size_plot",
    "write_report",
    "zip_plot",
]

__getattr__ = importer(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
