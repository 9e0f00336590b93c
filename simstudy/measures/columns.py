"""The summary's columns: their names, their types, and who keeps a name that two want."""

import re
from collections.abc import Collection, Iterable, Sequence

MCSE = "_mcse"

#: The measures of every summary. Each has a column `<name>_mcse` beside it.
MEASURES = (
    "mean",
    "bias",
    "rbias",
    "empse",
    "mse",
    "rmse",
    "mae",
    "trimmed_bias",
    "trimmed_mae",
    "trimmed_mse",
    "modelse",
    "relerror",
    "cover",
    "becover",
    "power",
    "width",
    "exact",
    "relprec",
    "diff",
    "mse_diff",
    "under",
    "over",
)
DESCRIPTIVES = ("median", "se2mean", "se2median")

#: The measures that can rest on fewer replicates than `n_ok`, under the column that counts them.
COUNTED = {
    "n_se": ("modelse", "relerror", "se2mean", "se2median"),
    "n_interval": ("cover", "becover", "width"),
    "n_power": ("power",),
    "n_paired": ("relprec", "diff", "mse_diff"),
}

#: The beginnings of measures that are named by a probability, as in `q0.05`.
QUANTILE, REJECT, ADJUSTED = "q", "reject", "adjusted"
#: Whether the row's cell is one in which the null hypothesis holds.
NULL = "null"


def with_mcse(measures: Iterable[str]) -> list[str]:
    """Each measure, followed by the column of its MCSE."""
    return [name + ending for name in measures for ending in ("", MCSE)]


#: The columns of format 1. They keep their names, whatever the factors are called.
FIRST_COLUMNS: dict[str, type] = {
    "estimator": str,
    "parameter": str,
    "truth": float,
    **dict.fromkeys(("n_ok", "n_failed", "n_warned"), int),
    **dict.fromkeys(with_mcse(MEASURES[: MEASURES.index("under")]), float),
    **dict.fromkeys(DESCRIPTIVES, float),
    "failures": str,
    "warnings": str,
}
#: The columns of every summary, after `cell` and the factors.
COLUMNS: dict[str, type] = {
    **FIRST_COLUMNS,
    **dict.fromkeys(COUNTED, int),
    **dict.fromkeys(with_mcse(("under", "over")), float),
    "shares": str,
    "dominated": bool,
    "matched": str,
    "notice": str,
}

_FACTOR_PREFIX, _MEASURE_PREFIX = "design.", "summary."
_AT_PROBABILITY = re.compile(rf"({QUANTILE}|{REJECT}|{ADJUSTED})(0\.\d+)")


def at_probability(kind: str, probability: float) -> str:
    """The name of a quantile or a rejection rate, such as `q0.05` or `reject0.1`."""
    return kind + f"{probability:.15f}".rstrip("0")


def probability_of(measure: str) -> tuple[str, float] | None:
    """The kind and the probability in a name such as `q0.05`; None for other names."""
    found = _AT_PROBABILITY.fullmatch(measure.removeprefix(_MEASURE_PREFIX))
    return (found[1], float(found[2])) if found else None


def factor_column(factor: str) -> str:
    """The column of a factor: `design.mean` for `mean`, which is a measure's."""
    taken = factor in FIRST_COLUMNS or factor in ("cell", "replicate")
    return _FACTOR_PREFIX + factor if taken else factor


def give_way(names: Iterable[str], factor_columns: Collection[str]) -> list[str]:
    """The summary's own columns, with `summary.` before any whose name a factor has.

    A measure and its MCSE move together.
    """
    stems = {column.removesuffix(MCSE) for column in factor_columns} - FIRST_COLUMNS.keys()
    return [_MEASURE_PREFIX + name if name.removesuffix(MCSE) in stems else name for name in names]


def own_columns(columns: Iterable[str]) -> list[str]:
    """Of a summary's columns, those after the factors."""
    names = list(columns)
    return names[names.index("estimator") :]


def find(name: str, columns: Iterable[str]) -> str | None:
    """The column that holds the summary's own `name`, never a factor; None if there is none."""
    own = own_columns(columns)
    return next((each for each in (name, _MEASURE_PREFIX + name) if each in own), None)


def measures_in(columns: Iterable[str]) -> list[str]:
    """The measures among a summary's columns: those that have an MCSE beside them."""
    own = own_columns(columns)
    return [name for name in own if name + MCSE in own]


def own_count(measure: str) -> str:
    """The column that counts the replicates behind a measure of the user's own."""
    return f"n_{measure}"


def count_of(measure: str, columns: Sequence[str] | None = None) -> str:
    """The column that counts the replicates behind `measure`.

    Given a summary's `columns`, the answer is one of them: `n_ok` where an older summary has no
    better one.
    """
    measure = measure.removeprefix(_MEASURE_PREFIX)
    count = next((name for name, counted in COUNTED.items() if measure in counted), None)
    if columns is None:
        return count or "n_ok"
    if count is None and measure not in COLUMNS:
        count = own_count(measure)
    return (count and find(count, columns)) or "n_ok"
