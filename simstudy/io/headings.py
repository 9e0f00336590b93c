"""Which row names a table's columns, and what such names say about a column."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.dates import is_date, parse_date
from simstudy.io.grid import Doubt, Grid, Row
from simstudy.io.numbers import is_number
from simstudy.io.text import NONE, split_line


def name_pattern(pattern: str) -> re.Pattern[str]:
    """A pattern for names, in which case does not matter."""
    return re.compile(pattern, re.IGNORECASE)


#: The columns that a date may be spread over.
PARTS = {
    "year": name_pattern(r"year|yr|yyyy|jahr|année|annee|año|ano|anno|jaar"),
    "quarter": name_pattern(r"quarter|qtr|quartal|trimestre"),
    "month": name_pattern(r"month|mon?|mn|mm|monat|mois|mese?|mês|maand"),
    "day": name_pattern(r"day|dy|dd|tag|jour|día|dia|giorno|dag"),
    "day of the year": name_pattern(r"doy|yday|day[ _]of[ _](the )?year"),
    "week": name_pattern(r"week|wk|woche|kw|semaine|semana"),
    "hour": name_pattern(r"hour|hr|hh|stunde|heure|hora"),
    "minute": name_pattern(r"minute"),
}
#: Column names that always mean time, those of calendar periods, and those that may also be data.
DATE_NAME = name_pattern(
    r"(.*[ _.])?(date|datetime|timestamp|datum|fecha|year|jahr|année|año)( ?\(.*\))?"
)
CALENDAR_NAME = name_pattern(
    r"(year[ _-]?)?(quarter|qtr|month|week|day)( end(ing|ed)?)?( ?\(.*\))?|yearmon|time[ _]period"
    r"|quartal|trimestre|monat|mois|mes"
)
TIME_NAME = name_pattern(rf"t|yr|anno|(time|zeit|p[eé]riode?)( ?\(.*\))?|{CALENDAR_NAME.pattern}")
#: Names of a column that numbers replicates.
REPLICATE_NAME = name_pattern(
    r"(rep|replicate|replication|repetition|dataset|sim|iter|iteration)[ _]?(no|id)?"
)
TOTAL = name_pattern(r"(grand )?(totals?|sum|summe|gesamt):?")
#: The labels of rows that sum up those above them.
STATISTIC = name_pattern(
    rf"{TOTAL.pattern}|(mean|average|avg|median|s\.?d\.?|std|stde?v(\.[sp])?|st(d|andard)\.? ?dev"
    r"(iation)?\.?|var(iance)?|min(imum)?|max(imum)?|count|bias|r?mse|mittel(wert)?|moyenne):?"
)
#: Names of a column that says whose series a row belongs to.
SERIES_NAME = name_pattern(
    r"(country|nation|land|pays|país|region|province|county|city|area|ref[ _]area|geo|location|id"
    r"|iso\d?|entity|station|site|series|variable|indicator|ticker|symbol|firm|company|subject"
    r"|patient)([ _.]?(name|code|id))?"
)
_FEWEST_TO_COMPARE = 5
#: Years as R, the IMF and the World Bank head their columns: `X2020`, `F2020`, `2020 [YR2020]`.
_DECORATED_YEAR = re.compile(r"(?:X|F|YR)(\d{4})|(\d{4}) \[YR\d{4}\]")


def times_across(texts: Sequence[str]) -> dict[int, str]:
    """The headings that are dates, by position, if they are several and run one way in time."""
    dates = {}
    for at, text in enumerate(texts):
        year = _DECORATED_YEAR.fullmatch(text)
        bare = (year[1] or year[2]) if year else text
        if 3 < len(bare) < 48 and (stamp := parse_date(bare, "dmy") or parse_date(bare, "mdy")):
            dates[at] = bare, stamp.moment.year
    steps = np.diff([year for _, year in dates.values()])
    if len({text for text, _ in dates.values()}) < max(3, len(dates)):
        return {}
    one_way = max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
    if not one_way or np.median(np.abs(steps)) > 10:  # sample sizes: 1000, 1500, 2000
        return {}
    return {at: text for at, (text, _) in dates.items()}


def likeliest_first(above: list[Row], width: int, single: bool, grid: Grid) -> list[Row]:
    """The rows over the data that may name its columns.

    One filled cell is a title, unless the table has a `single` column.
    """
    block = above[-1:]
    for row in reversed(above[:-1]):
        if row.line != block[-1].line - 1:
            break
        block.append(row)
    height = len(block)
    if grid.delimiter == " ":
        block = [row for row in block if width - 1 <= len(row.cells) <= width]
    block = [row for row in block if row.extent > 1 or single]

    def count(row: Row) -> int:
        """The different names in a row, without units such as `(%)`."""
        names = [text for text in row.cells[:width] if text and text[0] not in "([" and text != "-"]
        return len(set(names))

    # The ONS, the Bundesbank and yfinance put the names on top, with rows of details under them.
    corner = block[-1].cells[0].lower() if block else None
    if corner == "title" and height > 3:
        return block[::-1]
    if corner in ("price", "") and height > 2:
        fullest = count(block[-1]) + (corner == "") >= max(map(count, block))
        if fullest and not DATE_NAME.fullmatch(block[0].cells[0]):
            return block[::-1]
    return sorted(
        block, key=lambda row: (any(map(DATE_NAME.fullmatch, row.cells)), count(row)), reverse=True
    )


def _stands_over(comment: str, line: str) -> bool:
    """Whether each word of a comment is printed above its own field of a line."""
    pairs = zip(re.finditer(r"\S+", comment), re.finditer(r"\S+", line), strict=False)
    return all(a.start() <= b.end() + 2 and b.start() <= a.end() + 2 for a, b in pairs)


def uncommented(comment: str) -> str:
    """A comment with spaces in place of its mark, unless that is part of a name, as in `#id`."""
    return re.sub(r"^\s*(#+(?!\w)|%+|//)", lambda mark: " " * len(mark[0]), comment)


def comment_heading(grid: Grid, first: Row, width: int) -> list[Row]:
    """The comment right over the data, if it has one name for each column, as NumPy writes it.

    Blank lines, rules and rows that were commented out may lie between them.
    """
    comments, delimiter = grid.comments or {}, grid.delimiter or NONE
    for line in range(first.line - 1, max(0, first.line - 1000), -1):
        if grid.raw(line).strip():
            break
        text = uncommented(comments.get(line, ""))
        cells = [cell.rstrip(",") for cell in split_line(text, delimiter)]
        if re.search(r"\w", text) and not any(
            is_number(x) or is_date(x.lstrip("#")) for x in cells
        ):
            # Words with unequal spaces between them may be names of several words each.
            spaces = {len(gap) > 1 for gap in re.findall(r"\s+", text.strip())}
            clear = delimiter != " " or len(spaces) < 2 or _stands_over(text, grid.raw(first.line))
            return [Row(line, cells, width)] if len(cells) == width and clear else []
    return []


def _decimals(cell: str) -> int | None:
    """The digits after the decimal mark of a number such as `-0.25`, `12` or `2.5e-3`."""
    found = re.fullmatch(r"[+-]?(?=[.,]?\d)\d*(?:[.,](\d*))?(?:e[+-]?\d+)?", cell, re.IGNORECASE)
    return len(found[1] or "") if found else None


def _is_rounder(cell: str, below: list[str]) -> bool:
    """Whether a number has fewer decimals than nearly all below it, by more than chance gives.

    One value in ten loses a final zero, but not in a column whose values all keep theirs.
    """
    own = _decimals(cell)
    others = [count for count in map(_decimals, below) if count is not None]
    if own is None or len(others) < _FEWEST_TO_COMPARE:
        return False
    keeps_zeros = len(set(others)) == 1 and any(each.endswith("0") for each in below)
    margin = 1 if own == 0 or keeps_zeros else 2
    return sum(count < own + margin for count in others) <= len(others) / 10


def _is_lone_year(cell: str, below: list[str]) -> bool:
    """Whether a number is like a year, and hardly any below it have four digits."""
    if len(below) < _FEWEST_TO_COMPARE or not re.fullmatch(r"(19|20)\d\d", cell):
        return False
    return sum(bool(re.fullmatch(r"-?\d{4}(\D.*)?", each)) for each in below) <= len(below) / 10


def check_first_row(rows: list[Row], titled: bool, name: str, notes: list[str]) -> None:
    """Stop at or point out a first row of data that may be names: `20,50`, `0.5` or `2020`.

    One round number may as well be a series' starting value, so it only raises a doubt. If the
    rows are one column and `titled`, the line above them is the likelier name.
    """
    first = rows[0]
    columns = [
        (cell, [row.cells[at] for row in rows[1:50] if at < len(row.cells)])
        for at, cell in enumerate(first.cells)
    ]
    rounder = [cell for cell, below in columns if _is_rounder(cell, below)]
    dated = any(is_date(cell) and not is_number(cell) for cell in first.cells)
    # A date is no name, and among many numbers a few are round by chance.
    if dated or 5 * len(rounder) < sum(map(is_number, first.cells)):
        rounder = []
    years = [cell for cell, below in columns if _is_lone_year(cell, below)]
    if not titled and (years or len(set(rounder)) > 1 or (rounder and not first.cells[0])):
        raise DataError(
            f"{name}, line {first.line}: {checks.listed(rounder or years, 5)} may be names of "
            f"columns or values. Set header={first.line} for names, or header=0 for values."
        )
    note = f"Line {first.line} was read as data. If it names the columns, set header={first.line}."
    if years or (rounder and not titled):
        notes.append(Doubt(note))
    elif not titled and (first.cells[0].isdigit() or (first.extent > 1 and not dated)):
        notes.append(note)


def column_names(headings: list[Row], width: int) -> list[str]:
    """A different name for each column. Other header rows tell equal names apart, if they can."""
    rows = {
        row.line: [" ".join(text.split()) for text in (row.cells + [""] * width)[:width]]
        for row in headings
    }
    given = next(iter(rows.values()), [""] * width)
    counts = Counter(given)
    for line in list(rows)[1:]:
        upper, lower = (rows[each] for each in sorted([line, headings[0].line]))
        joined = [
            f"{upper[at]} {lower[at]}".strip() if text and counts[text] > 1 else text
            for at, text in enumerate(given)
        ]
        if len(set(joined) - {""}) == width - counts[""]:
            given, counts = joined, Counter(joined)
            break
    return [
        f"column{number}" if not text else text if counts[text] == 1 else f"{text} ({number})"
        for number, text in enumerate(given, 1)
    ]
