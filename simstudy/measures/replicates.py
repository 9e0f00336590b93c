"""One estimator's raw results in one cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simstudy.protocols import LOWER, SE, UPPER, FloatArray

TRUTH = "_truth"
_ENDINGS = (SE, LOWER, UPPER, TRUTH)


@dataclass(frozen=True)
class Replicates:
    """Replicates `start` to `stop - 1`.

    Attributes
    ----------
    columns : by name, with `name_se`, `name_lower`, `name_upper` and `name_truth` beside `name`.
        NaN marks a value that a replicate does not have.
    failures, warnings : the reason by replicate number, for those that have one.
    """

    start: int
    stop: int
    columns: dict[str, FloatArray] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.stop - self.start

    def parameters(self) -> list[str]:
        """The names of the estimates and scores, without the columns that belong to them."""
        return [
            name
            for name in self.columns
            if not (name.endswith(_ENDINGS) and name.rpartition("_")[0] in self.columns)
        ]


def join(pieces: Sequence[Replicates]) -> Replicates:
    """Consecutive pieces as one. Columns come in the order of their first appearance."""
    if len(pieces) == 1:
        return pieces[0]
    whole = Replicates(pieces[0].start, pieces[-1].stop)
    for piece in pieces:
        for name, values in piece.columns.items():
            if name not in whole.columns:
                whole.columns[name] = np.full(len(whole), np.nan)
            whole.columns[name][piece.start - whole.start : piece.stop - whole.start] = values
        whole.failures.update(piece.failures)
        whole.warnings.update(piece.warnings)
    return whole
