"""Turning a chunk's finished tasks into the parts that are stored."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simstudy.engine.execution import marker
from simstudy.engine.execution.pooling import Done
from simstudy.engine.storage.parquet import Block, Part, Timing, encode_replicates
from simstudy.engine.storage.summary import SummaryPart
from simstudy.measures.replicates import between
from simstudy.measures.scoring import Scoring

_SAMPLED_REPLICATES = 10


class Parts(NamedTuple):
    """A chunk's files. `samples` are replicates that are kept only as evidence of the code."""

    replicates: Part | None = None
    samples: Part | None = None
    summaries: Part | None = None


class Output:
    """Collects a chunk's results.

    Parameters
    ----------
    numbers : by estimator, its key in a `Done`'s times.
    scoring : by which each whole cell is summarised; None for no summaries.
    stores_all : otherwise a cell that is summarised yields no replicates.
    sample_every : of every so many cells, one yields samples; None for no samples.
    """

    def __init__(
        self,
        numbers: Mapping[str, int],
        scoring: Scoring | None,
        stores_all: bool,
        sample_every: int | None,
    ) -> None:
        self.blocks: list[Block] = []
        self._numbers = numbers
        self._stores_all, self._sample_every = stores_all, sample_every
        self._summaries = SummaryPart(scoring) if scoring else None
        self._samples: list[Block] = []
        self._timings: list[Timing] = []
        self._cells = 0

    def add(self, done: Done) -> None:
        first, summaries, summarised = done.tasks[0], self._summaries, False
        if summaries and first.is_whole and summaries.scoring.reference in first.estimators:
            summaries.add([task.cell for task in done.tasks], done.pool)
            summarised = True
        is_stored = self._stores_all or not summarised
        for position, task in enumerate(done.tasks):
            is_sampled = self._sample_every and self._cells % self._sample_every == 0
            self._cells += 1
            if is_stored or is_sampled:
                own = [Block(task.cell.id, *entry) for entry in done.pool.cell(position).items()]
                if is_stored:
                    self.blocks += own
                if is_sampled:
                    self._samples += [sample for block in own for sample in _samples(block)]
        self._add_timings(done)

    def _add_timings(self, done: Done) -> None:
        """The cells of a pool get equal shares of its time."""
        first, (cpu, wall) = done.tasks[0], done.times
        for name in first.estimators:
            number = self._numbers[name]
            spent = cpu[number], wall[number] + wall[marker.PROCESS]
            shares = [round(seconds / len(done.tasks), 7) for seconds in spent]
            self._timings += [
                Timing(task.cell.id, name, first.start, first.stop, *shares) for task in done.tasks
            ]

    def encode(self) -> Parts:
        """The timings go with the part that stays in the folder."""
        blocks, samples, timings = self.blocks, self._samples, self._timings
        return Parts(
            encode_replicates(blocks, () if samples else timings) if blocks else None,
            encode_replicates(samples, timings) if samples else None,
            self._summaries.encode() if self._summaries else None,
        )


def _samples(block: Block) -> Iterator[Block]:
    """A block's first few replicates, and its first failure."""
    whole = block.replicates
    head = min(whole.stop, whole.start + _SAMPLED_REPLICATES)
    failed = sorted(number for number in whole.failures if number >= head)[:1]
    for start, stop in [(whole.start, head), *((number, number + 1) for number in failed)]:
        view = between(whole, start, stop)
        # Copies, or each sample would keep all of its cell's replicates in memory.
        view.columns.update({name: values.copy() for name, values in view.columns.items()})
        yield block._replace(replicates=view)
