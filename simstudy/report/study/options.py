"""What a study's report may be asked to hold."""

from collections.abc import Mapping
from dataclasses import dataclass

from simstudy import checks
from simstudy.report.formats.latex import TEXT_WIDTH, check_label
from simstudy.report.plots.sheet import check_colours
from simstudy.report.study.names import Namer
from simstudy.report.study.summaries import Names, as_list

PLOTS = (
    *("lollipop", "nested_loop", "sample_size", "box", "heat_map", "size", "power", "selection"),
    *("zip", "estimates", "density", "qq"),
)
FIGURE_FORMATS = ("png", "pdf", "svg")
TABLE_FORMATS = ("tex", "md", "csv")


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """The keys of `simstudy report`, which `simstudy report --help` describes."""

    parameters: Names | None = None
    measures: Names | None = None
    estimators: Names | None = None
    where: Mapping[str, object] | None = None
    names: Mapping[str, str] | None = None
    math: bool | None = None
    plots: Names | None = None
    figures: Names = ("png",)
    colours: Mapping[str, str] | None = None
    size: str | None = None
    effect: str | None = None
    cells: Names | None = None
    level: float | None = None
    alpha: float | None = None
    tables: Names = TABLE_FORMATS
    rows: Names | None = None
    columns: Names = "estimator"
    max_rows: int = 120
    decimals: int | None = None
    mcse: bool = True
    percent: bool | Names = False
    caption: str | None = None
    label: str | None = None
    width: float = TEXT_WIDTH
    n_jobs: int = 1

    def __post_init__(self) -> None:
        lists: dict[str, tuple[str, ...]] = {"figures": FIGURE_FORMATS, "tables": TABLE_FORMATS}
        if self.plots is not None:
            lists["plots"] = PLOTS
        for name, accepted in lists.items():
            given = as_list(getattr(self, name) or ())
            chosen = accepted if given == ["all"] else given
            object.__setattr__(self, name, [checks.choice(name, item, accepted) for item in chosen])
        object.__setattr__(self, "columns", as_list(self.columns or ()))
        object.__setattr__(self, "max_rows", checks.whole("max_rows", self.max_rows, 1, 100_000))
        if self.decimals is not None:
            checks.whole("decimals", self.decimals, 0, 15)
        for name in ("level", "alpha"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), 0, 1)
        checks.flag("mcse", self.mcse)
        checks.number("width", self.width, 3, 100)
        checks.whole("n_jobs", self.n_jobs, 1)
        check_label(self.label)
        check_colours(self.colours)
        namer = Namer(self.names, False if self.math is None else self.math)
        if self.caption is not None:
            namer.text("caption", self.caption)

    def lays_out(self, dimension: str) -> bool:
        """Whether `rows` or `columns` names this."""
        return dimension in (*as_list(self.rows or ()), *self.columns)
