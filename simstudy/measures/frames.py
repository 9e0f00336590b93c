"""The measures for a table of replicates that was made elsewhere."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures.cell import COLUMNS, Scoring, summarize_cell
from simstudy.measures.replicates import TRUTH, Replicates
from simstudy.protocols import LOWER, SE, UPPER

if TYPE_CHECKING:
    import pandas as pd


def summarize(
    frame: "pd.DataFrame",
    *,
    estimate: str,
    se: str | None = None,
    truth: float | str | None = None,
    method: str | None = None,
    by: Sequence[str] | str = (),
    replicate: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    reference: str | None = None,
    level: float = 0.95,
    trim: float = 0.1,
) -> "pd.DataFrame":
    """A summary like a study's, from a table with one row per replicate and method.

    The arguments name columns, and `truth` may be a number instead. Each combination of the `by`
    columns is a cell. Methods are paired by `replicate`, or without it by their order in the table,
    with `reference`, which is by default the first method in alphabetical order. A row with a
    missing estimate, standard error or limit counts as a failure.
    """
    import pandas as pd

    factors = [by] if isinstance(by, str) else list(by)
    sources = {"": estimate, SE: se, LOWER: lower, UPPER: upper}
    if isinstance(truth, str):
        sources[TRUTH] = truth
    elif truth is not None:
        checks.number("truth", truth)
    if (lower is None) != (upper is None):
        raise checks.refuse("lower, upper", (lower, upper), "both limits or neither")
    numeric = {ending: name for ending, name in sources.items() if name is not None}
    keys = [("method", method), ("replicate", replicate), *(("by", name) for name in factors)]
    keys = [(setting, name) for setting, name in keys if name is not None]
    for setting, name in [*((e.strip("_") or "estimate", n) for e, n in numeric.items()), *keys]:
        checks.choice(setting, name, frame.columns)
    if frame.empty:
        raise DataError("The table has no rows.")
    for setting, name in keys:
        if (gaps := np.flatnonzero(frame[name].isna())).size:
            raise DataError(f"The {setting} column {name!r} is empty in data row {gaps[0] + 1}.")
    for name in {"cell", *COLUMNS}.intersection(factors):
        raise checks.refuse("by", name, "a column whose name the summary does not use: rename it")

    try:
        values = {estimate + end: frame[name].to_numpy(float) for end, name in numeric.items()}
    except (TypeError, ValueError) as error:
        raise DataError(f"The columns {list(numeric.values())} must be numbers: {error}") from None
    if truth is not None and not isinstance(truth, str):
        values[estimate + TRUTH] = np.full(len(frame), float(truth))
    methods = frame[method].astype(str).to_numpy() if method else np.full(len(frame), estimate)
    names = sorted(set(methods.tolist()))
    scoring = Scoring(
        names[0] if reference is None else checks.choice("reference", str(reference), names),
        checks.number("level", level, 0, 1),
        checks.number("trim", trim, 0, 0.49, ends=True),
    )

    groups = frame.groupby(factors, observed=True).indices if factors else {(): range(len(frame))}
    pieces, first_rows = [], []
    for group in groups.values():
        rows = np.asarray(group)
        slots = _slots(methods[rows], frame[replicate].iloc[rows] if replicate else None)
        size = int(slots.max()) + 1
        cell = {}
        for name in names:
            own = methods[rows] == name
            cell[name] = _place({k: v[rows[own]] for k, v in values.items()}, slots[own], size)
        columns = summarize_cell(cell, scoring)
        present = np.isin(columns["estimator"], list(set(methods[rows])))
        pieces.append({name: np.asarray(column)[present] for name, column in columns.items()})
        first_rows.append(rows[0])
    owner = np.repeat(np.arange(len(pieces)), [len(piece["estimator"]) for piece in pieces])
    settings = frame[factors].iloc[np.array(first_rows)[owner]].reset_index(drop=True)
    measures = {name: np.concatenate([piece[name] for piece in pieces]) for name in COLUMNS}
    return pd.DataFrame({"cell": [f"c{number}" for number in owner], **settings, **measures})


def _slots(methods: np.ndarray, ids: "pd.Series | None") -> np.ndarray:
    """Each row's replicate as a number from 0 that the methods have in common."""
    import pandas as pd

    if ids is None:
        slots = np.empty(len(methods), dtype=int)
        for name in set(methods):
            slots[methods == name] = np.arange(np.count_nonzero(methods == name))
        return slots
    slots = pd.factorize(ids, sort=True)[0]
    repeated = np.flatnonzero(pd.DataFrame({"method": methods, "slot": slots}).duplicated())
    if repeated.size:
        raise DataError(
            f"Replicate {ids.iloc[repeated[0]]} of {methods[repeated[0]]} appears twice in one "
            "cell. Name the columns that tell such rows apart with method= or by=."
        )
    return slots


def _place(values: dict[str, Any], slots: np.ndarray, size: int) -> Replicates:
    placed = Replicates(0, size)
    for name, column in values.items():
        placed.columns[name] = np.full(size, np.nan)
        placed.columns[name][slots] = column
        unusable = ~np.isfinite(column)
        if name.endswith(SE) and len(placed.columns) > 1:
            # A method with no standard errors at all is judged on its estimates alone.
            if unusable.all():
                del placed.columns[name]
                continue
            placed.failures.update(dict.fromkeys(slots[column < 0].tolist(), f"negative {name}"))
        for slot in slots[unusable].tolist():
            placed.failures.setdefault(slot, f"missing or infinite {name}")
    return placed
