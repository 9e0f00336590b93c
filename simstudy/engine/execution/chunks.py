"""Chunks: cutting tasks into pieces of a useful size, and doing one."""

import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from simstudy.engine.execution.attempts import recording
from simstudy.engine.execution.evaluate import evaluate
from simstudy.engine.execution.plan import Task, total_replicates
from simstudy.engine.storage import parquet, summary
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.measures.scoring import Scoring

_MOST_ROWS = 50_000
_MOST_ROWS_UNSTORED = 500_000
_MOST_TASKS = 500


class ChunkResult(NamedTuple):
    """A chunk's parts. Only the run's own process writes, so a stray worker can spoil nothing."""

    replicate_part: parquet.Part | None
    summary_part: parquet.Part | None
    replicates: int
    seconds: float
    cpu_seconds: float


def perform(
    code: ReplicateSpec, scoring: Scoring, store_all: bool, chunk: list[Task]
) -> ChunkResult:
    """Do a chunk's tasks, and summarise each cell that it holds completely.

    Without `store_all`, such a cell yields only its summary.
    """
    wall, cpu = time.perf_counter(), time.process_time()
    blocks, summaries = [], summary.SummaryPart(scoring)
    with recording() as recorder:
        for cell, names, start, stop, size in chunk:
            results = evaluate(code, cell, names, start, stop, recorder)
            whole = stop - start == size and scoring.reference in names
            if whole:
                summaries.add(cell, results)
            if store_all or not whole:
                blocks += [parquet.Block(cell.id, name, each) for name, each in results.items()]
    return ChunkResult(
        parquet.encode_replicates(blocks) if blocks else None,
        summaries.encode(),
        total_replicates(chunk),
        time.perf_counter() - wall,
        time.process_time() - cpu,
    )


class Chunker:
    """Cuts chunks from the speed seen so far. Results do not depend on where the cuts fall.

    A chunk takes about a second, so that little is lost when a run is killed. It grows to half a
    minute as a run goes on, so that long runs do not make too many files.
    """

    def __init__(self, workers: int, store_all: bool) -> None:
        self._workers = workers
        self._store_all = store_all
        self._began = time.monotonic()
        self._rate = 0.0
        self._largest = 0

    @property
    def knows_speed(self) -> bool:
        return self._largest > 0

    def observe(self, finished: ChunkResult) -> None:
        rate = finished.replicates / max(finished.seconds, 1e-6)
        # Believe a slowdown at once, and a speed-up by halves.
        self._rate = min(rate, (rate + self._rate) / 2) if self._rate else rate
        self._largest = max(self._largest, finished.replicates)

    def chunks(self, tasks: deque[Task]) -> Iterator[list[Task]]:
        """Take chunks from the front of `tasks` until none is left."""
        left = total_replicates(tasks)
        while tasks:
            chunk = self._cut(tasks, self._budget(left, len(tasks[0].estimators)))
            left -= total_replicates(chunk)
            yield chunk

    def _budget(self, left: int, estimators: int) -> int:
        seconds = min(30.0, max(1.0, (time.monotonic() - self._began) / 100))
        budget = min(self._rate * seconds, 16 * self._largest)
        if self._workers > 1:
            # Smaller chunks near the end let the workers finish together.
            budget = min(budget, max(left / (2 * self._workers), self._rate / 10))
        rows = _MOST_ROWS if self._store_all else _MOST_ROWS_UNSTORED
        return max(1, int(min(budget, rows / estimators)))

    @staticmethod
    def _cut(tasks: deque[Task], budget: int) -> list[Task]:
        chunk = [tasks.popleft()]
        cell, names, start, stop, size = chunk[0]
        whole = stop - start == size
        if stop - start > (3 * budget if whole and budget > 1 else budget):
            cut = start + min(budget, max(1, _MOST_ROWS // len(names)))
            tasks.appendleft(Task(cell, names, cut, stop, size))
            return [Task(cell, names, start, cut, size)]
        budget -= stop - start
        while tasks and len(chunk) < _MOST_TASKS and tasks[0].stop - tasks[0].start <= budget:
            budget -= tasks[0].stop - tasks[0].start
            chunk.append(tasks.popleft())
        return chunk
