"""One estimator's raw results in one cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simstudy.protocols import LOWER, SE, UPPER, FloatArray

TRUTH = "_truth"
#: Between the different texts that the replicates of one row have.
TEXT_SEPARATOR = " | "
_ENDINGS = (SE, LOWER, UPPER, TRUTH)


@dataclass(frozen=True)
class Replicates:
    """Replicates `start` to `stop - 1`.

    Attributes
    ----------
    columns : by name, with `name_se`, `name_lower`, `name_upper` and `name_truth` beside `name`.
        NaN marks a value that a replicate does not have.
    failures, warnings : the reason by replicate number, for those that have one.
    matched : by parameter, how its estimates were matched to the truth's regimes or segments.
    notices : by parameter, what a reader of its row should know.
    """

    start: int
    stop: int
    columns: dict[str, FloatArray] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, str] = field(default_factory=dict)
    matched: dict[str, str] = field(default_factory=dict)
    notices: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.stop - self.start

    def parameters(self) -> list[str]:
        """The names of the estimates and scores, without the columns that belong to them."""
        return list(parameters_among(tuple(self.columns)))


class Pool(NamedTuple):
    """Each estimator's results in some cells of one size, one cell's replicates after another's.

    The cells have the same columns, `matched` and `notices`. One cell is a pool too.
    """

    results: Mapping[str, Replicates]
    cells: int = 1

    def cell(self, position: int) -> dict[str, Replicates]:
        """One cell's results. Every cell's replicates are numbered as those of the first."""
        if self.cells == 1:
            return dict(self.results)
        found = {}
        for name, whole in self.results.items():
            size = len(whole) // self.cells
            start = whole.start + position * size
            found[name] = between(whole, start, start + size, shift=whole.start - start)
        return found


@lru_cache(maxsize=1024)
def parameters_among(columns: tuple[str, ...]) -> tuple[str, ...]:
    """The names that are not another's standard error, limit or truth."""
    known = set(columns)
    return tuple(
        name
        for name in columns
        if not (name.endswith(_ENDINGS) and name.rpartition("_")[0] in known)
    )


def join_texts(*texts: str) -> str:
    """Each of the texts once, in an order that does not depend on how the work was split."""
    return TEXT_SEPARATOR.join(
        sorted({x for text in texts for x in text.split(TEXT_SEPARATOR) if x})
    )


def between(whole: Replicates, start: int, stop: int, shift: int = 0) -> Replicates:
    """A view of replicates `start` to `stop - 1`, with `shift` added to their numbers."""
    rows = slice(start - whole.start, stop - whole.start)
    return Replicates(
        start + shift,
        stop + shift,
        {name: values[rows] for name, values in whole.columns.items()},
        {n + shift: text for n, text in whole.failures.items() if start <= n < stop},
        {n + shift: text for n, text in whole.warnings.items() if start <= n < stop},
        whole.matched,
        whole.notices,
    )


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
        for joined, texts in ((whole.matched, piece.matched), (whole.notices, piece.notices)):
            for name, text in texts.items():
                joined[name] = join_texts(joined.get(name, ""), text)
    return whole
