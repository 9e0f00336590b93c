"""A chunk is the work that a worker is given at one time. This is the worker's side."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from simstudy.engine.execution import marker, pooling
from simstudy.engine.execution.attempts import Recorder, recording
from simstudy.engine.execution.evaluate import Evaluator, joined
from simstudy.engine.execution.marker import Marker
from simstudy.engine.execution.output import Output, Parts
from simstudy.engine.execution.pace import Pace
from simstudy.engine.execution.plan import Task, total_replicates
from simstudy.engine.execution.pooling import Done
from simstudy.engine.identity import environment
from simstudy.engine.identity.probe import Probe, ProbePlan, probe
from simstudy.engine.identity.sources import source_digests
from simstudy.engine.storage import parquet
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.run_spec import RunSpec
from simstudy.measures.replicates import Pool, Replicates
from simstudy.measures.scoring import Scoring

MOST_SECONDS_UNSAVED = 30.0
_LONGEST_BATCH = 5.0
_LEAST_PATIENCE = 5.0
# A larger design keeps samples of a few cells in each chunk.
_MOST_CELLS_ALL_SAMPLED, _SAMPLED_TASKS = 500, 3


class Chunk(NamedTuple):
    """Tasks, of which a worker does as many as it can in about `seconds`.

    Attributes
    ----------
    cautious : whether each cell starts with a batch of one.
    pooled : whether small cells may be fitted together.
    unstored : whether the replicates are only to be looked at.
    probe : checks of the code, to follow the tasks.
    watched : whether to report the state of the user's variables, as is done with a probe.
    """

    tasks: list[Task]
    seconds: float
    pace: Pace = Pace()
    cautious: bool = False
    pooled: bool = False
    unstored: bool = False
    probe: ProbePlan | None = None
    watched: bool = False


@dataclass
class ChunkResult:
    """What came of a chunk. Only the run's own process writes, so a stray worker spoils nothing.

    Attributes
    ----------
    done, left : the chunk's tasks, cut where its time ran out.
    pooled : false once the cells have turned out not to be fit for pooling.
    blocks : the replicates of an unstored chunk.
    sources : if watched, the digests of the user's code and variables after the work.
    facts, processor : what the worker ran with.
    """

    done: list[Task] = field(default_factory=list)
    left: list[Task] = field(default_factory=list)
    pace: Pace = Pace()
    pooled: bool = False
    parts: Parts = Parts()
    blocks: list[parquet.Block] = field(default_factory=list)
    probe: Probe | None = None
    sources: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    processor: str = ""
    seconds: float = 0.0
    cpu_seconds: float = 0.0

    @property
    def replicates(self) -> int:
        return total_replicates(self.done)


@dataclass(frozen=True)
class Work:
    """What is the same for every chunk of a run.

    Attributes
    ----------
    keeps_replicates : otherwise only samples of them stay in the folder.
    stores_all : otherwise a cell that one chunk holds completely yields only its summary.
    """

    code: ReplicateSpec
    scoring: Scoring
    keeps_replicates: bool
    stores_all: bool
    cells: int
    batch_size: int | None
    timeout: float | None

    @classmethod
    def of(cls, code: ReplicateSpec, spec: RunSpec, timeout: float | None) -> "Work":
        kept = spec.keep == "replicates"
        stores_all = kept or spec.target is not None
        return cls(
            code,
            spec.scoring,
            kept,
            stores_all,
            len(spec.cells),
            spec.config.get("batch_size"),
            timeout,
        )

    def perform(self, chunk: Chunk, where: Marker) -> ChunkResult:
        """Do a chunk's tasks, and summarise each cell that it holds completely."""
        cpu = time.process_time()
        result = ChunkResult(pace=chunk.pace, pooled=chunk.pooled)
        with recording(marker=where) as recorder:
            turn, output = _Turn(self, chunk, recorder, result), self._output(chunk)
            for done in turn.do_tasks():
                output.add(done)
            if chunk.unstored:
                result.blocks = output.blocks
            else:
                result.parts = output.encode()
            result.seconds = turn.seconds
            if chunk.probe is not None:
                where.begin_batch(marker.PROBE, _patience(result.pace, 2))
                names = chunk.tasks[0].estimators
                result.probe = probe(chunk.probe, turn.evaluator, recorder, names, result.pace)
            if chunk.probe is not None or chunk.watched:
                result.sources = source_digests(self.code.components())
        result.facts, result.processor = environment.facts(), environment.processor()
        result.cpu_seconds = time.process_time() - cpu
        return result

    def _output(self, chunk: Chunk) -> Output:
        numbers = self.code.numbers
        if chunk.unstored:
            return Output(numbers, None, stores_all=True, sample_every=None)
        every = 1 if self.cells <= _MOST_CELLS_ALL_SAMPLED else len(chunk.tasks) // _SAMPLED_TASKS
        sample_every = None if self.keeps_replicates else max(every, 1)
        return Output(numbers, self.scoring, self.stores_all, sample_every)


