"""The parameters and measures that a report shows unless it is asked for others."""

import json
from collections.abc import Sequence

import pandas as pd

from simstudy.measures import columns
from simstudy.measures.columns import ADJUSTED, QUANTILE, REJECT
from simstudy.report.study.glossary import is_of_a_test, is_verdict
from simstudy.report.study.priorities import foremost
from simstudy.report.study.summaries import (
    has_value,
    of_kind,
    own_measures,
    texts_of,
    valued,
    with_any,
)

MOST_VALUES = 12


def default_parameters(summary: pd.DataFrame, usable: Sequence[str]) -> list[str]:
    """The few of the `usable` parameters that matter most."""
    names = summary["parameter"]
    return foremost(
        usable,
        with_rates=set(names[with_any(summary, of_kind(summary, REJECT))].unique()),
        with_truth=set(names[summary["bias"].notna()].unique()),
        estimators=summary.groupby("parameter", observed=True)["estimator"].nunique().to_dict(),
        has_quantiles=bool(of_kind(summary, QUANTILE)),
    )


def is_count(rows: pd.DataFrame) -> bool:
    """Whether one parameter's estimates are a few whole numbers, as an order's are.

    A count is whole in every cell; another estimate may be so by accident in a few.
    """
    estimated = rows[rows["mean"].notna()]
    source = columns.find("shares", rows.columns)
    if source is None:
        return "exact" in rows and not estimated.empty and bool(estimated["exact"].notna().all())
    values = {value for text in texts_of(rows, "shares") for value in json.loads(text)}
    is_flag = values <= {"0", "1"} and rows["bias"].isna().all()
    return bool(has_value(estimated[source]).all()) and len(values) <= MOST_VALUES and not is_flag


def rates(rows: pd.DataFrame) -> list[str]:
    """The measures that are a test's rejection rates."""
    found = valued(rows, [*of_kind(rows, REJECT), *of_kind(rows, ADJUSTED)])
    return found or (["mean"] if all(map(is_verdict, rows["parameter"].unique())) else [])


def usual_measures(rows: pd.DataFrame) -> list[str]:
    """The few measures that say most about these rows, and those of the study's own."""
    if rates(rows):
        usual = rates(rows)
    elif not valued(rows, ["bias"]):
        usual = ["mean", "cover"]
    else:
        counts = rows.groupby("parameter", observed=True)[valued(rows, ["bias", "exact"])].count()
        whole = "exact" in counts and (counts["exact"] == counts["bias"])[counts["bias"] > 0].any()
        usual = ["bias", "empse", "rmse", "cover"]
        if whole:
            usual.insert(0, "exact")
    return valued(rows, [*usual, *own_measures(rows)])


def main_measures(rows: pd.DataFrame) -> list[str]:
    """One parameter's usual measures and its quantiles. A statistic's are its critical values."""
    quantiles = [] if rates(rows) else valued(rows, of_kind(rows, QUANTILE))
    if is_of_a_test(str(rows["parameter"].iloc[0])):
        return [*quantiles, *usual_measures(rows)]
    return [*usual_measures(rows), *quantiles]
