"""A DataFrame as columns of text."""

import numpy as np
import pandas as pd

from simstudy.measures.columns import MCSE
from simstudy.report.formats.numbers import (
    LARGE,
    Column,
    as_text,
    bracketed,
    common_decimals,
    fixed,
    float_decimals,
    round_to_column,
    significant,
)
from simstudy.report.formats.text import plain


def _float_entries(values: list[float]) -> list[str]:
    """A column with common decimals, except for entries that these would misrepresent."""
    decimals, smallest = float_decimals(values)
    return [
        significant(value)
        if 0 < abs(value) < smallest or abs(value) >= LARGE
        else fixed(value, decimals)
        for value in values
    ]


def floats(column: pd.Series) -> list[float]:
    """A numeric column of any dtype as Python floats, with NaN where it has no value."""
    return column.to_numpy(dtype=float, na_value=np.nan).tolist()


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame with one row of text headers, and an index that says something made into columns."""
    named = any(name is not None for name in frame.index.names)
    flat = frame.reset_index(drop=not named and pd.api.types.is_integer_dtype(frame.index))
    headers = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in flat.columns
    ]
    return flat.set_axis(headers, axis="columns")


def format_frame(frame: pd.DataFrame) -> list[Column]:
    """A frame's columns as text. A column `x` and its `x_mcse` become one, rounded to match."""
    flat = flatten(frame)
    reals = {name: column for name, column in flat.items() if pd.api.types.is_float_dtype(column)}
    paired = {name for name in reals if f"{name}{MCSE}" in reals}
    columns = []
    for name, column in flat.items():
        header = plain(name)
        if name in paired:
            pairs = list(zip(floats(column), floats(reals[f"{name}{MCSE}"]), strict=True))
            decimals = common_decimals(pairs)
            entries = [bracketed(*round_to_column(*pair, decimals)) for pair in pairs]
            columns.append(Column(f"{header} (MCSE)", entries, True))
        elif header.endswith(MCSE) and header.removesuffix(MCSE) in paired:
            continue
        elif name in reals:
            columns.append(Column(header, _float_entries(floats(column)), True))
        else:
            entries = [significant(v, 6) if isinstance(v, float) else as_text(v) for v in column]
            columns.append(Column(header, entries, pd.api.types.is_integer_dtype(column)))
    return columns
