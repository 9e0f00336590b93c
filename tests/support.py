"""Helpers for several test modules."""

import pandas as pd


def failed_checks(scorecard, published_csv):
    """The rows of a paper's reference table whose check the scorecard does not pass."""
    checks = pd.read_csv(published_csv)[["id", "check", "target", "tolerance"]]
    rows = checks.merge(
        scorecard[["id", "published", "reproduced", "verdict"]], how="left", on="id"
    )
    gap = rows["reproduced"] - rows["target"]
    slack = rows["tolerance"] + 1e-12
    passed = (
        ((rows["check"] == "close") & (gap.abs() <= slack))
        | ((rows["check"] == "at_most") & (gap <= slack))
        | ((rows["check"] == "listed") & rows["reproduced"].notna())
        | (rows["check"] == "optional")
    )
    return rows[~passed]
