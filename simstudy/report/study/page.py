"""A study's report: one self-contained page, with its figures and tables as files."""

import base64
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from simstudy import checks
from simstudy.errors import DataError, RunError
from simstudy.notices import notify
from simstudy.report.formats.escape import for_filename
from simstudy.report.formats.files import write_files
from simstudy.report.formats.html import render
from simstudy.report.formats.numbers import counted
from simstudy.report.formats.text import plain
from simstudy.report.study import captions, cautions, choices, failures, figures, provenance
from simstudy.report.study.glossary import entries
from simstudy.report.study.names import Namer
from simstudy.report.study.options import ReportOptions
from simstudy.report.study.provenance import Manifests, configured, distinct
from simstudy.report.study.sections import Shown, Tables
from simstudy.report.study.summaries import (
    as_list,
    factor_named,
    factors_of,
    flagged,
    only,
    resolve,
    spread,
    with_any,
)

Replicates: TypeAlias = pd.DataFrame | Callable[[list[str]], pd.DataFrame] | None
_PIXELS_PER_INCH = 100


class _Picture(NamedTuple):
    source: str
    caption: str
    width: int
    paths: list[str]


@dataclass
class _Section:
    """One parameter's part of the page, with its (id, heading) and why any plot is `skipped`."""

    link: tuple[str, str]
    notices: list[str] = field(default_factory=list)
    tables: list[Shown] = field(default_factory=list)
    pictures: list[_Picture] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def write_report(
    summary: pd.DataFrame,
    folder: str | Path,
    *,
    manifests: Manifests = (),
    replicates: Replicates = None,
    timings: pd.DataFrame | None = None,
    title: str | None = None,
    progress: Callable[[str], object] = lambda _: None,
    **options: Any,
) -> Path:
    """Write `report.html`, `figures/` and `tables/` into a folder.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    folder : str or path
        Where to write. The files of an earlier report there are removed.
    manifests : sequence of dict
        The content of each run's `manifest.json`, for the design and the provenance.
    replicates : pandas.DataFrame or callable
        For the plots of single replicates: a table, or a function that loads it for a list of cell
        ids, such as `functools.partial(simstudy.load_replicates, folder)`.
    timings : pandas.DataFrame, optional
        The run's `timings.parquet`, for a table of CPU time.
    title : str, optional
        The page's heading; by default the study's name.
    progress : callable
        Called with a line of text at each stage.
    **options
        The other keys of `simstudy report`. Here `n_jobs` is 1 unless it is set.

    Returns
    -------
    pathlib.Path
        The page's path.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> from simstudy import report
    >>> draws = pd.DataFrame({"n": [10, 10, 40, 40], "mu": [0.1, 0.5, 0.0, 0.2]})
    >>> summary = simstudy.summarize(draws, estimate="mu", truth=0, by="n")
    >>> report.write_report(summary, "page", plots=[]).name
    'report.html'
    """
    for name in options:
        checks.choice("option", name, ReportOptions.__dataclass_fields__)
    asked = ReportOptions(**options)
    _check(summary, asked)
    settings = _with_study_settings(asked, summary.attrs, manifests)
    _warn_of_unused_names(summary, asked, settings)
    summary = _narrowed(summary, settings)
    namer = Namer(settings.names, bool(settings.math), summary["estimator"].cat.categories)
    measures = settings.measures
    tables = Tables(settings, None if measures is None else resolve(summary, measures, "measures"))
    usable = list(summary["parameter"][summary["mean"].notna()].unique())
    chosen = _chosen_parameters(summary, usable, tables, manifests)
    rows = {name: summary[summary["parameter"] == name] for name in chosen}

    overview = list(tables.overview(summary))
    joint = _joint_tables(rows, tables)
    sections = {name: _section(name, own, tables, namer, len(rows)) for name, own in rows.items()}
    fits = failures.count_fits(summary)
    cpu_time = None if timings is None else tables.cpu_time(fits, timings)
    files = _draw_figures(sections, rows, tables, replicates, progress)
    page = render(
        "study.html",
        title=str(title or distinct(configured(manifests, "name")) or "Simulation study"),
        descriptions=configured(manifests, "description")[:3],
        cautions=cautions.cautions(summary, fits, manifests, settings),
        tiles=_tiles(fits),
        design=provenance.design(summary, fits, manifests, namer),
        averaged=summary["cell"].nunique() > 1,
        overview=overview,
        hints=cautions.hints(summary, [p for p in usable if p not in rows], tables),
        joint=joint,
        parameters=list(sections.values()),
        cpu_time=cpu_time,
        failures=failures.account(fits, namer),
        glossary=entries(tables.measures),
        provenance=provenance.provenance(manifests),
    )
    write_files(Path(folder), {**files, **tables.files, "report.html": page})
    if asked.rows is not None or asked.columns != ["estimator"]:
        for path in tables.laid_out:
            progress(f"Table: {plain(Path(folder, path))}")
    return Path(folder, "report.html")


