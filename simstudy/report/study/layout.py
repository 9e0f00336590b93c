"""Any measures pivoted into a table, rounded to what their Monte Carlo standard errors support."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from simstudy import checks
from simstudy.notices import notify
from simstudy.report.formats import numbers
from simstudy.report.formats.numbers import MISSING, Column
from simstudy.report.formats.text import Text, phrase, series
from simstudy.report.study import captions
from simstudy.report.study.glossary import SHARE, describe, heading_of, kind_of
from simstudy.report.study.selection import Selection, select
from simstudy.report.study.summaries import KEYS, Names, as_list, only, resolve
from simstudy.report.study.tables import MeasureTable

#: The measures as one of a table's dimensions. No factor can have this name.
_MEASURE = ""
_MOST_COLUMNS = 500


class _Place(NamedTuple):
    """A row or a column: its level of each dimension, its group of rows, and any own measure."""

    levels: dict[str, str]
    group: int
    measure: str | None


class _Entry(NamedTuple):
    """A table's entry before it is rounded."""

    measure: str
    value: float = np.nan
    mcse: float = np.nan
    gaps: bool = False
    dominated: bool = False
    fewer: int = 0


def pivot(
    summary: pd.DataFrame,
    measure: Names = "bias",
    parameter: Names | None = None,
    *,
    rows: Names | None = None,
    columns: Names = "estimator",
    decimals: int | None = None,
    mcse: bool = True,
    caption: str | None = None,
    percent: bool | Names = False,
    where: Mapping[str, object] | None = None,
    names: Mapping[str, str] | None = None,
    math: bool | None = None,
) -> MeasureTable:
    r"""One or more measures as a table for a paper or a thesis.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    measure : str or sequence of str
        One or several of its columns of numbers, your own included. `quantiles`, `reject`,
        `adjusted` and `shares` each stand for all the measures of that kind.
    parameter : str or sequence of str, optional
        One or several; by default all that have the measure.
    rows, columns : str or sequence of str, optional
        Factors, `estimator`, `parameter` and `measure`, from the outermost inwards. By default the
        rows are all the factors that vary, and several measures stand side by side. A factor in
        neither is averaged over, and the caption says so. Estimators, parameters, and a test's size
        and power never are: what tells them apart is added to the rows.
    decimals : int, optional
        The same number of decimals everywhere, in place of what each column's MCSEs support.
    mcse : bool
        Whether each MCSE is shown.
    caption : str, optional
        In place of the generated one, whose facts then stand under the table.
    percent : bool or str or sequence of str
        Whether shares, such as coverage and rejection rates, are in per cent; or the measures that
        are.
    where : mapping, optional
        The level or levels of a factor to keep, as in `{"n": [50, 100]}`.
    names : mapping of str to str, optional
        Display names, such as `{"phi1": r"$\phi_1$"}`, besides the study's and built-in ones.
    math : bool, optional
        Whether text between `$` signs in `names` and `caption` is mathematics.

    Returns
    -------
    MeasureTable
        The table, which writes itself as LaTeX, Markdown, CSV or HTML.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> from simstudy import report
    >>> draws = pd.DataFrame({"n": [10, 10, 40, 40], "mu": [0.1, 0.5, 0.0, 0.2]})
    >>> summary = simstudy.summarize(draws, estimate="mu", truth=0, by="n")
    >>> print(report.pivot(summary, "bias", rows="n", decimals=2))
    Bias of ...
    |  10 | 0.30 (0.20) |
    |  40 | 0.10 (0.10) |
    """
    chosen = select(only(summary, where), measure, parameter, several=True, names=names, math=math)
    scaled = in_percent(chosen, percent)
    if percent is True and not scaled:
        notify(
            f"percent=True changes nothing: {', '.join(chosen.measures)} is not known to be a "
            "share. Name what to multiply by 100, as in percent=[NAME]."
        )
    return tabulate(
        chosen, rows, columns, scaled, decimals=decimals, mcse=mcse, caption=caption, where=where
    )


