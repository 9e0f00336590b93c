"""Block bootstraps for stationary series, with an automatic block length."""

from simstudy.models.bootstrap.blocks import Bootstrap, indices, resample, run
from simstudy.models.bootstrap.lengths import BlockLengths, block_length

__all__ = ["BlockLengths", "Bootstrap", "block_length", "indices", "resample", "run"]
