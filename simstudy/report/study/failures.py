"""The fits that failed or warned, counted from a summary."""

import json
from collections import Counter

import pandas as pd

from simstudy.report.formats import html as markup
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import Column, as_text, significant
from simstudy.report.study.selection import factors_of

_MOST_CELLS = 10
_MOST_REASONS = 10


def count_fits(summary: pd.DataFrame) -> pd.DataFrame:
    """A row per cell and estimator, with `n_fits`. The summary repeats these for each parameter."""
    keys = ["cell", *factors_of(summary), "estimator"]
    counts = ["n_ok", "n_failed", "n_warned", "failures", "warnings"]
    rows = summary.reindex(columns=[*keys, "parameter", *counts])
    # A parameter that some replicates lack has a smaller n_ok than the estimator itself.
    best = rows.sort_values("n_ok", ascending=False, kind="stable").drop_duplicates(keys)
    best = best.sort_index().fillna(dict.fromkeys(counts[:3], 0))
    best = best.astype(dict.fromkeys(counts[:3], int))
    return best.assign(n_fits=best["n_ok"] + best["n_failed"])


def percent(part: float, whole: float) -> str:
    """A share that shows as 100% only if it is."""
    share = 100 * part / max(whole, 1)
    return f"{significant(share, 2 if share < 99 else 6)}%"


def failures_html(fits: pd.DataFrame) -> Html:
    """Counts by estimator and by reason, and the cells with the most failures."""
    totals = fits.groupby("estimator", sort=False, observed=True)[
        ["n_fits", "n_failed", "n_warned"]
    ].sum()
    if not totals[["n_failed", "n_warned"]].any(axis=None):
        return tag("p", f"None of the {totals['n_fits'].sum():,} fits failed or warned.")
    shares = [percent(*pair) for pair in zip(totals["n_failed"], totals["n_fits"], strict=True)]
    parts = [
        tag(
            "p",
            "A failed fit is left out of every measure and is never redrawn, so the measures are "
            "conditional on success. A fit that only warned is kept.",
        ),
        markup.table(
            [
                Column("Estimator", [as_text(name) for name in totals.index], False),
                _counts("Fits", totals["n_fits"]),
                _counts("Failed", totals["n_failed"]),
                Column("Share failed", shares, True),
                _counts("Warned", totals["n_warned"]),
            ]
        ),
        _reasons(fits),
    ]
    if fits["n_failed"].any() and fits["cell"].nunique() > 1:
        parts += [tag("h3", "Where most fits failed"), _worst_cells(fits)]
    return join(parts)


def _counts(header: str, values: "pd.Series | list[int]") -> Column:
    return Column(header, [f"{value:,}" for value in values], True)


def _reasons(fits: pd.DataFrame) -> Html:
    rows = []
    for column, outcome in (("failures", "failed"), ("warnings", "warned")):
        for estimator, texts in fits.groupby("estimator", sort=False, observed=True)[column]:
            reasons: Counter[str] = Counter()
            for text, cells in texts.value_counts().items():
                reasons.update({why: count * cells for why, count in json.loads(text).items()})
            listed = reasons.most_common(_MOST_REASONS)
            if rest := reasons.total() - sum(count for _, count in listed):
                listed.append(("all remaining reasons", rest))
            rows += [(as_text(estimator), outcome, reason, count) for reason, count in listed]
    if not rows:
        return Html()
    *texts_by_column, counts = map(list, zip(*rows, strict=True))
    headers = ("Estimator", "Outcome", "Reason")
    columns = [Column(h, t, False) for h, t in zip(headers, texts_by_column, strict=True)]
    return join([tag("h3", "Reasons"), markup.table([*columns, _counts("Fits", counts)])])


def _worst_cells(fits: pd.DataFrame) -> Html:
    share = (fits["n_failed"] / fits["n_fits"])[fits["n_failed"] > 0]
    worst = fits.loc[share.nlargest(_MOST_CELLS).index]
    varying = [name for name in factors_of(fits) if fits[name].nunique(dropna=False) > 1]
    columns = [
        Column(name, [as_text(value) for value in worst[name]], False)
        for name in ("cell", *varying, "estimator")
    ]
    failed = [f"{a:,} of {b:,}" for a, b in zip(worst["n_failed"], worst["n_fits"], strict=True)]
    return markup.table([*columns, Column("failed", failed, True)])