def tabulate(
    chosen: Selection,
    rows: Names | None,
    columns: Names,
    scaled: list[str],
    *,
    decimals: int | None,
    mcse: bool,
    caption: str | None,
    where: Mapping[str, object] | None,
) -> MeasureTable:
    """`pivot` for rows that are already selected, with the `scaled` measures in per cent."""
    if decimals is not None:
        decimals = checks.whole("decimals", decimals, 0, 15)
    down, across, constant = _dimensions(chosen, rows, columns)
    lines, heads, grid = _filled(chosen, down, across, scaled)
    entries = _rounded(grid, heads, decimals)
    if not checks.flag("mcse", mcse):
        entries = [[(value, MISSING) for value, _ in column] for column in entries]
    spots = {(i, j): entry for i, column in enumerate(grid) for j, entry in enumerate(column)}
    fewer = {spot: entry.fewer for spot, entry in spots.items() if entry.fewer}
    dominated = frozenset(spot for spot, entry in spots.items() if entry.dominated)

    kept = [key for key in down + across if key != _MEASURE]
    fixed = as_list(constant + chosen.checked("where", list(where or {}), KEYS))
    subject = captions.subject(chosen, scaled, [key for key in fixed if key not in kept])
    averaging = captions.averaging(chosen, kept, any(entry.gaps for entry in spots.values()))
    facts = captions.facts(chosen, any(pair[1] != MISSING for each in entries for pair in each))
    notes = captions.truths(chosen) + captions.notes(
        chosen, fewer=bool(fewer), dominated=bool(dominated)
    )
    if caption is None:
        caption = series([phrase(subject, averaging, "."), *facts], " ")
    else:
        caption = chosen.names.text("caption", caption)
        if averaging or scaled:
            facts.insert(0, phrase(subject, averaging, "."))
        notes = facts + notes
    stubs = [_stub(chosen, key, lines, scaled) for key in down]
    headers = [_header(chosen, head, scaled) for head in heads]
    return MeasureTable(caption, stubs, headers, entries, notes, fewer, dominated)


def _dimensions(
    chosen: Selection, rows: Names | None, columns: Names
) -> tuple[list[str], list[str], list[str]]:
    """What runs down and across the table, and what it leaves out for having only one value."""

    def checked(setting: str, given: Names) -> list[str]:
        found = chosen.checked(setting, given, [*KEYS, "measure"])
        return [_MEASURE if key == "measure" and key not in chosen.keys else key for key in found]

    across = checked("columns", columns)
    if rows is None:
        down = [name for name in chosen.factors if name not in across]
    else:
        down = checked("rows", rows)
    if set(down) & set(across):
        raise checks.refuse("rows", as_list(rows or []), "names that are not also in columns")
    if chosen.count([key for key in across if key != _MEASURE]) > _MOST_COLUMNS:
        accepted = f"names that make at most {_MOST_COLUMNS} columns"
        raise checks.refuse("columns", as_list(columns), accepted)
    if "parameter" not in down + across and chosen.count(["parameter"]) > 1:
        down.insert(0, "parameter")
    down += chosen.separating([key for key in down + across if key != _MEASURE])
    if "estimator" not in down + across:
        down.append("estimator")
    if _MEASURE not in down + across:
        if not down:
            down.append(_MEASURE)
        elif len(chosen.measures) > 1 or not across:
            across.insert(0, _MEASURE)

    def varying(keys: list[str]) -> list[str]:
        sizes = [len(chosen.measures) if k == _MEASURE else chosen.count([k]) for k in keys]
        return [key for key, size in zip(keys, sizes, strict=True) if size > 1] or keys[-1:]

    side, top = varying(down), varying(across)
    return side, top, [key for key in down + across if key not in (*side, *top, _MEASURE)]


def in_percent(chosen: Selection, percent: bool | Names) -> list[str]:
    """The measures that are multiplied by 100: those named, or with True all that are shares."""
    if percent is None or percent is False:
        return []
    if percent is not True:
        named = resolve(chosen.rows, percent, "percent")
        shares = "shares" in as_list(percent)
        return [m for m in chosen.measures if m in named or (shares and kind_of(m)[0] == SHARE)]
    parameters = chosen.present("parameter")
    return [
        measure
        for measure in chosen.measures
        if measure == "rbias" or all(describe(measure, parameter=p).share for p in parameters)
    ]


def _places(chosen: Selection, keys: list[str]) -> list[_Place]:
    """The rows or the columns that these dimensions make, in their order."""
    own = [key for key in keys if key != _MEASURE]
    firsts = chosen.firsts(own)
    texts = {key: chosen.present(key) for key in own}
    codes = {key: chosen.groups([key])[firsts].tolist() for key in own}
    ordered = []
    for rank, measure in enumerate(chosen.measures if _MEASURE in keys else [None]):
        for group in range(len(firsts)):
            found = {key: texts[key][codes[key][group]] for key in own} | {_MEASURE: measure or ""}
            levels = {key: found[key] for key in keys}
            order = [rank if key == _MEASURE else codes[key][group] for key in keys]
            ordered.append((order, _Place(levels, group, measure)))
    return [place for _, place in sorted(ordered, key=lambda pair: pair[0])]


