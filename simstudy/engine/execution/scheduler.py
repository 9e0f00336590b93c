"""Handing tasks to workers until every replicate has a result."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from types import TracebackType

from threadpoolctl import threadpool_limits

from simstudy.engine.execution import marker
from simstudy.engine.execution.attempts import CRASH, recording
from simstudy.engine.execution.chunker import Chunker
from simstudy.engine.execution.chunks import Chunk, ChunkResult, Work
from simstudy.engine.execution.dask_pool import open_dask
from simstudy.engine.execution.evaluate import Evaluator
from simstudy.engine.execution.interrupts import Interrupted
from simstudy.engine.execution.isolation import Cause, Death, can_fork
from simstudy.engine.execution.marker import Position
from simstudy.engine.execution.plan import Task
from simstudy.engine.execution.serving import Payload
from simstudy.engine.execution.workers import Children, InProcess, Pool, Resources
from simstudy.engine.identity.probe import ProbePlan, first_cells
from simstudy.engine.identity.sources import import_roots, is_built_in, source_digests
from simstudy.engine.storage.parquet import Block
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.run_spec import RunSpec
from simstudy.errors import RunError, SettingError
from simstudy.notices import notify

_MOST_UNTRACED_DEATHS = 3
_WAIT_WORTH_NAMING, _WAIT_WORTH_A_NOTICE = 2.0, 600.0
# Below this, one replicate more is too large a share of the work.
_FEWEST_WORTH_A_WARM_UP = 8

# The built-in components whose kernels this process has loaded.
_warm: set[str] = set()


class Scheduler:
    """Runs a study's tasks on workers, which start only once there is work."""

    def __init__(
        self,
        code: ReplicateSpec,
        spec: RunSpec,
        resources: Resources,
        check_signals: Callable[[], None],
    ) -> None:
        self.code, self.spec, self.resources = code, spec, resources
        #: Whether the workers have this process's modules, and do not import their own.
        forks = resources.backend != "dask" and can_fork()
        self.shares_modules = resources.isolate is False or forks
        #: Whether the workers' processor time is not this process's.
        self.has_children = True
        self._check_signals = check_signals
        self._work = Work.of(code, spec, resources.timeout)
        self._chunker = Chunker(self._work)
        self._stack = ExitStack()
        self._longest_wait, self._awaited = _WAIT_WORTH_NAMING, ""
        # The user's variables as they are here, while a worker is not to change them unseen.
        self._variables = source_digests(code.components()) if resources.isolate is None else {}

    def compute(
        self, tasks: Sequence[Task], probe: ProbePlan | None = None
    ) -> Iterator[ChunkResult]:
        """The tasks' results as parts, in any order. The first have the `probe`'s findings."""
        self._chunker.extend(tasks)
        self._warm_up()
        return self._drive(self._chunker, probe=probe)

    def recompute(self, tasks: Sequence[Task], seconds: float = math.inf) -> list[Block]:
        """The replicates of as many of these tasks as can be begun in so many seconds."""
        chunker = Chunker(self._work)
        chunker.extend(tasks)
        self._warm_up()
        results = self._drive(chunker, unstored=True, deadline=time.monotonic() + seconds)
        return [block for result in results for block in result.blocks]

    def ask_a_worker(self) -> ChunkResult:
        """The result of no work, which tells what the workers run with."""
        self._pool.submit(Chunk([], 0, unstored=True))
        while (collected := self._pool.collect()) is None:
            self._check_signals()
        if isinstance(collected[1], Death):
            raise _died(collected[1])
        return collected[1]

    def restart_workers(self) -> None:
        self._pool.stop()

    def _drive(
        self,
        chunker: Chunker,
        unstored: bool = False,
        probe: ProbePlan | None = None,
        deadline: float = math.inf,
    ) -> Iterator[ChunkResult]:
        pool, busy, untraced, result = self._pool, 0, 0, None
        while True:
            while chunker.left and busy < pool.size and time.monotonic() < deadline:
                chunk = chunker.take(pool.size)
                seconds = min(chunk.seconds, deadline - time.monotonic())
                watched = bool(self._variables) and not unstored
                pool.submit(
                    chunk._replace(seconds=seconds, unstored=unstored, probe=probe, watched=watched)
                )
                busy += 1
            # Only now, so that the workers go on while it is written.
            if result is not None:
                yield result
                result = None
            if not busy:
                return
            collected = pool.collect()
            self._check_signals()
            if collected is None:
                continue
            chunk, outcome = collected
            busy -= 1
            if isinstance(outcome, ChunkResult):
                result, probe, untraced = outcome, None, 0
                changed = self._changed(outcome) if chunk.watched else []
                if changed:
                    pool = self._leave_worker(changed)
                    chunker.retry(chunk)
                    result = ChunkResult(probe=outcome.probe, processor=outcome.processor)
                else:
                    chunker.observe(outcome)
            elif outcome.cause is Cause.OUTSIDE:
                untraced += 1
                if untraced == _MOST_UNTRACED_DEATHS:
                    raise _died(outcome)
                chunker.retry(chunk)
            elif outcome.position.task == marker.PROBE:
                probe = None
                chunker.retry(chunk)
            else:
                chunker.trace(chunk, outcome)

    def _changed(self, result: ChunkResult) -> list[str]:
        """The components whose variables the worker has changed."""
        return [key for key, digest in self._variables.items() if result.sources.get(key) != digest]

    def _leave_worker(self, changed: Sequence[str]) -> Pool:
        """Go on in this process, where the caller will find what the code leaves in variables."""
        notify(
            f"{', '.join(changed)} changes a variable outside itself, so the study runs in this "
            "process, which a crash would end. Choose with isolate=True or isolate=False."
        )
        self._pool.stop()
        self._pool, self._variables, self.has_children = InProcess(self._work), {}, False
        return self._pool

    @cached_property
    def _pool(self) -> Pool:
        # Threaded BLAS sums in an order of its own. A forked worker inherits the limit.
        self._stack.enter_context(threadpool_limits(1))
        pool = self._open_pool()
        self.has_children = not isinstance(pool, InProcess)
        self._stack.callback(pool.stop)
        return pool

    def _open_pool(self) -> Pool:
        resources, work = self.resources, self._work
        if resources.isolate is False:
            return InProcess(work)
        if self.shares_modules:
            return Children(work, resources, self._note_wait)
        try:
            payload = Payload.of(work, import_roots(work.code.components().values()))
        except SettingError as error:
            if resources.backend == "dask" or resources.n_jobs > 1 or resources.timeout:
                raise
            notify(f"The study runs in this process, which a crash would end: {error.__cause__}.")
            return InProcess(work)
        if resources.backend == "dask":
            return self._stack.enter_context(open_dask(payload, resources))
        return Children(payload, resources, self._note_wait)

    def _warm_up(self) -> None:
        """Load simstudy's own kernels here, so that no worker of this run or a later one has to."""
        spec, code, resources = self.spec, self.code, self.resources
        few = spec.replicates * len(spec.cells) < _FEWEST_WORTH_A_WARM_UP
        if few or resources.timeout or resources.backend == "dask" or resources.isolate is False:
            return
        if not all(map(is_built_in, code.processes.values())):
            return
        names = [name for name, each in code.estimators.items() if is_built_in(each)]
        used = [*code.processes.values(), *(code.estimators[name] for name in names)]
        wanted = {repr(each.describe()) for each in used}
        if not wanted <= _warm:
            _warm.update(wanted)
            # Whatever goes wrong will go wrong again in a worker, and be reported from there.
            with threadpool_limits(1), recording() as recorder, suppress(Exception):
                for cell in first_cells(spec.cells):
                    Evaluator(code, recorder).evaluate(cell, names, 0, 1)
            self._check_signals()

    def _note_wait(self, chunk: Chunk, at: Position, seconds: float) -> None:
        if seconds <= self._longest_wait or at.task in (marker.PROBE, marker.POOLED):
            return
        who, which = "the process", f"replicate {at.start}"
        if at.component != marker.PROCESS:
            who, estimator = list(self._work.code.estimators.items())[at.component]
        if at.component != marker.PROCESS and not estimator.is_class:
            which = f"replicate {at.replicate}"
        elif at.stop - at.start > 1:
            which = f"replicates {at.start} to {at.stop - 1}"
        cell = chunk.tasks[at.task].cell
        self._awaited = (
            f"The longest wait was {seconds:.0f} s, for {who} in {which} of cell {cell.id} "
            f"({cell}); timeout=SECONDS makes a replicate that hangs a failure."
        )
        if self._longest_wait < _WAIT_WORTH_A_NOTICE <= seconds and not self.resources.timeout:
            notify(self._awaited)
        self._longest_wait = seconds

    def __enter__(self) -> "Scheduler":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if isinstance(error, Interrupted):
            error.remark = self._awaited
        self._stack.close()


def _died(death: Death) -> RunError:
    return RunError(
        f"A worker died ({death.reason.removeprefix(CRASH)}), and no replicate was the cause. "
        "Finished work is kept: run the same command again to go on."
    )
