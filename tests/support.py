"""Helpers for several test modules."""

from pathlib import Path

import pandas as pd

CHECKS = Path(__file__).with_name("checks")


def failed_checks(scorecard, paper):
    """The rows of `checks/PAPER.csv` that the scorecard's `reproduced` does not pass.

    A `close` value lies within `tolerance` of `target`. An `at_most` value, a criterion that a
    better search may lower, is no more than `tolerance` above it.
    """
    checks = pd.read_csv(CHECKS / f"{paper}.csv", comment="#")
    assert len(checks)
    assert set(checks["check"]) <= {"close", "at_most"}
    ours = scorecard[["id", "published", "reproduced", "verdict"]]
    rows = checks.merge(ours, how="left", on="id", validate="one_to_one")
    gap = rows["reproduced"] - rows["target"]
    excess = gap.where(rows["check"] == "at_most", gap.abs())
    return rows[~(excess <= rows["tolerance"] + 1e-12)]
