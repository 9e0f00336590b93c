"""Block bootstraps for stationary series, with an automatic block length."""

from simstudy.models.bootstrap.blocks import indices, resample, run
from simstudy.models.bootstrap.lengths import block_length

__all__ = ["block_length", "indices", "resample", "run"]
