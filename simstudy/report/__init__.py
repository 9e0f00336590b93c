"""Plots, tables and pages from a study's summary, and plots of a fit. Nothing here simulates.

Names are imported on first use, so that tables never load matplotlib.
"""

from typing import TYPE_CHECKING

from simstudy.lazy import importer

if TYPE_CHECKING:
    from simstudy.report.plots.curves import power_plot, sample_size_plot, size_plot
    from simstudy.report.plots.distributions import density_plot, estimates_plot, qq_plot
    from simstudy.report.plots.fit import fitted_plot
    from simstudy.report.plots.frequencies import selection_plot
    from simstudy.report.plots.heat import heat_map
    from simstudy.report.plots.measures import box_plot, lollipop_plot, nested_loop_plot
    from simstudy.report.plots.regimes import (
        dendrogram_plot,
        error_curve_plot,
        jumps_plot,
        map_plot,
        profiles_plot,
        regime_count_plot,
    )
    from simstudy.report.plots.replicates import zip_plot
    from simstudy.report.study.layout import pivot
    from simstudy.report.study.page import write_report
    from simstudy.report.study.tables import MeasureTable

_HOMES = {
    "plots.fit": ("fitted_plot",),
    "plots.heat": ("heat_map",),
    "plots.measures": ("box_plot", "lollipop_plot", "nested_loop_plot"),
    "plots.curves": ("power_plot", "sample_size_plot", "size_plot"),
    "plots.distributions": ("density_plot", "estimates_plot", "qq_plot"),
    "plots.frequencies": ("selection_plot",),
    "plots.regimes": (
        "dendrogram_plot",
        "error_curve_plot",
        "jumps_plot",
        "map_plot",
        "profiles_plot",
        "regime_count_plot",
    ),
    "plots.replicates": ("zip_plot",),
    "study.page": ("write_report",),
    "study.tables": ("MeasureTable",),
    "study.layout": ("pivot",),
}

__all__ = [
    "MeasureTable",
    "box_plot",
    "dendrogram_plot",
    "density_plot",
    "error_curve_plot",
    "estimates_plot",
    "fitted_plot",
    "heat_map",
    "jumps_plot",
    "lollipop_plot",
    "map_plot",
    "nested_loop_plot",
    "pivot",
    "power_plot",
    "profiles_plot",
    "qq_plot",
    "regime_count_plot",
    "sample_size_plot",
    "selection_plot",
    "size_plot",
    "write_report",
    "zip_plot",
]

__getattr__ = importer(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
