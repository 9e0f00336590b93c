"""Where the data begin and end, among rows that also hold titles, headings and footnotes."""

import re

import numpy as np
import pyarrow.compute as pc

from simstudy.errors import DataError
from simstudy.io import headings as names
from simstudy.io.dates import is_date
from simstudy.io.grid import Grid, Row
from simstudy.io.headings import STATISTIC, TOTAL, name_pattern
from simstudy.io.numbers import is_missing, is_number

_FOOTNOTE = name_pattern(r"(sources?|notes?)\b|©|\(c\)|_{3,}$")
#: A number with a mark or a few words, such as `approx. 5` or `5.3 p`.
_ANNOTATED = re.compile(r"(\S+ |[^\w\s])?-?\d+([.,]\d+)?( ?\D{1,10})?")
#: A number with a slip in it, such as `50.19*` or `5O.2`.
_DAMAGED = re.compile(r"[^\w\s]{0,2} ?(\d+\w?[.,]\w?\d+\D{0,10}|\d+ ?[^\w\s]{0,3})")
#: What programs and people write in place of a result.
_FAILURE = name_pattern(
    r"#.*[!?]|(err(or)?|fail(ed|ure)?|invalid|unknown|pending|tbd|no data|not available)\W*"
)

#: `number` or `date`, for each column that holds them, by position.
Kinds = dict[int, str]


def _values(row: Row, kinds: Kinds) -> list[str]:
    """A row's cells in the columns of numbers or dates."""
    return [cell for at, cell in enumerate(row.cells) if at in kinds]


def count_values(row: Row, kinds: Kinds) -> int:
    """In how many of the columns of numbers or dates this row has one."""
    pairs = zip(_values(row, kinds), kinds.values(), strict=False)
    return sum(is_number(cell) if kind == "number" else is_date(cell) for cell, kind in pairs)


def _is_word(cell: str) -> bool:
    return not (
        re.search(r"\d", cell) or is_missing(cell) or is_number(cell) or _FAILURE.match(cell)
    )


def _names_columns(rows: list[Row], at: int, kinds: Kinds, grid: Grid) -> bool:
    """Whether a row is a header although it holds numbers: `rep,20,50`, or pandas's `,0`."""
    row, below = rows[at], rows[at + 1 : at + 4]
    texts = row.cells
    if len(texts) > 1 and texts == ["", *map(str, range(len(texts) - 1))]:
        return True
    known = (names.DATE_NAME, names.TIME_NAME, names.REPLICATE_NAME)
    for text in filter(_is_word, _values(row, kinds)):
        if text.lower() == "index" or any(name.fullmatch(text) for name in known):
            return True
    # The weaker signs count only in a row that is wider than any title right above it.
    if not below or at > 50 or (at and rows[at - 1].extent >= row.extent):
        return False
    if row.extent > 1 and 0 in kinds and _is_word(texts[0]) and all(map(is_number, texts[1:])):
        return True
    # R quotes names, and never numbers.
    quoted = [grid.raw(each.line).rstrip().endswith('"') for each in (row, *below)]
    all_quoted = grid.raw(row.line).count('"') == 2 * len(texts)
    if all_quoted and quoted[0] and not any(quoted[1:]) and is_number(texts[-1]):
        return True
    across = names.times_across(texts)
    if len(across) >= 8:
        return not any(names.times_across(each.cells) for each in below)
    # A few values near 2000 are often in order by chance, but then those under them are alike.
    under = (cell for each in below for k, cell in enumerate(each.cells) if k in across)
    return bool(across) and not any(map(is_date, under))


def _is_labels_only(rows: list[Row], at: int, kinds: Kinds) -> bool:
    """Whether a row such as `CC,,` is a record without values, rather than a title."""
    row = rows[at]
    labels = {(k, cell) for k, cell in enumerate(row.cells) if k not in kinds and cell != ""}
    if not labels or not all(map(is_missing, _values(row, kinds))):
        return False
    if any(labels <= set(enumerate(other.cells)) for other in rows[at + 1 :]):
        return True
    named = (_values(other, kinds) for other in rows[:at])
    return any(texts and not any(map(is_missing, texts)) for texts in named)


