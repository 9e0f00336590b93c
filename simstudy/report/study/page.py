"""A study's report: one self-contained page, with its figures and tables as files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import checks
from simstudy.errors import DataError, RunError
from simstudy.report.formats import html as markup
from simstudy.report.formats.escape import plain
from simstudy.report.formats.files import write_files
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import counted
from simstudy.report.study import failures, provenance
from simstudy.report.study.glossary import MEASURES
from simstudy.report.study.options import ReportOptions
from simstudy.report.study.provenance import Manifests, configured, listed
from simstudy.report.study.sections import Sections
from simstudy.report.study.selection import as_list, factors_of, measures_of, spread

_MOST_PARAMETERS = 6
_USUAL_LEVEL = 0.95
_FEW_REPLICATES = 100
_MANY_FAILURES = 0.05


def write_report(
    summary: pd.DataFrame,
    folder: str | Path,
    *,
    manifests: Manifests = (),
    replicates: pd.DataFrame | Callable[[list[str]], pd.DataFrame] | None = None,
    title: str | None = None,
    progress: Callable[[str], object] = lambda _: None,
    **options: Any,
) -> Path:
    """Write `report.html`, `figures/` and `tables/` into `folder`, and return the page's path.

    Parameters
    ----------
    manifests : the content of each run's `manifest.json`, for the design and the provenance.
    replicates : for the plots of single replicates: a table, or a function that loads it for a
        list of cell ids, such as `functools.partial(simstudy.load_replicates, folder)`.
    progress : called with a line of text as each parameter is begun.
    options : the other keys of `simstudy report`.
    """
    for name in options:
        checks.choice("option", name, ReportOptions.__dataclass_fields__)
    settings = ReportOptions(**options)
    _check(summary, settings)
    # As a category, each estimator keeps its colour in the rows of any one parameter.
    order = pd.CategoricalDtype(summary["estimator"].unique())
    summary = summary.reset_index(drop=True).astype({"estimator": order})
    fits = failures.count_fits(summary)
    usable = list(summary["parameter"][summary["mean"].notna()].unique())
    chosen = _chosen_parameters(summary, usable, settings)
    rows = {name: summary[summary["parameter"] == name] for name in chosen}
    level = settings.level or next(iter(configured(manifests, "level")), _USUAL_LEVEL)
    sections = Sections(settings, level, _load(replicates, list(rows.values()), settings))

    overview = sections.overview(summary)
    if others := [name for name in usable if name not in rows]:
        hint = "For figures and tables by cell, run again with parameters=[NAME,...] or "
        overview = join([overview, tag("p", f"{hint}parameters=all. Left out: {listed(others)}.")])
    if "cover" in sections.measures and not (settings.level or configured(manifests, "level")):
        hint = f"The intervals' level is not recorded: plots mark {level} unless level= is set."
        overview = join([overview, tag("p", hint)])
    details = []
    for number, (name, own) in enumerate(rows.items(), 1):
        progress(f"Figures and tables of {plain(name)} ({number} of {len(rows)})")
        details.append((str(name), sections.parameter(own)))
    parts = [
        ("Design", provenance.design_html(summary, fits, manifests)),
        ("Overview", overview),
        *details,
        ("Failures", failures.failures_html(fits)),
        ("Measures", _glossary(sections.measures)),
        ("Provenance", provenance.provenance_html(manifests)),
    ]
    lead = [
        *(tag("p", str(text)) for text in configured(manifests, "description")[:3]),
        markup.notices(_cautions(fits, manifests, level)),
        _tiles(fits),
    ]
    heading = title or listed(configured(manifests, "name")) or "Simulation study"
    page = markup.page(str(heading), lead, parts)
    write_files(Path(folder), {**sections.files, "report.html": page})
    return Path(folder, "report.html")


def _check(summary: pd.DataFrame, options: ReportOptions) -> None:
    """Refuse a wrong name before any slow work."""
    factors = factors_of(summary)
    if missing := [name for name in ("n_ok", "n_failed", "mean", "bias") if name not in summary]:
        raise DataError(f"The summary has no column {', '.join(missing)}.")
    if summary.empty:
        raise DataError("The summary has no rows.")
    accepted = {
        "measures": measures_of(summary),
        "rows": [*factors, "estimator"],
        "columns": [*factors, "estimator"],
        "size": factors,
    }
    for key, names in accepted.items():
        for name in as_list(getattr(options, key) or ()):
            checks.choice(key, name, names)
    for cell in as_list(options.cells or ()):
        if not (summary["cell"] == cell).any():
            raise checks.refuse("cells", cell, "ids from the summary's `cell` column")


def _chosen_parameters(
    summary: pd.DataFrame, usable: list[str], options: ReportOptions
) -> list[str]:
    """Those asked for; or the few that compare most estimators, with room kept for scores."""
    if options.parameters == "all" and "all" not in usable:
        return usable
    if options.parameters is not None:
        return [checks.choice("parameters", name, usable) for name in as_list(options.parameters)]
    compared = summary.groupby("parameter")["estimator"].nunique()
    ranked = sorted(usable, key=lambda name: -compared[name])
    with_truth = set(summary["parameter"][summary["bias"].notna()].unique())
    estimated = [name for name in ranked if name in with_truth]
    scores = [name for name in ranked if name not in with_truth]
    scores.sort(key=lambda name: name != "misclassification")
    scores = scores[: max(_MOST_PARAMETERS - len(estimated), 2)]
    return estimated[: _MOST_PARAMETERS - len(scores)] + scores


def _load(
    replicates: pd.DataFrame | Callable[[list[str]], pd.DataFrame] | None,
    parameters: list[pd.DataFrame],
    options: ReportOptions,
) -> pd.DataFrame | str:
    """The replicates of the few cells that are drawn, or why there are none."""
    if replicates is None or not {"zip", "estimates"}.intersection(options.plots):
        return "They were not given."
    if not callable(replicates):
        return replicates
    cells = as_list(options.cells or ()) or [
        cell
        for rows in parameters
        for cell in spread(list(rows["cell"][rows["mean"].notna()].unique()), 3)
    ]
    try:
        return replicates(as_list(cells))
    except RunError as error:
        return str(error)


def _tiles(fits: pd.DataFrame) -> Html:
    cells = len(fits.drop_duplicates(["cell", *factors_of(fits)]))
    counts = {"cell": cells, "estimator": fits["estimator"].nunique(), "fit": fits["n_fits"].sum()}
    pairs = [counted(count, noun).split() for noun, count in counts.items()]
    pairs.append([failures.percent(fits["n_failed"].sum(), counts["fit"]), "failed"])
    return tag("div", *(tag("div", tag("b", size), noun) for size, noun in pairs), class_="tiles")


def _cautions(fits: pd.DataFrame, manifests: Manifests, level: float) -> list[str]:
    if not fits["n_ok"].any():
        return ["Every fit failed, so there are no measures. The reasons are under Failures."]
    found = []
    if (fewest := fits["n_fits"].min()) < _FEW_REPLICATES:
        found.append(
            f"With as few as {counted(fewest, 'replicate')} in a cell, the Monte Carlo error is "
            "large and is itself poorly estimated."
        )
    failing = fits["estimator"][fits["n_failed"] > _MANY_FAILURES * fits["n_fits"]]
    if len(failing):
        found.append(
            f"In some cells over {_MANY_FAILURES:.0%} of the fits of {listed(failing.unique())} "
            "failed. The measures describe only the fits that succeeded; see Failures."
        )
    if above := sum(manifest.get("cells_above_target") or 0 for manifest in manifests):
        found.append(f"{counted(above, 'cell')} did not reach the target MCSE.")
    if len(configured(manifests, "level")) > 1:
        found.append(f"The jobs differ in their intervals' level; the plots use {level}.")
    return found


def _glossary(shown: set[str]) -> Html:
    if not shown:
        return Html()
    text = (
        "The number in parentheses after a measure is its Monte Carlo standard error (MCSE): the "
        "uncertainty that comes from a finite number of replicates. Unless a number of decimals "
        "was asked for, both are rounded to the MCSE's first digit, or its second if the first "
        "is 1. The formulas follow Morris, White and Crowther (2019)."
    )
    entries = [(f"{m.label} ({name})", m.meaning) for name, m in MEASURES.items() if name in shown]
    return join([tag("p", text), markup.facts(entries)])