def _check(summary: pd.DataFrame, options: ReportOptions) -> None:
    """Refuse a wrong name before any slow work."""
    factors = factors_of(summary)
    if missing := [name for name in ("n_ok", "n_failed", "mean", "bias") if name not in summary]:
        raise DataError(f"The summary has no column {', '.join(missing)}.")
    if summary.empty:
        raise DataError("The summary has no rows.")
    dimensions = [*factors, "estimator", "parameter", "measure"]
    accepted = {"rows": dimensions, "columns": dimensions, "size": factors, "effect": factors}
    for key, names in accepted.items():
        for name in as_list(getattr(options, key) or ()):
            factor_named(key, name, names)
    for name in as_list(options.estimators or ()):
        checks.choice("estimators", name, summary["estimator"].unique())
    if options.percent not in (None, True, False):
        resolve(summary, options.percent, "percent")  # type: ignore[arg-type]
    for cell in as_list(options.cells or ()):
        if not (summary["cell"] == cell).any():
            raise checks.refuse("cells", cell, "ids from the summary's `cell` column")


def _with_study_settings(
    options: ReportOptions, stored: Mapping[Any, Any], manifests: Manifests
) -> ReportOptions:
    """The options, with what the study recorded wherever they are silent."""

    def recorded(key: str) -> Any:
        return next(iter(configured(manifests, key)), stored.get(key))

    levels = {
        settings.get("alpha")
        for estimators in configured(manifests, "estimator")
        for settings in estimators.values()
    }
    alpha = levels.pop() if len(levels) == 1 else None
    return replace(
        options,
        names={**(recorded("names") or {}), **(options.names or {})},
        math=bool(recorded("math")) if options.math is None else options.math,
        level=options.level or recorded("level"),
        alpha=options.alpha or (alpha if isinstance(alpha, float) and 0 < alpha < 1 else None),
    )


def _warn_of_unused_names(
    summary: pd.DataFrame, asked: ReportOptions, settings: ReportOptions
) -> None:
    """Names that name nothing, and mathematics that was not asked for."""
    factors = [name.removeprefix("design.") for name in factors_of(summary)]
    known = {*summary.columns, *factors, *summary["estimator"], *summary["parameter"], "measure"}
    for name in factors_of(summary):
        known.update(map(str, summary[name].drop_duplicates()))
    for name in [*(asked.names or {}), *(asked.colours or {})]:
        if str(name).partition("=")[0] not in known:
            notify(f"Nothing in the summary is called {plain(name)}, so its entry is not used.")
    texts = [settings.caption, *(settings.names or {}).values()]
    if (
        asked.math is None
        and not settings.math
        and any(re.search(r"\$.+\$", str(t)) for t in texts)
    ):
        notify("Text between $ signs is shown as it is typed; math=true makes it mathematics.")


def _narrowed(summary: pd.DataFrame, options: ReportOptions) -> pd.DataFrame:
    """The rows that were asked for, with the estimators in the order asked for."""
    order = as_list(options.estimators or summary["estimator"].unique())
    kept = only(pd.DataFrame(summary[summary["estimator"].isin(order)]), options.where)
    # pandas would copy these at every step.
    kept.attrs = {}
    # As a category, each estimator keeps its colour in the rows of any one parameter.
    return kept.reset_index(drop=True).astype({"estimator": pd.CategoricalDtype(order)})


