"""What a study's report may be asked to hold."""

from dataclasses import dataclass

from simstudy import checks
from simstudy.report.study.selection import Names, as_list

PLOTS = ("lollipop", "nested_loop", "sample_size", "box", "heat_map", "zip", "estimates")
FIGURE_FORMATS = ("png", "pdf", "svg")
TABLE_FORMATS = ("tex", "md", "csv")


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """The keys of `simstudy report`, which `simstudy report --help` describes."""

    parameters: Names | None = None
    measures: Names | None = None
    plots: Names = PLOTS
    figures: Names = ("png",)
    tables: Names = TABLE_FORMATS
    rows: Names | None = None
    columns: Names = "estimator"
    max_rows: int = 120
    decimals: int | None = None
    size: str | None = None
    cells: Names | None = None
    level: float | None = None

    def __post_init__(self) -> None:
        lists = {"plots": PLOTS, "figures": FIGURE_FORMATS, "tables": TABLE_FORMATS}
        for name, accepted in lists.items():
            given = as_list(getattr(self, name) or ())
            object.__setattr__(self, name, [checks.choice(name, item, accepted) for item in given])
        object.__setattr__(self, "max_rows", checks.whole("max_rows", self.max_rows, 1, 100_000))
        if self.decimals is not None:
            checks.whole("decimals", self.decimals, 0, 15)
        if self.level is not None:
            checks.number("level", self.level, 0, 1)
