"""Users' data files and the bundled data sets."""

from simstudy.io.datasets import load_dataset

__all__ = ["load_dataset"]
