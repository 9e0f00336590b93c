"""A scorecard as a reader sees it: its counts, in words, and its rows, as columns of text."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from simstudy.report.formats.html import render
from simstudy.report.formats.numbers import Column, counted, fixed, round_to_mcse, significant
from simstudy.report.formats.text import in_words
from simstudy.report.paper.scorecard import AGREEING, CAUSES, VERDICTS, needs_correction

#: The name of the count of numbers that we reach only by repeating a mistake of the paper's.
CORRECTED = "corrected"
COUNTS = (*VERDICTS, CORRECTED)
LABELS = {**{name: name for name in VERDICTS}, CORRECTED: "need a mistake"}
MEANINGS = {
    "matches": "our value rounds to the printed one",
    "consistent": "chance explains the gap: it is within the printed value's rounding and three "
    "Monte Carlo standard errors (MCSE) of the two simulations, or the printed value is one draw "
    "inside our Monte Carlo range",
    "differs": "neither rounding nor chance explains the gap",
    "not run": "this run did not compute it",
    CORRECTED: "of those that match or are consistent, the ones reached only by repeating a "
    "mistake in the paper; the right method gives another value",
}
#: Each verdict after a count of one, and of several.
_PHRASES = {
    "matches": ("matches", "match"),
    "consistent": ("is within Monte Carlo error", "are within Monte Carlo error"),
    "differs": ("differs", "differ"),
    "not run": ("was not run", "were not run"),
}
_BASES = {
    "formula": "a printed formula evaluated again",
    "data": "a fact about the data file",
}
_UNFOLD_UP_TO = 60


def count_verdicts(scorecard: pd.DataFrame) -> dict[str, int]:
    """The number of rows with each verdict, and of those that need correction."""
    found = Counter(scorecard["verdict"].tolist())
    counts = {name: found[name] for name in VERDICTS}
    return {**counts, CORRECTED: int(needs_correction(scorecard).sum())}


def headline(counts: Mapping[str, int]) -> str:
    """The counts of `count_verdicts` in a sentence or two."""
    total = sum(counts[name] for name in VERDICTS)
    if not total:
        return "The document prints no numbers to compare with."
    parts = [
        f"{counts[verdict]:,} {one if counts[verdict] == 1 else several}"
        for verdict, (one, several) in _PHRASES.items()
        if counts[verdict]
    ]
    text = f"Of {counted(total, 'printed number')}, {in_words(parts)}."
    if counts[CORRECTED]:
        text += (
            f" {counts[CORRECTED]:,} of those that agree can be reached only by repeating a "
            "mistake in the paper; the scorecard gives the corrected value beside each."
        )
    return text


def qualifications(scorecard: pd.DataFrame) -> list[str]:
    """What the counts alone would hide: empty agreements, rare outcomes, and causes."""
    texts = []
    agreeing = scorecard[scorecard["verdict"].isin(AGREEING)]
    for basis, meaning in _BASES.items():
        count = int((agreeing["basis"] == basis).sum())
        if count:
            verb = "is" if count == 1 else "are"
            texts.append(f"Of the numbers that agree, {count:,} {verb} only {meaning}.")
    shares = scorecard.loc[scorecard["verdict"] == "consistent", "share"].dropna()
    if len(shares):
        listed = in_words([f"{share:.1%}" for share in sorted(shares)])
        texts.append(
            f"In {counted(len(shares), 'case')} a printed count is consistent but is not our "
            f"typical one: it occurs in {listed} of our draws."
        )
    causes = scorecard["cause"].value_counts()
    found = [f"{cause} {causes[cause]:,}" for cause in CAUSES if cause in causes]
    if found:
        texts.append(f"Causes of the differences: {', '.join(found)}.")
    return texts


def badge(name: str, text: str | None = None) -> Markup:
    """A count's label, or `text`, on that count's colour."""
    return Markup('<span class="{}">{}</span>').format(name.replace(" ", "-"), text or LABELS[name])


def legend() -> list[tuple[Markup, str]]:
    """Each count's badge and meaning."""
    return [(badge(name), meaning) for name, meaning in MEANINGS.items()]


class Group(NamedTuple):
    """The rows of one printed table."""

    title: str
    badges: list[Markup]
    columns: list[Column]


def overview_html(scorecard: pd.DataFrame) -> Markup:
    """The counts at a glance and in words, for the top of a page."""
    counts = count_verdicts(scorecard)
    sentences = [headline(counts), *qualifications(scorecard)]
    return render("verdicts.html", counts=counts, labels=LABELS, sentences=sentences)


def scorecard_html(scorecard: pd.DataFrame) -> Markup:
    """The rows that differ, then every row, folded under the table that printed it."""
    differing = scorecard[scorecard["verdict"] == "differs"]
    groups = []
    for source, rows in scorecard.groupby("table", sort=False, dropna=False):
        counts = count_verdicts(rows).items()
        badges = [badge(name, f"{LABELS[name]}: {count:,}") for name, count in counts if count]
        groups.append(Group(_source(source), badges, _columns(rows)))
    return render(
        "scorecard.html",
        legend=legend(),
        total=len(scorecard),
        differing=len(differing),
        differing_columns=_columns(differing, with_source=True),
        groups=groups,
        unfold_up_to=_UNFOLD_UP_TO,
    )


def _source(table: object) -> str:
    """`4.1` is a table's number, while `2.3 search` and `text` speak for themselves."""
    name = str(table)
    return f"Table {name}" if name.replace(".", "").isdigit() else name[:1].upper() + name[1:]


def _ours(value: float, decimals: int) -> str:
    """One digit more than was printed, which shows how near a rounding boundary it lies."""
    if abs(value) >= 1e9 or 0 < abs(value) < 10.0 ** -(decimals + 1):
        return significant(value, 3)
    return fixed(value, 0 if decimals == 0 and value % 1 == 0 else decimals + 1)


def _corrected(value: float, decimals: int, moved: bool) -> str:
    if math.isnan(value):
        return ""
    text = _ours(value, decimals)
    return badge(CORRECTED, text) if moved else text


def _errors(mcses: pd.Series) -> list[str]:
    return [round_to_mcse(0, mcse)[1] if mcse >= 0 else "" for mcse in mcses]


def _columns(rows: pd.DataFrame, *, with_source: bool = False) -> list[Column]:
    """The columns that have any entry."""
    decimals, notes = rows["decimals"].astype(int).tolist(), rows["note"].fillna("").tolist()
    corrected = map(_corrected, rows["corrected"], decimals, needs_correction(rows))
    shares = ["" if math.isnan(share) else f"{share:.1%}" for share in rows["share"]]
    short_notes = [
        "As above." if note and note == last else note
        for note, last in zip(notes, ["", *notes], strict=False)
    ]
    columns = [
        Column("Where", list(map(_source, rows["table"])) if with_source else [], False),
        Column("Quantity", list(map(str, rows["label"])), False),
        Column("Printed", list(map(fixed, rows["published"], decimals)), True),
        Column("Its MCSE", _errors(rows["published_mcse"]), True),
        Column("Ours", list(map(_ours, rows["reproduced"], decimals)), True),
        Column("MCSE", _errors(rows["mcse"]), True),
        Column("Printed value occurs in", shares, True),
        Column("Corrected", list(corrected), True),
        Column("Verdict", list(map(badge, rows["verdict"])), False),
        Column("Cause", rows["cause"].tolist(), False),
        Column("Note", short_notes, False),
    ]
    return [column for column in columns if any(column.entries)]