def _is_text_for_number(rows: list[Row], at: int, kinds: Kinds) -> bool:
    """Whether a row just over the numbers is like `50.19*`, or like `error` under a header."""
    row, texts = rows[at], [cell for cell in rows[at].cells if cell != ""]
    if row.line + 1 == rows[at + 1].line and all(map(_DAMAGED.fullmatch, texts)):
        return any(_values(row, kinds))
    if not at or rows[at - 1].line + 1 != row.line or rows[at - 1].extent < row.extent:
        return False
    values = [cell for cell in _values(row, kinds) if cell]
    if values and all(map(_FAILURE.fullmatch, values)):
        return True
    # In one column, two words are a title over a name, unless the upper one can only be a name.
    named = re.fullmatch(r"values?|[xy]", rows[at - 1].cells[0], re.IGNORECASE)
    unit = re.fullmatch(r"[(\[].*|%", texts[0])
    return rows[at + 1].extent == rows[at - 1].extent == 1 and bool(named) and not unit


def _is_flawed_data(rows: list[Row], at: int, kinds: Kinds) -> bool:
    """Whether an incomplete row just over the data is one of them, and not a title or a heading."""
    row = rows[at]
    values = _values(row, kinds)
    # `Decimals,2` in a publisher's block of details describes the series.
    in_details = at > 1 and rows[0].cells[0].lower() in ("", "title")
    is_detail = in_details and kinds.get(0) == "date" and _is_word(row.cells[0])
    if count_values(row, kinds) and not is_detail:
        return True
    is_units = len(row.cells) > 1 and set(row.cells) <= {"", "-"}
    if all(map(is_missing, values)) and any(values) and not is_units:
        return True
    under_header = at > 0 and rows[at - 1].line == row.line - 1
    if under_header and len(row.cells) == 1 and _ANNOTATED.fullmatch("".join(values)):
        return True
    return _is_labels_only(rows, at, kinds) or _is_text_for_number(rows, at, kinds)


def first_data_row(rows: list[Row], kinds: Kinds, grid: Grid) -> int:
    """The first complete row, or the first of the flawed rows just above it.

    Flawed rows count as data so that they are reported later, not taken for titles.
    """
    counts = [count_values(row, kinds) for row in rows]
    usual = max(1, sorted(counts)[len(counts) // 2])
    complete = (at for at, count in enumerate(counts) if count >= usual)
    start = next((at for at in complete if not _names_columns(rows, at, kinds, grid)), None)
    if start is None:  # a table of words, under its heading
        return 1
    while (
        start
        and not _names_columns(rows, start - 1, kinds, grid)
        and _is_flawed_data(rows, start - 1, kinds)
    ):
        start -= 1
    return start


def footer_start(body: Grid, kinds: Kinds, width: int) -> int:
    """Where the totals, statistics and footnotes under the data begin; at the end if none do."""

    def is_unique(at: int, text: str) -> bool:
        return pc.equal(body.column(at), text).true_count == 1

    end = len(body)
    while end > max(1, len(body) - 200):
        row = body.row(end - 1)
        first, fits = row.cells[0], count_values(row, kinds)
        # Among other words, `mean` may well be a method.
        summary = any(
            (at in kinds and width > 1 and STATISTIC.fullmatch(text) is not None)
            or (TOTAL.fullmatch(text) is not None and is_unique(at, text))
            for at, text in enumerate(row.cells)
        )
        remark = (
            row.extent == 1 and width > 1 and " " in first and not fits and not is_number(first)
        )
        remark = remark and is_unique(0, first)  # else it is the label of a failed run
        undated = kinds.get(0) == "date" and not re.search(r"\d", first)
        if not (summary or remark or (not fits and (undated or _FOOTNOTE.match(first)))):
            break
        end -= 1
    return end


def check_one_table(body: Grid, kinds: Kinds, width: int, name: str) -> None:
    """Refuse words in place of all the numbers soon after a blank line: a title or a header."""
    for at in np.flatnonzero(np.diff(body.lines) > 1)[:200] if width > 1 else ():
        for row in body[at + 1 : at + 5].rows():
            if count_values(row, kinds):
                break
            if any(map(_is_word, _values(row, kinds))):
                raise DataError(
                    f"{name}, {body.unit} {body.lines[at + 1]}: other text or a second table "
                    f"begins. For the table above it, set last_line={body.lines[at]}; for one "
                    "below, set header= to the line of its names."
                )