class _Turn:
    """A worker's way through one chunk's tasks. It notes in `result` how far that was."""

    def __init__(self, work: Work, chunk: Chunk, recorder: Recorder, result: ChunkResult) -> None:
        self.evaluator = Evaluator(work.code, recorder)
        self._work, self._chunk, self._recorder, self._result = work, chunk, recorder, result
        self._began = time.perf_counter() - recorder.marker.setup_seconds
        # What one batch should take.
        self._aim = min(chunk.seconds, _LONGEST_BATCH, (work.timeout or math.inf) / 4)

    @property
    def seconds(self) -> float:
        """The chunk's time so far, without that spent importing and compiling."""
        return time.perf_counter() - self._recorder.marker.setup_seconds - self._began

    def do_tasks(self) -> Iterator[Done]:
        """Do tasks until they or the time run out."""
        tasks, result = self._chunk.tasks, self._result
        while (position := len(result.done)) < len(tasks):
            if position:
                if self.seconds > self._chunk.seconds:
                    result.left = tasks[position:]
                    return
                result.pace = result.pace.in_new_cell(self._chunk.cautious, self._aim)
            yield from self._do_pooled(tasks[position:]) or [self._do_task(position)]
            last, reached = tasks[len(result.done) - 1], result.done[-1].stop
            if reached < last.stop:
                result.left = [last._replace(start=reached), *tasks[len(result.done) :]]
                return

    def _do_pooled(self, tasks: Sequence[Task]) -> list[Done] | None:
        """The first of these tasks together; None if they are not to be pooled."""
        result, pace = self._result, self._result.pace
        chosen = pooling.leading_tasks(tasks, pace.size) if result.pooled else []
        if len(chosen) < 2:
            return None
        count, began = total_replicates(chosen), self.seconds
        self._recorder.marker.begin_batch(marker.POOLED, _patience(pace, count))
        found = pooling.evaluate(self._work.code, chosen, self._recorder)
        if found is None:
            result.pooled = False
        else:
            result.pace = pace.after(count, self.seconds - began, self._aim, has_classes=True)
            result.done += chosen
        return found

    def _do_task(self, position: int) -> Done:
        """Do batches until the task or the time ends."""
        work, task, pace = self._work, self._chunk.tasks[position], self._result.pace
        # A cell that stays whole need not be stored and read again, which is worth a wait.
        grace = 3 if task.is_whole else 1
        deadline = min(grace * self._chunk.seconds, MOST_SECONDS_UNSAVED)
        pieces: list[dict[str, Replicates]] = []
        start = task.start
        while start < task.stop:
            count = min(
                work.batch_size or pace.size, task.largest_batch or task.stop, task.stop - start
            )
            if pieces and self.seconds + pace.seconds_for(count) > deadline:
                break
            can_shrink = count > 1 and not work.batch_size
            self._recorder.marker.begin_batch(position, _patience(pace, count) if can_shrink else 0)
            began = self.seconds
            pieces.append(
                self.evaluator.evaluate(task.cell, task.estimators, start, start + count, task.lost)
            )
            if not task.lost:
                pace = pace.after(count, self.seconds - began, self._aim, work.code.has_classes)
            start += count
        self._result.pace = pace
        self._result.done.append(task._replace(stop=start))
        return Done(self._result.done[-1:], Pool(joined(pieces)), self._recorder.take_times())


def _patience(pace: Pace, count: int) -> float:
    return max(_LEAST_PATIENCE, 4 * pace.seconds_for(count))
