"""What a table or a figure says about itself."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simstudy.measures.columns import ADJUSTED, QUANTILE, REJECT, find
from simstudy.measures.replicates import TEXT_SEPARATOR
from simstudy.report.formats.numbers import counted
from simstudy.report.formats.text import Text, in_words, phrase, series
from simstudy.report.study.glossary import CPU_TIME, MEASURES, SHARE, describe, is_verdict, kind_of
from simstudy.report.study.names import Namer, in_sentence
from simstudy.report.study.selection import Selection
from simstudy.report.study.summaries import texts_of, with_any
from simstudy.report.study.tables import DAGGER

_PLURALS = {
    QUANTILE: "Quantiles",
    REJECT: "Rejection rates",
    ADJUSTED: "Size-adjusted power",
    SHARE: "Selection frequencies",
}
_MATCHING = {
    "states": "Estimated regimes were matched to the true ones by the overlap of their labels.",
    "truth": "Estimated regimes were matched to the nearest true values, which flatters a weakly "
    "identified fit.",
    "dates": "Estimated breaks and segments were matched to the true ones by their dates.",
}
_MOST_LISTED = 4


def measure_name(chosen: Selection, measure: str, scaled: Sequence[str] = ()) -> str:
    """A measure's display name, which says if it is among those `scaled` by 100."""
    parameter = chosen.parameter if chosen.count(["parameter"]) == 1 else ""
    name = chosen.names.measure(measure, parameter)
    return phrase(name, _times_100(measure, parameter)) if measure in scaled else name


def _times_100(measure: str, parameter: str = "") -> str:
    """Only a fraction is in per cent: `Bias (%)` would be read as a relative bias."""
    is_fraction = describe(measure, parameter=parameter).share or measure == "rbias"
    return " (%)" if is_fraction else " (\N{MULTIPLICATION SIGN}100)"


def common_kind(chosen: Selection, scaled: Sequence[str] = ()) -> str | None:
    """The kind of several measures that differ only in a number, such as quantiles."""
    kinds = {(kind_of(name)[0], name in scaled) for name in chosen.measures}
    renamed = any(name in chosen.names.given for name in chosen.measures)
    if len(chosen.measures) > 1 and len(kinds) == 1 and not renamed:
        return kind_of(chosen.measures[0])[0]
    return None


def subject(chosen: Selection, scaled: Sequence[str] = (), fixed: Sequence[str] = ()) -> Text:
    """`RMSE of φ₁ (Least squares, n = 50)`, where the `fixed` keys are not shown elsewhere."""
    first, kind = chosen.measures[0], common_kind(chosen, scaled)
    if kind:
        text = phrase(_PLURALS[kind], _times_100(first) if scaled else "")
    elif len(chosen.measures) > _MOST_LISTED:
        text = phrase("Performance measures")
    else:
        labels = [measure_name(chosen, name, scaled) for name in chosen.measures]
        for place, name in enumerate(chosen.measures):
            if place and name in MEASURES and name not in chosen.names.given:
                labels[place] = in_sentence(labels[place])
        text = in_words(labels)
    parameters = chosen.present("parameter")
    is_rate = kind_of(first)[0] in (REJECT, ADJUSTED) or is_verdict(chosen.parameter)
    # A rate is the test's, and not its p-value's.
    implied = first == CPU_TIME or (is_rate and parameters in (["p_value"], ["reject"]))
    if len(parameters) <= _MOST_LISTED and not implied:
        shown = [chosen.names.parameter(name, inline=True) for name in parameters]
        text = phrase(text, " of ", in_words(shown))
    settings = [
        series([chosen.names.setting(key, value) for value in chosen.present(key)], " or ")
        for key in fixed
        if key != "parameter"
    ]
    return phrase(text, " (", series(settings), ")") if settings else text


def averaging(chosen: Selection, kept: Sequence[str], gaps: bool = False) -> Text:
    """The clause that names the factors which are averaged over, if any are."""
    pooled = [chosen.names.factor(name) for name in chosen.averaged_over(kept)]
    text = phrase(", averaged over ", series(pooled)) if pooled else phrase()
    if gaps:
        text = phrase(text, " (leaving out the cells in which an estimator has no value)")
    return text


