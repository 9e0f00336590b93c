"""A scorecard as a reader sees it: its counts and its rows."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.report.formats import html as markup
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import Column, counted, fixed, round_to_mcse, significant
from simstudy.report.paper.scorecard import VERDICTS, needs_correction

#: The name of the count of numbers that we reach only by repeating a mistake of the paper's.
CORRECTED = "corrected"
MEANINGS = {
    "matches": "our value rounds to the printed one",
    "consistent": "chance explains the gap: the printed value is within three Monte Carlo "
    "standard errors (MCSE) of ours, or is one draw inside our Monte Carlo range",
    "differs": "neither rounding nor chance explains the gap",
    "not run": "this run did not compute it",
    CORRECTED: "of those that match or are consistent, the ones reached only by repeating a "
    "mistake in the paper; the right method gives another value",
}
_UNFOLD_UP_TO = 60


def count_verdicts(scorecard: pd.DataFrame) -> dict[str, int]:
    """The number of rows with each verdict, and of those that need correction."""
    counts = {name: int((scorecard["verdict"] == name).sum()) for name in VERDICTS}
    return {**counts, CORRECTED: int(needs_correction(scorecard).sum())}


def headline(counts: Mapping[str, int]) -> str:
    """The counts in a sentence or two."""
    total = sum(counts[name] for name in VERDICTS)
    if not total:
        return "The document prints no numbers to compare with."
    phrases = {
        "matches": ("matches", "match"),
        "consistent": ("is within Monte Carlo error", "are within Monte Carlo error"),
        "differs": ("differs", "differ"),
        "not run": ("was not run", "were not run"),
    }
    parts = [f"{counts[v]:,} {phrases[v][counts[v] > 1]}" for v in VERDICTS if counts[v]]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    text = f"Of {counted(total, 'printed number')}, {listed}."
    if counts[CORRECTED]:
        text += (
            f" {counts[CORRECTED]:,} of those that agree can be reached only by repeating a "
            "mistake in the paper; the scorecard gives the corrected value beside each."
        )
    return text


def tiles(counts: Mapping[str, int]) -> Html:
    """The counts at a glance."""
    if not any(counts.values()):
        return Html()
    labels = {CORRECTED: "of those agreeing, corrected"}
    boxes = (
        tag("div", tag("b", f"{count:,}"), labels.get(name, name), class_=name.replace(" ", "-"))
        for name, count in counts.items()
    )
    return tag("div", *boxes, class_="tiles")


def badge(name: str, text: str | None = None) -> Html:
    """A verdict's name, or `text`, on that verdict's colour."""
    return tag("span", text or name, class_=name.replace(" ", "-"))


def legend() -> Html:
    """What each verdict means."""
    return markup.facts((badge(name), meaning) for name, meaning in MEANINGS.items())


def scorecard_html(scorecard: pd.DataFrame) -> Html:
    """The rows that differ, then every row, folded under the table that printed it."""
    if scorecard.empty:
        return Html()
    parts = [legend()]
    differing = scorecard[scorecard["verdict"] == "differs"]
    if len(differing):
        rows = _rows(differing, with_source=True)
        title = f"Show {counted(len(differing), 'number')}"
        parts.append(tag("h3", "The numbers that differ"))
        parts.append(markup.folded(title, rows, unfolded=len(differing) <= _UNFOLD_UP_TO))
    parts.append(tag("h3", "Every printed number"))
    for source, rows in scorecard.groupby("table", sort=False, dropna=False):
        counts = [(name, count) for name, count in count_verdicts(rows).items() if count]
        badges = [join([" ", badge(name, f"{name}: {count:,}")]) for name, count in counts]
        title = join([_source(source), " ", tag("small", *badges)])
        parts.append(markup.folded(title, _rows(rows), unfolded=len(scorecard) <= _UNFOLD_UP_TO))
    return join(parts)


def _source(table: object) -> str:
    """`4.1` is a table's number, while `2.3 search` and `text` speak for themselves."""
    name = str(table)
    return f"Table {name}" if name.replace(".", "").isdigit() else name[:1].upper() + name[1:]


def _ours(value: float, decimals: int) -> str:
    """One digit more than was printed, which shows how near a rounding boundary it lies."""
    if abs(value) >= 1e9 or 0 < abs(value) < 10.0 ** -(decimals + 1):
        return significant(value, 3)
    return fixed(value, 0 if decimals == 0 and value % 1 == 0 else decimals + 1)


def _rows(scorecard: pd.DataFrame, *, with_source: bool = False) -> Html:
    rows: list[Any] = list(scorecard.assign(moved=needs_correction(scorecard)).itertuples())

    def corrected(row: Any) -> str:
        text = "" if math.isnan(row.corrected) else _ours(row.corrected, int(row.decimals))
        return badge(CORRECTED, text) if row.moved else text

    notes = scorecard["note"].fillna("").tolist()
    columns = [
        Column("Where", [_source(row.table) if with_source else "" for row in rows], False),
        Column("Quantity", [str(row.label) for row in rows], False),
        Column("Printed", [fixed(row.published, int(row.decimals)) for row in rows], True),
        Column("Ours", [_ours(row.reproduced, int(row.decimals)) for row in rows], True),
        Column("MCSE", [round_to_mcse(0, r.mcse)[1] if r.mcse >= 0 else "" for r in rows], True),
        Column("Corrected", [corrected(row) for row in rows], True),
        Column("Verdict", [badge(row.verdict) for row in rows], False),
        Column(
            "Note",
            [
                "As above." if note and note == last else note
                for note, last in zip(notes, ["", *notes], strict=False)
            ],
            False,
        ),
    ]
    return markup.table([column for column in columns if any(column.entries)])