def _chosen_parameters(
    summary: pd.DataFrame, usable: list[str], tables: Tables, manifests: Manifests
) -> list[str]:
    """Those asked for; or, of those that have the measures, the study's or else a likely few."""
    asked = tables.options.parameters
    if asked == "all" and "all" not in usable:
        return usable
    if asked is not None:
        return [checks.choice("parameters", name, usable) for name in as_list(asked)]
    if tables.asked is not None and usable:
        usable = list(summary["parameter"][with_any(summary, tables.asked)].unique())
        if not usable:
            raise checks.refuse("measures", tables.options.measures, "measures that have a value")
    declared = [name for names in configured(manifests, "parameters") for name in as_list(names)]
    matter = [name for name in as_list(declared) if name in usable]
    return matter or choices.default_parameters(summary, usable)


def _joint_tables(rows: dict[str, pd.DataFrame], tables: Tables) -> list[Shown]:
    """The tables of all the parameters together, if the layout has a place for them."""
    if not tables.options.lays_out("parameter"):
        return []
    measures = as_list([name for own in rows.values() for name in tables.shown(own)])
    return (
        tables.by_cell("parameters", pd.concat(rows.values()), measures, True) if measures else []
    )


def _section(name: str, rows: pd.DataFrame, tables: Tables, namer: Namer, count: int) -> _Section:
    heading = provenance.with_stored(namer.parameter(name), name)
    section = _Section((f"parameter-{for_filename(name)}", heading))
    section.notices = [*captions.matching(rows, namer), *captions.notices(rows)]
    if flagged(rows, "dominated").any():
        section.notices.append(
            "A few replicates dominate some of these cells, in the figures too. A table below "
            "sets them beside robust measures."
        )
    measures = tables.shown(rows)
    if not measures:
        section.notices.append("It has no value of these measures.")
        return section
    if not tables.options.lays_out("parameter"):
        section.tables += tables.by_cell(name, rows, measures, count == 1)
    section.tables += tables.extras(name, rows)
    return section


def _draw_figures(
    sections: dict[str, _Section],
    rows: dict[str, pd.DataFrame],
    tables: Tables,
    replicates: Replicates,
    progress: Callable[[str], object],
) -> dict[str, bytes]:
    """Draw each section's figures into it, and return their files."""
    options, jobs = tables.options, []
    estimated = [name for name, own in rows.items() if not choices.rates(own)]
    for name, own in rows.items():
        foremost = [name] == estimated[:1]
        wanted = foremost if options.plots is None else figures.OF_REPLICATES.keys() & options.plots
        single = _load(replicates, own, options) if wanted else ""
        if measures := tables.shown(own):
            planned = figures.plan(own, measures, options, single, foremost=foremost)
            jobs += [(sections[name], job) for job in planned]
    if jobs:
        progress("Drawing the figures")
    files: dict[str, bytes] = {}
    drawn = figures.draw_all([job for _, job in jobs], options.figures, options.n_jobs)
    for (section, job), figure in zip(jobs, drawn, strict=True):
        if figure.reason:
            section.skipped = as_list([*section.skipped, figure.reason])
            continue
        own = {f"figures/{for_filename(job.name)}.{e}": figure.files[e] for e in options.figures}
        source = "data:image/png;base64," + base64.b64encode(figure.files["png"]).decode()
        width = round(_PIXELS_PER_INCH * figure.inches)
        section.pictures.append(_Picture(source, job.caption, width, list(own)))
        files |= own
    return files


def _load(replicates: Replicates, rows: pd.DataFrame, options: ReportOptions) -> pd.DataFrame | str:
    """The replicates of the few cells that are drawn, or why there are none."""
    if replicates is None:
        return "They were not given."
    if not callable(replicates):
        return replicates
    usable = list(rows["cell"][rows["mean"].notna()].unique())
    try:
        return replicates(as_list(options.cells or spread(usable, 3)))
    except RunError as error:
        return str(error)


def _tiles(fits: pd.DataFrame) -> list[list[str]]:
    """The counts at the top of the page, each as its number and its noun."""
    cells = len(fits.drop_duplicates(["cell", *factors_of(fits)]))
    counts = {"cell": cells, "estimator": fits["estimator"].nunique(), "fit": fits["n_fits"].sum()}
    pairs = [counted(count, noun).split() for noun, count in counts.items()]
    return [*pairs, [failures.percent(fits["n_failed"].sum(), counts["fit"]), "failed"]]
