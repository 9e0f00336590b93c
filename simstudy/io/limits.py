"""How large a user's file may be. Each limit is checked before the work that it guards."""

import numpy as np

from simstudy.errors import DataError

LIMITS = {
    "bytes (unpacked)": 500_000_000,
    "lines": 20_000_000,
    "bytes in a line": 1_000_000,
    "columns": 20_000,
    "cells": 100_000_000,
}


def check_limit(what: str, count: int | np.integer, place: str) -> None:
    """Refuse the file or line called `place` if it has too many of `what`, a key of `LIMITS`."""
    if count > LIMITS[what]:
        raise DataError(
            f"{place} is too large: the limit is {LIMITS[what]:,} {what}. "
            "Save only the rows and columns that you need."
        )
