"""The report's series, from the user's copy of the ONS file."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.errors import DataError, SimstudyError
from simstudy.io import read_series, transform
from simstudy.protocols import FloatArray

TRAIN = 170
QUARTERS = pd.period_range("1971Q1", "2018Q2", freq="Q")
WHERE = (
    "The Office for National Statistics (ONS) publishes the UK unemployment rate as series MGSX of "
    "its labour market statistics, at https://www.ons.gov.uk/employmentandlabourmarket/"
    "peoplenotinwork/unemployment/timeseries/mgsx/lms. Download the CSV file and pass it as "
    "data=FILE. Or add data=download, which fetches the report's own copy (the release of "
    "11 September 2018) from GitHub, checks it and keeps it."
)
#: Tells that release from a revised one without holding its values.
_RELEASE_DIGEST = "1cefd45a71b9a32d"


class Data(NamedTuple):
    """The 190 quarterly levels and their 189 differences.

    Attributes
    ----------
    raw : as the report takes them, so that rounding error splits equal differences.
    clean : at the resolution of the data, for the corrected methods.
    original : the values are those that the report used, and not a revision.
    years : (189,) the date of each difference.
    """

    levels: FloatArray
    raw: FloatArray
    clean: FloatArray
    years: FloatArray
    notices: list[str]
    original: bool


def load(path: Path) -> Data:
    """The report's quarters from any release of the series."""
    try:
        series = read_series(path, frequency="quarterly", gaps="join")
    except SimstudyError as error:
        raise DataError(
            f"Cavarga's report needs the quarterly UK unemployment rate. {error} {WHERE}"
        ) from None
    if isinstance(series.index, pd.DatetimeIndex):
        series.index = series.index.to_period("Q")
    missing = QUARTERS[~QUARTERS.isin(series.index)]
    if len(missing):
        raise DataError(
            f"{path} runs from {series.index[0]} to {series.index[-1]}, and Cavarga's report needs "
            f"every quarter from {QUARTERS[0]} to {QUARTERS[-1]}; the first that it lacks is "
            f"{missing[0]}. {WHERE}"
        )
    levels, notices = series[QUARTERS].to_numpy().copy(), []
    extra = len(series) - len(QUARTERS)
    if extra:
        notices.append(
            f"The file has {extra} quarter(s) outside the report's {QUARTERS[0]} to "
            f"{QUARTERS[-1]}; they are left out."
        )
    text = ",".join(f"{value:.6f}" for value in levels)
    original = hashlib.sha256(text.encode()).hexdigest().startswith(_RELEASE_DIGEST)
    if not original:
        notices.append(
            "These values are not those of the release of 11 September 2018, which the report "
            "used; ONS revises the series. The procedure ran on the values given, so a number may "
            "differ from the printed one for that reason alone."
        )
    years = (QUARTERS.year + (QUARTERS.quarter - 1) / 4).to_numpy()[1:]
    clean = transform(levels, "diff").to_numpy().copy()
    return Data(levels, np.diff(levels), clean, years, notices, original)
