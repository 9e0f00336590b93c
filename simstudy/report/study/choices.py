"""The parameters and measures that a report shows unless it is asked for others."""

import json
import re
from collections.abc import Sequence

import pandas as pd

from simstudy.measures import columns
from simstudy.measures.columns import ADJUSTED, QUANTILE, REJECT
from simstudy.report.study.glossary import is_of_a_test, is_verdict
from simstudy.report.study.summaries import (
    has_value,
    of_kind,
    own_measures,
    texts_of,
    valued,
    with_any,
)

MOST_VALUES = 12
_MOST_PARAMETERS = 6
#: Built-in parameters by how much a study of their model usually cares: where its regimes change,
#: then its dynamics, then its structure. Other parameters that have a truth come next.
_PRIORITIES = (
    r"(threshold|break|location|gamma)\d*",
    r"(phi|theta)1(_0)?",
    r"order|delay|regimes|n_breaks",
    r"forecast",
)


def default_parameters(summary: pd.DataFrame, usable: Sequence[str]) -> list[str]:
    """At most six: tests, estimates, then scores, and one of each family before a second."""
    with_rates = set(summary["parameter"][with_any(summary, of_kind(summary, REJECT))])
    with_truth = set(summary["parameter"][summary["bias"].notna()].unique())
    compared = summary.groupby("parameter", observed=True)["estimator"].nunique()
    if with_rates:
        # A p-value's rejection rates say all that the verdict does, and a statistic's mean little.
        needless = ["reject"] if of_kind(summary, QUANTILE) else ["reject", "statistic"]
        usable = [name for name in usable if name not in needless]

    def priority(name: str) -> tuple[int, int]:
        matches = [bool(re.fullmatch(pattern, name)) for pattern in _PRIORITIES]
        tiers = [name in with_rates or is_verdict(name), *matches]
        tiers += [name == "misclassification", name in with_truth, True]
        return tiers.index(True), -compared[name]

    ranked = sorted(usable, key=priority)
    families = [re.sub(r"_?\d+", "", name) for name in ranked]
    turns = {name: families[:place].count(families[place]) for place, name in enumerate(ranked)}
    chosen = sorted(ranked, key=turns.__getitem__)[:_MOST_PARAMETERS]
    return [name for name in ranked if name in chosen]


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
