"""Where a worker is, in memory that it shares with its parent, so that this outlives a crash."""

import mmap
from typing import NamedTuple

#: Values of `component` besides an estimator's position in the study.
PROCESS, NOTHING = -1, -2
#: The `task` of work that only checks the code, and of several cells' that is done together.
PROBE, POOLED = -1, -2

_TASK, _PATIENCE, _COMPONENT, _START, _STOP, _STEP, _ATTEMPTS, _SETUP = range(8)
SIZE = 8 * 8


class Position(NamedTuple):
    """A worker's marker at one moment.

    Attributes
    ----------
    task : the position of the task in its chunk.
    patience : the milliseconds after which the batch counts as too slow; 0 for never.
    component : whose code runs, on replicates `start` to `stop - 1`.
    step : counts such calls.
    attempts : how many replicates a plain function has finished in this call.
    setup : the milliseconds that the worker has spent importing and compiling.
    """

    task: int
    patience: int
    component: int
    start: int
    stop: int
    step: int
    attempts: int
    setup: int

    @property
    def replicate(self) -> int:
        """The replicate that a plain function is at. It may go through a batch twice."""
        return self.start + self.attempts % (self.stop - self.start)


class Marker:
    """Written by the worker and read by its parent."""

    def __init__(self, memory: mmap.mmap | None = None) -> None:
        self._fields = memoryview(bytearray(SIZE) if memory is None else memory).cast("q")
        self.leave()

    def begin_batch(self, task: int, patience: float) -> None:
        self._fields[_TASK] = task
        self._fields[_PATIENCE] = int(1000 * patience)

    def enter(self, component: int, start: int, stop: int) -> None:
        fields = self._fields
        fields[_START], fields[_STOP], fields[_ATTEMPTS] = start, stop, 0
        fields[_STEP] += 1
        fields[_COMPONENT] = component

    def leave(self) -> None:
        self._fields[_COMPONENT] = NOTHING

    def count_attempt(self) -> None:
        self._fields[_ATTEMPTS] += 1

    def add_setup(self, seconds: float) -> None:
        self._fields[_SETUP] += int(1000 * seconds)

    @property
    def setup_seconds(self) -> float:
        return self._fields[_SETUP] / 1000

    def read(self) -> Position:
        return Position(*self._fields)
