"""The data sets that ship with the package. `data/CREDITS.md` has their sources and licences."""

from importlib import resources

import pandas as pd

from simstudy import checks

DATASETS = ("geyser", "hamilton_gnp", "laser", "otolith")


def load_dataset(name: str) -> pd.DataFrame:
    """A bundled data set, as a new DataFrame.

    Parameters
    ----------
    name : {"geyser", "hamilton_gnp", "laser", "otolith"}
        `geyser` (299 rows: waiting, duration), `hamilton_gnp` (135: quarter, growth),
        `laser` (10,093: intensity) or `otolith` (34: year, o18, temperature, rain, precipitation).

    Returns
    -------
    pandas.DataFrame
        Oldest row first, indexed from 0.

    Examples
    --------
    >>> from simstudy.io import load_dataset
    >>> geyser = load_dataset("geyser")
    >>> geyser.shape, list(geyser.columns)
    ((299, 2), ['waiting', 'duration'])
    """
    checks.choice("name", name, DATASETS)
    with (resources.files("simstudy.io") / "data" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)
