"""What a reader of a study's page must know before its results, and how to see more."""

import pandas as pd

from simstudy.report.formats.numbers import counted
from simstudy.report.study import captions
from simstudy.report.study.glossary import USUAL_ALPHA, USUAL_LEVEL, is_of_a_test
from simstudy.report.study.options import ReportOptions
from simstudy.report.study.provenance import Manifests, configured, distinct
from simstudy.report.study.sections import Tables
from simstudy.report.study.summaries import flagged

_FEW_REPLICATES = 100
_MANY_FAILURES = 0.05


def cautions(
    summary: pd.DataFrame, fits: pd.DataFrame, manifests: Manifests, options: ReportOptions
) -> list[str]:
    """What limits the results."""
    if not fits["n_ok"].any():
        return ["Every fit failed, so there are no measures. The reasons are under Failures."]
    found = []
    fewest = fits["n_fits"].min()
    if fewest < _FEW_REPLICATES:
        found.append(
            f"With as few as {counted(fewest, 'replicate')} in a cell, the Monte Carlo error is "
            "large and is itself poorly estimated."
        )
    failing = fits["estimator"][fits["n_failed"] > _MANY_FAILURES * fits["n_fits"]]
    if len(failing):
        found.append(
            f"In some cells over {_MANY_FAILURES:.0%} of the fits of {distinct(failing.unique())} "
            "failed. The measures describe only the fits that succeeded; see Failures."
        )
    wild = summary["parameter"][flagged(summary, "dominated")]
    if len(wild):
        found.append(
            f"A few replicates dominate {counted(len(wild), 'row')} of the summary, of "
            f"{distinct(wild.unique(), most=10)}. Tables mark them with a dagger (†); read the "
            "trimmed measures and the median beside them."
        )
    above = sum(manifest.get("cells_above_target") or 0 for manifest in manifests)
    if above:
        found.append(f"{counted(above, 'cell')} did not reach the target MCSE.")
    if len(configured(manifests, "level")) > 1:
        found.append(f"The jobs differ in their intervals' level; the plots use {options.level}.")
    if options.where:
        kept = ", ".join(f"{name}={value}" for name, value in options.where.items())
        found.append(f"This report has only the cells with {kept}.")
    return found + captions.notices(summary)


def hints(summary: pd.DataFrame, left_out: list[str], tables: Tables) -> list[str]:
    """What the page leaves out or assumes, with the key that changes it."""
    found, options = [], tables.options
    parameters = summary["parameter"].unique()
    if any(map(is_of_a_test, parameters)):
        found.append(
            "A test's results are not averaged over cells, which could mix its size with its "
            "power, except over those that the study's null_cells names."
        )
    if left_out:
        found.append(
            "For figures and tables by cell, run again with parameters=[NAME,...] or "
            f"parameters=all. Left out: {distinct(left_out)}."
        )
    if options.plots is None and tables.measures:
        found.append("Each parameter has the few plots that suit it; plots=all draws every kind.")
    if "cover" in tables.measures and options.level is None:
        found.append(
            f"The intervals' level is not recorded: plots mark {USUAL_LEVEL} unless level= is set."
        )
    if "reject" in parameters and "reject" not in left_out and options.alpha is None:
        found.append(
            f"The level behind `reject` is not recorded: plots mark {USUAL_ALPHA} unless alpha= "
            "is set."
        )
    return found
