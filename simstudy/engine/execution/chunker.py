"""Cutting tasks into chunks, and cutting again around a replicate that stopped its worker."""

import math
import time
from collections import deque
from collections.abc import Iterable

from simstudy.engine.execution import marker, pooling
from simstudy.engine.execution.chunks import MOST_SECONDS_UNSAVED, Chunk, ChunkResult, Work
from simstudy.engine.execution.isolation import Cause, Death
from simstudy.engine.execution.pace import GROWTH, Pace
from simstudy.engine.execution.plan import Task, total_replicates

_FIRST_BUDGET = 256
_MOST_ROWS = 50_000
_MOST_ROWS_UNSTORED = 500_000
_MOST_TASKS = 500


class Chunker:
    """Cuts chunks from the speed seen so far. Results do not depend on where the cuts fall.

    A chunk takes about a second, so that little is lost when a run is killed. It grows to nearly
    half a minute as a run goes on, so that long runs do not make too many files. A worker hands
    back what it could not do in that time.
    """

    def __init__(self, work: Work) -> None:
        self.left = 0
        self._work = work
        self._tasks: deque[Task] = deque()
        self._already_cut: deque[list[Task]] = deque()
        self._began = time.monotonic()
        self._rate = 0.0
        self._largest = 0
        self._pace = Pace()
        self._pace_of_unfinished: dict[str, Pace] = {}
        # Whether each cell starts with one replicate, since its speed may not be the last's.
        self._cautious = False
        self._pooled = not (work.timeout or work.batch_size) and pooling.is_poolable(work.code)

    def extend(self, tasks: Iterable[Task]) -> None:
        tasks = list(tasks)
        self._tasks.extend(tasks)
        self.left += total_replicates(tasks)

    def take(self, workers: int) -> Chunk:
        """The next chunk. There must be replicates left."""
        seconds = min(max(1.0, (time.monotonic() - self._began) / 100), MOST_SECONDS_UNSAVED - 5)
        first = self._already_cut[0][0] if self._already_cut else self._tasks[0]
        known = self._pace_of_unfinished.get(first.cell.id)
        pace = known or self._pace.in_new_cell(self._cautious, seconds)
        if self._already_cut:
            tasks = self._already_cut.popleft()
        else:
            rate = known.size / known.seconds_for(known.size) if known else self._rate
            tasks = self._cut(self._budget(rate, seconds, pace, workers))
        self.left -= total_replicates(tasks)
        return Chunk(tasks, seconds, pace, self._cautious, self._pooled)

    def observe(self, result: ChunkResult) -> None:
        rate = result.replicates / max(result.seconds, 1e-6)
        # Believe a slowdown at once, and a speed-up by halves.
        self._rate = min(rate, (rate + self._rate) / 2) if self._rate else rate
        self._largest = max(self._largest, result.replicates)
        self._pace = result.pace
        self._pooled &= result.pooled
        for task in result.done:
            self._pace_of_unfinished.pop(task.cell.id, None)
        if result.done and result.pace.latest is not None:
            self._pace_of_unfinished[result.done[-1].cell.id] = result.pace
        self._put_back(result.left)

    def retry(self, chunk: Chunk) -> None:
        """Give the same tasks to the next worker."""
        self._already_cut.appendleft(chunk.tasks)
        self.left += total_replicates(chunk.tasks)

    def trace(self, chunk: Chunk, death: Death) -> None:
        """Cut a chunk again so that the replicate that stopped it ends up in a chunk of its own."""
        at = death.position
        if at.task == marker.POOLED:
            self._pooled = False
            self.retry(chunk)
            return
        task = chunk.tasks[at.task]
        estimators = list(self._work.code.estimators.values())
        is_function = at.component != marker.PROCESS and not estimators[at.component].is_class
        start, stop = (at.replicate, at.replicate + 1) if is_function else (at.start, at.stop)
        suspect = task._replace(start=start, stop=stop)
        if stop - start > 1:
            suspect = suspect._replace(largest_batch=max(1, (stop - start) // GROWTH))
        elif death.cause is Cause.TIMEOUT or at.component in task.suspected:
            suspect = suspect._replace(lost={**task.lost, at.component: death.reason})
        elif death.cause is Cause.CRASH:
            # Only a second crash, in a new worker with nothing else to do, is the replicate's own.
            suspect = suspect._replace(suspected=task.suspected | {at.component})
        before = _not_empty([*chunk.tasks[: at.task], task._replace(stop=start)])
        self._put_back(_not_empty([task._replace(start=stop), *chunk.tasks[at.task + 1 :]]))
        if before:
            self.retry(chunk._replace(tasks=before))
        if death.cause is Cause.CRASH or suspect.lost:
            self.retry(chunk._replace(tasks=[suspect]))
        else:
            # It may never end, so it waits until the rest is saved.
            self.extend([suspect])
            self._pace_of_unfinished.pop(task.cell.id, None)
            self._cautious = True

    def _put_back(self, tasks: list[Task]) -> None:
        self._tasks.extendleft(reversed(tasks))
        self.left += total_replicates(tasks)

    def _budget(self, rate: float, seconds: float, pace: Pace, workers: int) -> int:
        budget = _FIRST_BUDGET
        if self._largest:
            budget = int(min(rate * seconds, max(GROWTH * self._largest, _FIRST_BUDGET)))
        if workers > 1:
            # Smaller chunks near the end let the workers finish together.
            budget = int(min(budget, max(self.left / (2 * workers), rate / 10)))
        rows = _MOST_ROWS if self._work.stores_all else _MOST_ROWS_UNSTORED
        budget = max(1, min(budget, rows // len(self._tasks[0].estimators)))
        if self._work.batch_size:
            return self._work.batch_size * math.ceil(budget / self._work.batch_size)
        if pace.per_call > seconds / 10:
            # Dear calls are made as few as the workers' equal shares allow.
            return max(budget, min(pace.size, math.ceil(self.left / workers)))
        return budget

    def _cut(self, budget: int) -> list[Task]:
        tasks = self._tasks
        first = tasks.popleft()
        count = first.stop - first.start
        stays_whole = first.is_whole and self._largest and budget > 1
        if count > (3 * budget if stays_whole else budget):
            batch = self._work.batch_size or 1
            most = batch * max(1, _MOST_ROWS // (len(first.estimators) * batch))
            cut = first.start + min(budget, most)
            tasks.appendleft(first._replace(start=cut))
            return [first._replace(stop=cut)]
        chunk, budget = [first], budget - count
        while tasks and len(chunk) < _MOST_TASKS and tasks[0].stop - tasks[0].start <= budget:
            budget -= tasks[0].stop - tasks[0].start
            chunk.append(tasks.popleft())
        return chunk


def _not_empty(tasks: list[Task]) -> list[Task]:
    return [task for task in tasks if task.start < task.stop]
