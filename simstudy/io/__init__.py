"""Users' data files and the bundled data sets."""

from simstudy.io.datasets import load_dataset
from simstudy.io.reading import read_table
from simstudy.io.series import read_series
from simstudy.io.transforms import transform

__all__ = ["load_dataset", "read_series", "read_table", "transform"]
