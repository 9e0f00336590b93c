"""A chunk is the work that a worker is given at one time. This is the worker's side."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from simstudy.engine.execution import marker
from simstudy.engine.execution.attempts import Recorder, recording
from simstudy.engine.execution.evaluate import Evaluator, joined
from simstudy.engine.execution.marker import Marker
from simstudy.engine.execution.pace import Pace
from simstudy.engine.execution.plan import Task, total_replicates
from simstudy.engine.identity import environment
from simstudy.engine.identity.probe import Probe, ProbePlan, probe
from simstudy.engine.identity.sources import source_digests
from simstudy.engine.storage import parquet, summary
from simstudy.engine.storage.spans import between
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.run_spec import RunSpec
from simstudy.measures.replicates import Replicates
from simstudy.measures.scoring import Scoring

MOST_SECONDS_UNSAVED = 30.0
_LONGEST_BATCH = 5.0
_LEAST_PATIENCE = 5.0
_SAMPLED_REPLICATES = 10
# A larger design keeps samples of a few cells in each chunk.
_MOST_CELLS_ALL_SAMPLED, _SAMPLED_TASKS = 500, 3


class Chunk(NamedTuple):
    """Tasks, of which a worker does as many as it can in about `seconds`.

    Attributes
    ----------
    cautious : whether each cell starts with a batch of one.
    unstored : whether the replicates are only to be looked at.
    probe : checks of the code, to follow the tasks.
    watched : whether to report the state of the user's variables, as is done with a probe.
    """

    tasks: list[Task]
    seconds: float
    pace: Pace = Pace()
    cautious: bool = False
    unstored: bool = False
    probe: ProbePlan | None = None
    watched: bool = False


@dataclass
class ChunkResult:
    """What came of a chunk. Only the run's own process writes, so a stray worker spoils nothing.

    Attributes
    ----------
    done, left : the chunk's tasks, cut where its time ran out.
    blocks : the replicates of an unstored chunk.
    sources : if watched, the digests of the user's code and variables after the work.
    facts, processor : what the worker ran with.
    """

    done: list[Task] = field(default_factory=list)
    left: list[Task] = field(default_factory=list)
    pace: Pace = Pace()
    replicate_part: parquet.Part | None = None
    sample_part: parquet.Part | None = None
    summary_part: parquet.Part | None = None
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
        clock, cpu = _Clock(where), time.process_time()
        result = ChunkResult(pace=chunk.pace)
        summaries = summary.SummaryPart(self.scoring)
        blocks, samples, timings = [], [], []
        with recording(marker=where) as recorder:
            evaluator = Evaluator(self.code, recorder)
            for position, task in enumerate(chunk.tasks):
                if position and clock.seconds > chunk.seconds:
                    result.left = chunk.tasks[position:]
                    break
                found = self._do_task(chunk, position, evaluator, clock, result)
                done = result.done[-1]
                own = [parquet.Block(task.cell.id, name, each) for name, each in found.items()]
                timings += _take_timings(done, evaluator, recorder)
                whole = done.stop - done.start == task.size and self.scoring.reference in found
                if whole and not chunk.unstored:
                    summaries.add(task.cell, found)
                if self.stores_all or chunk.unstored or not whole:
                    blocks += own
                if self._is_sampled(position, chunk):
                    samples += [sample for block in own for sample in _samples(block)]
                if done.stop < task.stop:
                    result.left = [task._replace(start=done.stop), *chunk.tasks[position + 1 :]]
                    break
            if chunk.unstored:
                result.blocks = blocks
            else:
                self._encode(result, blocks, samples, timings)
                result.summary_part = summaries.encode()
            result.seconds = clock.seconds
            if chunk.probe is not None:
                where.begin_batch(marker.PROBE, _patience(result.pace, 2))
                names = chunk.tasks[0].estimators
                result.probe = probe(chunk.probe, evaluator, recorder, names, result.pace)
            if chunk.probe is not None or chunk.watched:
                result.sources = source_digests(self.code.components())
        result.facts, result.processor = environment.facts(), environment.processor()
        result.cpu_seconds = time.process_time() - cpu
        return result

    def _do_task(
        self,
        chunk: Chunk,
        position: int,
        evaluator: Evaluator,
        clock: "_Clock",
        result: ChunkResult,
    ) -> dict[str, Replicates]:
        """Do batches until the task or the time ends, and note in `result` how far that was."""
        task = chunk.tasks[position]
        aim = min(chunk.seconds, _LONGEST_BATCH, (self.timeout or _LONGEST_BATCH * 4) / 4)
        pace = result.pace if position == 0 else result.pace.in_new_cell(chunk.cautious, aim)
        # A cell that stays whole need not be stored and read again, which is worth a wait.
        grace = 3 if task.stop - task.start == task.size else 1
        deadline = min(grace * chunk.seconds, MOST_SECONDS_UNSAVED)
        has_classes = any(each.is_class for each in self.code.components().values())
        pieces: list[dict[str, Replicates]] = []
        start = task.start
        while start < task.stop:
            count = min(
                self.batch_size or pace.size, task.largest_batch or task.stop, task.stop - start
            )
            if pieces and clock.seconds + pace.seconds_for(count) > deadline:
                break
            can_shrink = count > 1 and not self.batch_size
            clock.marker.begin_batch(position, _patience(pace, count) if can_shrink else 0)
            began = clock.seconds
            pieces.append(
                evaluator.evaluate(task.cell, task.estimators, start, start + count, task.lost)
            )
            if not task.lost:
                pace = pace.after(count, clock.seconds - began, aim, has_classes)
            start += count
        result.pace = pace
        result.done.append(task._replace(stop=start))
        return joined(pieces)

    def _is_sampled(self, position: int, chunk: Chunk) -> bool:
        if self.keeps_replicates or chunk.unstored:
            return False
        every = 1 if self.cells <= _MOST_CELLS_ALL_SAMPLED else len(chunk.tasks) // _SAMPLED_TASKS
        return position % max(every, 1) == 0

    def _encode(
        self,
        result: ChunkResult,
        blocks: Sequence[parquet.Block],
        samples: Sequence[parquet.Block],
        timings: Sequence[parquet.Timing],
    ) -> None:
        """The timings go with the part that stays in the folder."""
        if blocks:
            result.replicate_part = parquet.encode_replicates(blocks, () if samples else timings)
        if samples:
            result.sample_part = parquet.encode_replicates(samples, timings)


class _Clock:
    """A chunk's time, without that spent importing and compiling."""

    def __init__(self, where: Marker) -> None:
        self.marker = where
        self._began = time.perf_counter() - where.setup_seconds

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.marker.setup_seconds - self._began


def _patience(pace: Pace, count: int) -> float:
    return max(_LEAST_PATIENCE, 4 * pace.seconds_for(count))


def _take_timings(task: Task, evaluator: Evaluator, recorder: Recorder) -> list[parquet.Timing]:
    cpu, wall = recorder.cpu, recorder.wall
    found = []
    for name in task.estimators:
        number = evaluator.numbers[name]
        seconds = round(cpu[number], 7), round(wall[number] + wall[marker.PROCESS], 7)
        found.append(parquet.Timing(task.cell.id, name, task.start, task.stop, *seconds))
    cpu.clear()
    wall.clear()
    return found


def _samples(block: parquet.Block) -> Iterator[parquet.Block]:
    """A block's first few replicates, and its first failure."""
    whole = block.replicates
    head = min(whole.stop, whole.start + _SAMPLED_REPLICATES)
    failed = sorted(number for number in whole.failures if number >= head)[:1]
    for start, stop in [(whole.start, head), *((number, number + 1) for number in failed)]:
        yield block._replace(replicates=between(whole, start, stop))