def facts(chosen: Selection, has_mcse: bool) -> list[str]:
    """The sentences on the replicate count and on what stands in parentheses."""
    valued = with_any(chosen.rows, chosen.measures)
    usable = chosen.numbers("n_ok")[valued]
    found = []
    if not np.isnan(usable).all():
        low, high = int(np.nanmin(usable)), int(np.nanmax(usable))
        made = np.unique(usable + np.nan_to_num(chosen.numbers("n_failed")[valued]))
        text = counted(high, "replicate") if low == high else f"{low:,} to {high:,} replicates"
        if len(made) == 1 and made[0] > low:
            text = text.replace(" replicate", " usable replicate") + f" of {int(made[0]):,}"
        found.append(f"Based on {text}{' per cell' if chosen.count(['cell']) > 1 else ''}.")
    if has_mcse:
        found.append("Monte Carlo standard errors are in parentheses.")
    return found


def truths(chosen: Selection) -> list[str]:
    """Under selection frequencies, a sentence on which value is the right one."""
    truth = chosen.numbers("truth")
    is_selection = any(kind_of(name)[0] == SHARE for name in chosen.measures)
    if not is_selection or np.isnan(truth).any() or chosen.count(["parameter"]) > 1:
        return []
    if np.ptp(truth) == 0:
        return [f"The true value is {truth[0]:g}."]
    for factor in chosen.essential(chosen.factors):
        own = truth[chosen.firsts([factor])]
        if len(own) <= 2 * _MOST_LISTED and (own[chosen.groups([factor])] == truth).all():
            settings = (chosen.names.setting(factor, value) for value in chosen.present(factor))
            pairs = (phrase(f"{t:g} for ", s) for t, s in zip(own, settings, strict=True))
            return [phrase("The true value is ", series(pairs), ".")]
    return ["The true value differs between the cells."]


def notes(chosen: Selection, *, fewer: bool, dominated: bool) -> list[str]:
    """What a table's marks mean, how regimes were matched, and the summary's notices."""
    found = []
    if fewer:
        found.append(
            "In square brackets: the replicates behind an entry, where only some of the usable "
            "ones have that measure (for an average, the fewest in a cell)."
        )
    if dominated:
        found.append(
            f"{DAGGER} A few replicates dominate this entry, so neither it nor its standard error "
            "is reliable; the trimmed measures and the median resist them."
        )
    return [*found, *matching(chosen.rows, chosen.names), *notices(chosen.rows)]


def matching(rows: pd.DataFrame, names: Namer) -> list[str]:
    """How estimated regimes were matched to the true ones, and for whom if not for all."""
    if not texts_of(rows, "matched"):
        return []
    users: dict[str, list[str]] = {}
    for estimator, own in rows.groupby("estimator", sort=False, observed=True):
        texts = texts_of(own, "matched")
        for method in dict.fromkeys(x for text in texts for x in text.split(TEXT_SEPARATOR)):
            users.setdefault(method, []).append(str(estimator))
    found: list[str] = []
    for method, estimators in users.items():
        sentence = _MATCHING.get(method, f"Regimes were matched: {method}.")
        if len(estimators) < rows["estimator"].nunique():
            whose = in_words([names.estimator(name) for name in estimators])
            sentence = phrase("For ", whose, ", ", sentence[0].lower() + sentence[1:])
        found.append(sentence)
    valued = rows[rows["n_ok"] > 0]
    matched = valued[find("matched", rows.columns.tolist())].fillna("") != ""
    by_row = matched.groupby([valued["estimator"], valued["parameter"]], observed=True)
    if (by_row.nunique() > 1).any():
        found.append("In some cells nothing was matched: see the summary's column `matched`.")
    return found


def notices(rows: pd.DataFrame) -> list[str]:
    """The first few of the summary's notices."""
    found = texts_of(rows, "notice")
    if len(found) > _MOST_LISTED + 1:
        rest = f"The summary's `notice` column has {len(found) - _MOST_LISTED} more notices."
        return [*found[:_MOST_LISTED], rest]
    return found
