"""The measures for a table of replicates that was made elsewhere."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures import columns
from simstudy.measures.cell import summarize_cells
from simstudy.measures.own import OwnMeasure
from simstudy.measures.replicates import TRUTH, Replicates
from simstudy.measures.scoring import Scoring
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
    quantiles: Sequence[float] = (),
    alpha: Sequence[float] | float = (0.05,),
    measures: Mapping[str, Callable[..., float]] | None = None,
) -> "pd.DataFrame":
    """Summarise replicates that were made elsewhere, as a study's are.

    Parameters
    ----------
    frame : pandas.DataFrame
        One row for each replicate and method.
    estimate : str
        The column of estimates. If it is called ``p_value``, it gets rejection rates.
    se : str, optional
        The column of standard errors. A method may have none at all.
    truth : float or str, optional
        The true value, or its column. Without it the estimates are scores.
    method : str, optional
        The column that names the estimator.
    by : str or sequence of str
        The columns whose combinations are the cells.
    replicate : str, optional
        The column by which methods are paired; by default they are paired in the table's order.
    lower, upper : str, optional
        The columns of the interval, in place of the normal one. A limit may be infinite. A row
        without limits keeps its estimate, and is not counted in ``n_interval``.
    reference : str, optional
        The method that paired measures compare with; by default the first in alphabetical order.
    level : float
        The probability of the normal intervals.
    trim : float
        The share cut from each end for the trimmed measures.
    quantiles : sequence of float
        Probabilities at which to give quantiles of the estimates.
    alpha : float or sequence of float
        The levels of rejection rates.
    measures : mapping of str to callable, optional
        Measures of your own, as in `Study`.

    Returns
    -------
    pandas.DataFrame
        One row for each cell and method. A replicate with a missing estimate, truth or standard
        error is counted as a failure.

    References
    ----------
    Morris, White and Crowther (2019), Using simulation studies to evaluate statistical methods,
    Table 6.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> table = pd.DataFrame({"b": [0.4, 0.5, 0.9], "s": [0.1, 0.1, 0.1]})
    >>> row = simstudy.summarize(table, estimate="b", se="s", truth=0.5).iloc[0]
    >>> print(f"{row.bias:.2f} {row.cover:.2f}")
    0.10 0.67
    """
    import pandas as pd

    from simstudy.measures.display import Summary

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

    try:
        values = {estimate + end: frame[name].to_numpy(float) for end, name in numeric.items()}
    except (TypeError, ValueError) as error:
        raise DataError(f"The columns {list(numeric.values())} must be numbers: {error}") from None
    if truth is not None and not isinstance(truth, str):
        values[estimate + TRUTH] = np.full(len(frame), float(truth))
    methods, names = (
        _method_numbers(frame[method]) if method else (np.zeros(len(frame), int), [estimate])
    )
    own = {name: OwnMeasure(function) for name, function in (measures or {}).items()}
    for name, measure in own.items():
        measure.check(f"measures.{name}")
    reference = names[0] if reference is None else checks.choice("reference", str(reference), names)
    scoring = Scoring(reference, level, trim, quantiles, alpha, own)  # type: ignore[arg-type]

    ids = pd.factorize(frame[replicate], sort=True) if replicate else None
    groups = frame.groupby(factors, observed=True).indices if factors else {(): range(len(frame))}
    cells, first_rows, present = [], [], []
    for group in groups.values():
        rows = np.arange(len(frame)) if isinstance(group, range) else group
        of_method = {name: rows[methods[rows] == number] for number, name in enumerate(names)}
        slots, size = _slots(of_method, ids)
        cells.append(
            {
                name: _place(estimate, {k: v[chosen] for k, v in values.items()}, slots[name], size)
                for name, chosen in of_method.items()
            }
        )
        first_rows.append(rows[0])
        present += [len(chosen) > 0 for chosen in of_method.values()]

    owner = np.repeat(np.arange(len(cells)), len(names))[present]
    settings = frame[factors].iloc[np.array(first_rows)[owner]].reset_index(drop=True)
    settings.columns = [columns.factor_column(name) for name in factors]
    measured = pd.DataFrame(summarize_cells(cells, scoring))[present].reset_index(drop=True)
    measured.columns = columns.give_way(measured.columns, list(map(str, settings.columns)))
    return Summary({"cell": [f"c{number}" for number in owner], **settings, **measured})


def _method_numbers(column: "pd.Series") -> tuple[np.ndarray, list[str]]:
    """Each row's method as a position among the methods' names in alphabetical order."""
    codes, found = column.factorize()
    names, positions = np.unique(np.array(found.astype(str), dtype=str), return_inverse=True)
    return positions[codes], names.tolist()


def _slots(
    of_method: Mapping[str, np.ndarray], ids: tuple[np.ndarray, Any] | None
) -> tuple[dict[str, np.ndarray], int]:
    """Each method's rows as replicate numbers that the methods have in common, and their count."""
    if ids is None:
        slots = {name: np.arange(len(rows)) for name, rows in of_method.items()}
        return slots, max(map(len, slots.values()))
    codes, labels = ids
    used = np.unique(np.concatenate([codes[rows] for rows in of_method.values()]))
    slots = {name: np.searchsorted(used, codes[rows]) for name, rows in of_method.items()}
    for name, numbers in slots.items():
        repeated = np.flatnonzero(np.bincount(numbers) > 1)
        if repeated.size:
            raise DataError(
                f"Replicate {labels[used[repeated[0]]]} of {name} appears twice in one cell. "
                "Name the columns that tell such rows apart with method= or by=."
            )
    return slots, len(used)


def _place(name: str, values: Mapping[str, np.ndarray], slots: np.ndarray, size: int) -> Replicates:
    """One method's rows as replicates of the estimate `name`."""
    placed = Replicates(0, size)

    def fail(unusable: np.ndarray, reason: str) -> None:
        for slot in slots[unusable].tolist():
            placed.failures.setdefault(slot, reason)

    se, lower, upper = name + SE, name + LOWER, name + UPPER
    # A method with no standard errors or no limits at all is judged on the rest.
    kept = dict(values)
    if se in kept and not np.isfinite(kept[se]).any():
        del kept[se]
    if lower in kept and np.isnan(kept[lower]).all() and np.isnan(kept[upper]).all():
        del kept[lower], kept[upper]
    for key, column in kept.items():
        placed.columns[key] = np.full(size, np.nan)
        placed.columns[key][slots] = column
        if key not in (lower, upper):
            fail(~np.isfinite(column), f"missing or infinite {key}")
    if se in kept:
        fail(kept[se] < 0, f"negative {se}")
    if lower in kept:
        fail(kept[lower] > kept[upper], f"{lower} above {upper}")
    return placed
