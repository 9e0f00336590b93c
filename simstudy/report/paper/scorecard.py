"""A paper's printed numbers beside ours, with a verdict computed from the two."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

VERDICTS = ("matches", "consistent", "differs", "not run")
AGREEING = ("matches", "consistent")
#: Why a number differs. Any cause but `unknown` needs evidence, which the row's note gives.
CAUSES = ("better optimum", "misprint", "rounded data", "unknown")
#: Numbers whose agreement says nothing about the paper's method.
BASES = ("formula", "data")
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
    "cause",
    "published_mcse",
    "share",
    "basis",
)
#: How many standard errors of the gap between two simulated numbers chance may explain.
STANDARD_ERRORS = 3


class Value(NamedTuple):
    """Our side of one printed number.

    Attributes
    ----------
    reproduced : the result of the paper's own procedure; NaN if it was not run.
    mcse : its Monte Carlo standard error, where the printed number is an average of replicates.
    corrected : the right method's value, where the paper erred.
    span : the Monte Carlo range of single draws, where the printed number is one draw.
    note : the evidence for `cause`, or what a match does not show.
    cause : one of `CAUSES`. It is shown only if the number differs, and is `unknown` if not given.
    published_mcse : the printed number's own Monte Carlo standard error; see `rescaled_mcse`.
    share : the share of our draws that equal the printed number, where that is a count.
    basis : `formula` for a printed formula evaluated again, `data` for a fact about a data file.
    """

    reproduced: float = math.nan
    mcse: float = math.nan
    corrected: float = math.nan
    span: tuple[float, float] | None = None
    note: str = ""
    cause: str = ""
    published_mcse: float = math.nan
    share: float = math.nan
    basis: str = ""


def rescaled_mcse(mcse: float, replicates: float, published_replicates: float) -> float:
    """The standard error of a paper's number, from ours and the two counts of replicates."""
    return mcse * math.sqrt(replicates / published_replicates)


def rounding(decimals: int) -> float:
    """Half a unit of the last printed digit, and a little more for the error of floats."""
    return 0.5 * 10.0**-decimals * (1 + 1e-6)


def allowance(decimals: int, mcse: float, published_mcse: float) -> float:
    """The largest gap that rounding and the two simulations' errors explain. NaN is no error."""
    errors = [error for error in (mcse, published_mcse) if not math.isnan(error)]
    return rounding(decimals) + STANDARD_ERRORS * math.hypot(*errors)


def verdict(published: float, decimals: int, value: Value) -> str:
    """`matches` if ours rounds to the printed number, `consistent` if chance explains the gap."""
    if math.isnan(value.reproduced):
        return "not run"
    gap = abs(value.reproduced - published)
    if gap <= rounding(decimals):
        return "matches"
    if value.span is None:
        explained = gap <= allowance(decimals, value.mcse, value.published_mcse)
    else:
        low, high = value.span
        explained = low - rounding(decimals) <= published <= high + rounding(decimals)
    # A count can lie between two that occur, and never occur itself.
    return "consistent" if explained and value.share != 0 else "differs"


def read_printed(path: Path) -> pd.DataFrame:
    """A paper's `printed.csv`: `id`, `table`, `label`, `published` and `decimals`."""
    return pd.read_csv(path, dtype={"id": str, "table": str, "label": str})


def build_scorecard(printed: pd.DataFrame, values: Mapping[str, Value]) -> pd.DataFrame:
    """Judge each printed number.

    Parameters
    ----------
    printed : one row for each number, with the columns of `read_printed`.
    values : our side, by `id`. A number with no entry is `not run`.

    Returns
    -------
    The rows of `printed`, with `COLUMNS`.
    """
    unknown = sorted(set(values) - set(printed["id"]))
    if unknown:
        raise KeyError(f"values for numbers that the paper does not print: {unknown[:5]}")
    rows = []
    for row in printed.to_dict("records"):
        value = values.get(row["id"], Value())
        if value.cause not in ("", *CAUSES) or value.basis not in ("", *BASES):
            raise ValueError(
                f"{row['id']} has cause={value.cause!r} and basis={value.basis!r}; "
                f"causes are {CAUSES} and bases {BASES}."
            )
        judged = verdict(row["published"], int(row["decimals"]), value)
        cause = (value.cause or "unknown") if judged == "differs" else ""
        rows.append({**row, **value._asdict(), "verdict": judged, "cause": cause})
    numeric = ("published", "reproduced", "mcse", "corrected", "published_mcse", "share")
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(dict.fromkeys(numeric, float))


def needs_correction(scorecard: pd.DataFrame) -> pd.Series:
    """The rows that agree only by repeating a mistake: the corrected value would differ."""
    decimals, mcse, published_mcse, corrected, published = (
        scorecard[name].tolist()
        for name in ("decimals", "mcse", "published_mcse", "corrected", "published")
    )
    allowed = list(map(allowance, decimals, mcse, published_mcse))
    moved = np.abs(np.subtract(corrected, published)) > allowed
    return scorecard["verdict"].isin(AGREEING) & moved
