"""What each part of the reproduction hands back, and the ids of the printed numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import SupportsFloat

import numpy as np
import pandas as pd

from simstudy.protocols import FloatArray
from simstudy.report.paper.findings import Plot, Table
from simstudy.report.paper.scorecard import Value, read_printed

PREFIX = "cavarga."
TEXT_AGAINST_TABLE = "A count in the text; ours is taken from the table that it refers to."


@cache
def printed() -> pd.DataFrame:
    """The report's printed numbers."""
    return read_printed(Path(__file__).with_name("printed.csv"))


def published(key: str) -> float:
    """One printed number, for the text. No result is computed from it."""
    return float(printed().set_index("id")["published"][PREFIX + key])


def printed_models(stem: str) -> list[tuple[int, int]]:
    """The orders and delays for which the report prints numbers whose ids start with `stem`.

    A revised series may select other models, and these must still get their rows.
    """
    found = (re.match(rf"{PREFIX}{stem}p(\d+)_d(\d+)", name) for name in printed()["id"])
    return list(dict.fromkeys((int(each[1]), int(each[2])) for each in found if each))


def cells(stem: str, values: FloatArray) -> dict[str, float]:
    """A (regimes, p + 1) array by id: `phi_r2_1` is lag 1 of regime 2."""
    return {f"{stem}_r{j + 1}_{lag}": float(value) for (j, lag), value in np.ndenumerate(values)}


def numbered(stem: str, values: Iterable[SupportsFloat]) -> dict[str, float]:
    """Values by id, counted from 1."""
    return {f"{stem}{number}": float(value) for number, value in enumerate(values, 1)}


@dataclass
class Chapter:
    """Results of one part of the report. `values` may hold more than the report prints."""

    values: dict[str, Value] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    conclusions: list[str] = field(default_factory=list)
    summary: str = ""

    def add(
        self,
        stem: str,
        reproduced: Mapping[str, SupportsFloat | None],
        corrected: Mapping[str, SupportsFloat] | None = None,
        note: str = "",
        cause: str = "",
        basis: str = "",
    ) -> None:
        """Record numbers whose ids are `stem` and their key. See `Value` for the rest."""
        for key, value in reproduced.items():
            ours = np.nan if value is None else float(value)
            right = float((corrected or {}).get(key, np.nan))
            self.values[f"{PREFIX}{stem}.{key}"] = Value(
                ours, corrected=right, note=note, cause=cause, basis=basis
            )

    def table(
        self,
        name: str,
        caption: str,
        rows: Sequence[Mapping] | Mapping[str, Sequence],
        main: bool = False,
    ) -> pd.DataFrame:
        """Record a table, given by rows or by columns, and return it."""
        self.tables.append(Table(name, caption, pd.DataFrame(rows), main))
        return self.tables[-1].frame