def _filled(
    chosen: Selection, down: list[str], across: list[str], scaled: list[str]
) -> tuple[list[_Place], list[_Place], list[list[_Entry]]]:
    """The rows, the columns and each column's entries. A measure gets no line that is all empty."""
    side, top = ([key for key in keys if key != _MEASURE] for keys in (down, across))
    firsts = chosen.firsts(side + top)
    spots = list(zip(chosen.groups(side)[firsts], chosen.groups(top)[firsts], strict=True))
    found = {}
    for measure in chosen.measures:
        means = chosen.average(side + top, measure)
        if measure in scaled:
            means.update(value=100 * means["value"], mcse=100 * means["mcse"])
        values = zip(*(means[name].tolist() for name in _Entry._fields[1:]), strict=True)
        for spot, entry in zip(spots, values, strict=True):
            found[measure, spot] = _Entry(measure, *entry)

    def entry_at(line: _Place, head: _Place) -> _Entry:
        measure = line.measure or head.measure or chosen.measures[0]
        return found.get((measure, (line.group, head.group)), _Entry(measure))

    lines, heads = _places(chosen, down), _places(chosen, across)
    found_at = ~np.isnan([[entry_at(line, head).value for line in lines] for head in heads])
    lines = [line for i, line in enumerate(lines) if found_at[:, i].any() or not line.measure]
    heads = [head for i, head in enumerate(heads) if found_at[i].any() or not head.measure]
    return lines, heads, [[entry_at(line, head) for line in lines] for head in heads]


def _rounded(
    grid: list[list[_Entry]], heads: list[_Place], decimals: int | None
) -> list[list[tuple[str, str]]]:
    """One measure has the same decimals down a column, and across columns that nearly agree."""
    if decimals is not None:
        return [[_to_decimals(entry, decimals) for entry in column] for column in grid]
    pairs = defaultdict(list)
    for place, column in enumerate(grid):
        for entry in column:
            if not np.isnan(entry.value):
                pairs[kind_of(entry.measure)[0], place].append((entry.value, entry.mcse))
    own = {key: numbers.common_decimals(found) for key, found in pairs.items()}
    # A column with no Monte Carlo error, such as shares that are all 0, follows its neighbours.
    exact = {key for key, found in pairs.items() if all(error == 0 for _, error in found)}
    alike = defaultdict(list)
    for kind, place in own.keys() - exact:
        alike[kind, heads[place].levels.get("parameter")].append(own[kind, place])

    def round_entry(entry: _Entry, place: int) -> tuple[str, str]:
        if np.isnan(entry.value):
            return MISSING, MISSING
        kind = kind_of(entry.measure)[0]
        count = own[kind, place]
        most = max([count, *alike[kind, heads[place].levels.get("parameter")]])
        if most <= count + 1 or (kind, place) in exact:
            count = most
        return numbers.round_to_column(entry.value, entry.mcse, count)

    return [[round_entry(entry, place) for entry in column] for place, column in enumerate(grid)]


def _to_decimals(entry: _Entry, decimals: int) -> tuple[str, str]:
    value, error = numbers.fixed(entry.value, decimals), numbers.fixed(entry.mcse, decimals)
    # An MCSE shown as 0.00 would claim an exact result.
    if entry.mcse > 0 and float(error) == 0:
        error = numbers.fixed(entry.mcse, -int(f"{entry.mcse:.0e}".partition("e")[2]))
    return value, error


def _stub(chosen: Selection, key: str, lines: list[_Place], scaled: list[str]) -> Column:
    values = [line.levels[key] for line in lines]
    if key == _MEASURE:
        labels = [captions.measure_name(chosen, name, scaled) for name in values]
        return Column(chosen.names.factor("measure"), labels, False)
    shown = [chosen.names.level(key, value) for value in values]
    return Column(chosen.names.factor(key), shown, is_numeric_dtype(chosen.rows[key]))


def _header(chosen: Selection, head: _Place, scaled: Sequence[str]) -> tuple[str, ...]:
    """A column's headings. Quantiles and the like are their probabilities, under one heading."""
    headings: list[str] = []
    for key, value in head.levels.items():
        if key != _MEASURE:
            headings.append(chosen.names.setting(key, value))
        elif kind := captions.common_kind(chosen, scaled):
            over = heading_of(kind, value in scaled)
            headings += [Text("", [over]), Text(value, [kind_of(value)[1]])]
        else:
            headings.append(captions.measure_name(chosen, value, scaled))
    return tuple(headings)
