"""Averages of a measure over a study's settings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def average(rows: pd.DataFrame, measure: str, by: Sequence[str]) -> pd.DataFrame:
    """The mean of a measure over independent settings, by group.

    Parameters
    ----------
    rows : a study's summary, or some of its rows. If the settings are a sample of a design, a
        column `weight` says how many of the design's each stands for.
    measure : a column that has an MCSE.
    by : the columns to group by.

    Returns
    -------
    The `value`; its `mcse`, which counts any sampling of settings; and `whole_design_mcse`, which
    it would have if every setting were run with these replicates.
    """
    rows = rows[[*by, measure, f"{measure}_mcse"]].assign(weight=rows.get("weight", 1))
    rows = rows.dropna(subset=measure)
    value, weight = rows[measure], rows["weight"]
    # A setting that stands for w brings its simulation error w times to the total, and
    # w (w - 1) times its squared distance from the mean, which the last three sums give.
    excess = weight * (weight - 1)
    terms = {
        "weight": weight,
        "total": weight * value,
        "simulation": weight * rows[f"{measure}_mcse"] ** 2,
        "excess": excess,
        "first": excess * value,
        "second": excess * value**2,
    }
    sums = pd.DataFrame(terms).groupby([rows[name] for name in by], observed=True).sum()
    mean = sums["total"] / sums["weight"]
    sampling = (sums["second"] - 2 * mean * sums["first"] + mean**2 * sums["excess"]).clip(lower=0)
    return pd.DataFrame(
        {
            "value": mean,
            "mcse": np.sqrt(sums["simulation"] + sampling) / sums["weight"],
            "whole_design_mcse": np.sqrt(sums["simulation"]) / sums["weight"],
        }
    )
