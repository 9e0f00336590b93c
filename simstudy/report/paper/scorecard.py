"""A paper's printed numbers beside ours, with a verdict computed from the two."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

VERDICTS = ("matches", "consistent", "differs", "not run")
COLUMNS = (
    "id",
    "table",
    "label",
    "published",
    "decimals",
    "reproduced",
    "mcse",
    "corrected",
    "verdict",
    "note",
)


class Value(NamedTuple):
    """Our side of one printed number.

    Attributes
    ----------
    reproduced : the result of the paper's own procedure; NaN if it was not run.
    mcse : its Monte Carlo standard error, where the printed number is an average of replicates.
    corrected : the right method's value, where the paper erred.
    span : the Monte Carlo range of single draws, where the printed number is one draw.
    note : why it differs, or what a match does not show.
    """

    reproduced: float = math.nan
    mcse: float = math.nan
    corrected: float = math.nan
    span: tuple[float, float] | None = None
    note: str = ""


def verdict(published: float, decimals: int, value: Value) -> str:
    """`matches` if ours rounds to the printed number, `consistent` if chance explains the gap."""
    if math.isnan(value.reproduced):
        return "not run"
    rounding = 0.5 * 10.0**-decimals * (1 + 1e-6)
    if abs(value.reproduced - published) <= rounding:
        return "matches"
    low, high = value.span or (value.reproduced - 3 * value.mcse, value.reproduced + 3 * value.mcse)
    return "consistent" if low - rounding <= published <= high + rounding else "differs"


def read_printed(path: Path) -> pd.DataFrame:
    """A paper's `printed.csv`: `id`, `table`, `label`, `published` and `decimals`."""
    return pd.read_csv(path, dtype={"id": str, "table": str, "label": str})


def build_scorecard(printed: pd.DataFrame, values: Mapping[str, Value]) -> pd.DataFrame:
    """One row per printed number. A number with no entry in `values` is `not run`."""
    if unknown := sorted(set(values) - set(printed["id"])):
        raise KeyError(f"values for numbers that the paper does not print: {unknown[:5]}")
    rows = []
    for row in printed.to_dict("records"):
        value = values.get(row["id"], Value())
        judged = verdict(row["published"], int(row["decimals"]), value)
        rows.append({**row, **value._asdict(), "verdict": judged})
    numeric = dict.fromkeys(("published", "reproduced", "mcse", "corrected"), float)
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(numeric)
