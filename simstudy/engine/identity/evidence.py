"""Asking the code instead of reading it: computing stored replicates again, and comparing."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from simstudy.engine.execution.plan import Task
from simstudy.engine.execution.scheduler import Scheduler
from simstudy.engine.identity import compare
from simstudy.engine.identity.agreement import tolerance_between
from simstudy.engine.identity.compare import Difference
from simstudy.engine.identity.environment import DATA
from simstudy.engine.identity.origins import CODE, SETTINGS, STUDY, Origin, Origins
from simstudy.engine.identity.sampling import Pick
from simstudy.engine.storage import parts
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.spans import read_spans
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec
from simstudy.measures.cell import summarize_cells
from simstudy.measures.replicates import Replicates, join
from simstudy.measures.scoring import Scoring
from simstudy.protocols import LOWER, UPPER

_FIRST_ROUND, _LARGEST_ROUND = 64, 4096
# An estimate with few possible values often repeats by chance, but hardly so many times.
_REPEATS, _SECONDS_FOR_REPEATS = 12, 1.0


class Mismatch(NamedTuple):
    """A stored result that the code at hand does not give."""

    origin: str
    cell: Cell
    what: str
    #: Whether it is a failure that became a success.
    mended: bool = False


class Evidence:
    """What came of computing stored replicates again.

    Attributes
    ----------
    compared : by estimator, how many replicates were.
    mismatches : by estimator, the first that differs.
    stale_cells : those of the `retyped` cells that differ.
    unrepeatable : by estimator, the columns that the code at hand does not repeat.
    added : by estimator, columns that the stored replicates lack.
    rounded : the estimators whose results differ in the last digits.
    chaotic : those that differ by more, with the same code on another processor.
    seen : the (origin, estimator) pairs of which something was compared.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        origins: Origins,
        current: Origin,
        cells: Mapping[str, Cell],
        retyped: Collection[str] = (),
        mending: Collection[str] = (),
    ) -> None:
        self.compared: Counter[str] = Counter()
        self.mismatches: dict[str, Mismatch] = {}
        self.stale_cells: set[str] = set()
        self.unrepeatable: dict[str, set[str]] = defaultdict(set)
        self.added: dict[str, set[str]] = defaultdict(set)
        self.rounded: set[str] = set()
        self.chaotic: set[str] = set()
        self.seen: set[tuple[str, str]] = set()
        self._scheduler, self._origins, self._current = scheduler, origins, current
        self._cells, self._retyped, self._mending = cells, retyped, mending

    def compare_for(self, picks: Iterator[Pick], seconds: float) -> None:
        """Compare picks until they or the time run out."""
        deadline, count = time.monotonic() + seconds, _FIRST_ROUND
        while time.monotonic() < deadline and (taken := list(islice(picks, count))):
            self.compare(taken, deadline - time.monotonic())
            count = min(4 * count, _LARGEST_ROUND)

    def compare(self, picks: Sequence[Pick], seconds: float = math.inf) -> None:
        """Compute these replicates again, those of one cell on the same data."""
        picks = [pick for pick in picks if not self._is_decided(pick)]
        together: dict[tuple[str, int, int], dict[str, None]] = defaultdict(dict)
        for cell, estimator, span in picks:
            together[cell, span.start, span.stop][estimator] = None
        tasks = [
            Task(self._cells[cell], tuple(names), start, stop, size=0)
            for (cell, start, stop), names in together.items()
        ]
        computed = defaultdict(list)
        for block in self._scheduler.recompute(tasks, seconds) if tasks else ():
            computed[block.cell, block.estimator].append(block.replicates)
        reached = [pick for pick in picks if (pick.cell, pick.estimator) in computed]
        for pick, old in _stored(reached):
            numbers: set[int] = set()
            for new in computed[pick.cell, pick.estimator]:
                common = range(max(old.start, new.start), min(old.stop, new.stop))
                if common and not self._is_decided(pick):
                    numbers.update(common)
                    self._judge(pick, old, new)
            self.compared[pick.estimator] += len(numbers)

    def compare_summary(self, index: Index, spec: RunSpec, cell: str, name: str, size: int) -> None:
        """Compute a whole cell again, where its summary is all that is stored of it."""
        rows = index.summary_rows[cell, name, size]
        origin, old = self._origins.name_of(rows.part.origin), index.gather([rows]).to_pydict()
        self.seen.add((origin, name))
        if name in self._mending and any(old["n_failed"]):
            return
        blocks = self._scheduler.recompute([Task(self._cells[cell], (name,), 0, size, size)])
        whole = join(sorted((block.replicates for block in blocks), key=lambda each: each.start))
        new = summarize_cells([{name: whole}], _alone(spec, name))
        self.compared[name] += size
        before, after = _as_one_replicate(old), _as_one_replicate(new)
        found = compare.differences(before, after, compare.OTHER_MACHINE)
        if found:
            loose = self._repeat(cell, name, 0)
            found = [each for each in found if each.column.partition(" of ")[2] not in loose]
        if found:
            self._record(name, Mismatch(origin, self._cells[cell], f"the {found[0]}"))

    def _is_decided(self, pick: Pick) -> bool:
        if pick.cell in self._retyped:
            return pick.cell in self.stale_cells
        return pick.estimator in self.mismatches

    def _judge(self, pick: Pick, old: Replicates, new: Replicates) -> None:
        name, current = pick.estimator, self._current
        label = self._origins.name_of(pick.span.part.origin)
        origin = self._origins[label]
        self.seen.add((label, name))
        mending = name in self._mending

        def differences(tolerance: compare.Tolerance) -> list[Difference]:
            return compare.differences(old, new, tolerance, self.unrepeatable[name], mending)

        tolerance = tolerance_between(origin, current)
        found = differences(tolerance)
        if found:
            if not {each.column for each in found} <= set(origin.unrepeatable.get(name, ())):
                self._repeat(pick.cell, name, found[0].replicate)
            self.unrepeatable[name].update(origin.unrepeatable.get(name, ()))
            found = differences(tolerance)
        changes = origin.changes(current, name)
        # A level reaches limits and decisions, but not a timing.
        leveled = any(c.endswith((LOWER, UPPER, "reject")) for c in self.unrepeatable[name])
        telling = (CODE, DATA, SETTINGS, STUDY if leveled else STUDY + "seed")
        edits = [each for each in changes if each.startswith(telling)]
        if found and not changes and origin.processor != current.processor:
            self.chaotic.add(name)
        elif found:
            what = f"in replicate {found[0].replicate}, {found[0]}"
            mended = found[0].replicate in old.failures
            self._record(name, Mismatch(label, self._cells[pick.cell], what, mended))
        elif self.unrepeatable[name] and edits:
            loose = ", ".join(sorted(self.unrepeatable[name]))
            what = f"{loose} cannot be repeated, so only the source can tell"
            self._record(name, Mismatch(label, self._cells[pick.cell], what))
        else:
            if len(old.failures) < len(old) and not mending:
                self._note_added(name, old, new)
            if differences(compare.EXACT):
                self.rounded.add(name)

    def _note_added(self, name: str, old: Replicates, new: Replicates) -> None:
        inside = old.start <= new.start and new.stop <= old.stop and not old.failures
        for column, values in new.columns.items():
            if inside and column not in old.columns and not np.isnan(values).all():
                self.added[name].add(column)

    def _record(self, name: str, mismatch: Mismatch) -> None:
        if mismatch.cell.id in self._retyped:
            self.stale_cells.add(mismatch.cell.id)
        else:
            self.mismatches.setdefault(name, mismatch)

    def _repeat(self, cell: str, name: str, number: int) -> set[str]:
        """Find the columns that vary by themselves: in another worker, or in another batch."""
        alone = Task(self._cells[cell], (name,), number, number + 1, size=0)
        results = self._scheduler.recompute([alone])
        self._scheduler.restart_workers()
        # The first batch of a chunk has one replicate, so this one is the last of the second.
        results += self._scheduler.recompute([alone._replace(start=max(0, number - 2))])
        results += self._scheduler.recompute([alone] * _REPEATS, _SECONDS_FOR_REPEATS)
        for block in results[1:]:
            self.unrepeatable[name] |= compare.unequal_columns(
                results[0].replicates, block.replicates
            )
        return self.unrepeatable[name]


def _stored(picks: Sequence[Pick]) -> Iterator[tuple[Pick, Replicates]]:
    """The picks' replicates. A part that is damaged, or was removed meanwhile, is passed over."""
    by_part = defaultdict(list)
    for pick in picks:
        by_part[pick.span.part].append(pick)
    for own in by_part.values():
        try:
            yield from zip(own, read_spans([[pick.span] for pick in own]), strict=True)
        except (parts.DamagedPart, FileNotFoundError):
            continue


def _alone(spec: RunSpec, name: str) -> Scoring:
    return Scoring(name, spec.scoring.level, spec.scoring.trim)


def _as_one_replicate(rows: Mapping[str, Sequence[Any]]) -> Replicates:
    """Those numbers of a summary that follow from the replicates alike in every release."""
    columns = {
        f"{measure} of {parameter}": np.array([value], dtype=float)
        for measure in ("n_ok", "mean", "truth", "empse", "modelse", "width")
        for parameter, value in zip(rows["parameter"], rows[measure], strict=True)
    }
    return Replicates(0, 1, columns)
