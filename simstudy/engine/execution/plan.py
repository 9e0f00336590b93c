"""Which work is whose, and which is still missing."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from simstudy import checks
from simstudy.engine.storage import parts
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.summary import to_summarise
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.values import digest

MAX_SHARDS = 100_000
# With this many cells to a shard, cheap and dear ones even out, and cells can stay whole.
_CELLS_TO_EVEN_OUT = 100
_PARTS_AS_EVIDENCE = 2


class Shard(NamedTuple):
    """Piece `number` of `count`, from 0."""

    number: int
    count: int  # type: ignore[assignment]

    @classmethod
    def parse(cls, text: Any) -> "Shard":
        if match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", str(text)):
            number, count = map(int, match.groups())
            if number < count <= MAX_SHARDS:
                return cls(number, count)
        raise checks.refuse("shard", text, f"I/N with 0 <= I < N <= {MAX_SHARDS:,}, such as 0/8")

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"


class Task(NamedTuple):
    """Replicates `start` to `stop - 1` of a cell that has `size` in all.

    The rest is for a task that stopped a worker, and numbers components as a `Marker` does.

    Attributes
    ----------
    largest_batch : narrows the search for the replicate.
    suspected : the components that have crashed once on this one replicate.
    lost : the reason of those that count as failed on it.
    """

    cell: Cell
    estimators: tuple[str, ...]
    start: int
    stop: int
    size: int
    largest_batch: int | None = None
    suspected: frozenset[int] = frozenset()
    lost: Mapping[int, str] = {}

    @property
    def is_whole(self) -> bool:
        """Whether these are all of the cell's replicates."""
        return self.stop - self.start == self.size


def own_cells(spec: RunSpec, shard: Shard | None) -> list[Cell]:
    """The cells that a shard works on."""
    if shard is None or not keeps_cells_whole(spec, shard.count):
        return spec.cells
    # Ids are hashes, so dealing in their order follows no pattern of the design.
    own = set(sorted(cell.id for cell in spec.cells)[shard.number :: shard.count])
    return [cell for cell in spec.cells if cell.id in own]


def keeps_cells_whole(spec: RunSpec, shards: int) -> bool:
    """Otherwise each shard takes an equal slice of every cell."""
    return spec.target is not None or len(spec.cells) >= _CELLS_TO_EVEN_OUT * shards


def missing(
    spec: RunSpec, index: Index, sizes: Mapping[str, int], shard: Shard | None = None
) -> list[Task]:
    """The work that the folder lacks for each cell to have `sizes[cell]` replicates."""
    sliced = shard is not None and not keeps_cells_whole(spec, shard.count)
    tasks = []
    for position, cell in enumerate(own_cells(spec, shard)):
        size = sizes[cell.id]
        start, stop = 0, size
        if shard is not None and sliced:
            # Slices differ by one replicate; each cell's longer ones follow on from the last's.
            least, extra = divmod(size, shard.count)
            turn = (shard.number - position * extra) % shard.count
            start = turn * least + min(turn, extra)
            stop = start + least + (turn < extra)
        names: Iterable[str] = spec.estimators
        if spec.keep == "summary":
            names = to_summarise(spec, index, cell, size)
        by_gaps = defaultdict(list)
        for name in names:
            by_gaps[tuple(index.gaps(cell.id, name, start, stop))].append(name)
        tasks += _share_data(cell, by_gaps, size, spec.estimators)
    return tasks


def owners(spec: RunSpec, tasks: Iterable[Task], count: int) -> list[int]:
    """Of `count` shards, those that have a share of these tasks. It inverts `missing`."""
    if keeps_cells_whole(spec, count):
        rank = {name: place for place, name in enumerate(sorted(cell.id for cell in spec.cells))}
        return sorted({rank[task.cell.id] % count for task in tasks})
    positions = {cell.id: position for position, cell in enumerate(spec.cells)}
    found: set[int] = set()
    for task in tasks:
        least, extra = divmod(task.size, count)
        first, last = (
            number // (least + 1) if number < extra * (least + 1) else (number - extra) // least
            for number in (task.start, task.stop - 1)
        )
        shift = positions[task.cell.id] * extra
        found.update((turn + shift) % count for turn in range(first, last + 1))
        if len(found) == count:
            break
    return sorted(found)


def share_label(spec: RunSpec, shard: Shard | None) -> str:
    """What a part's name says of its shard: how the work was split, and the shard's number."""
    if shard is None:
        return parts.WHOLE
    split = digest([spec.design_digest, spec.replicates, spec.target is None, shard.count])
    return f"{split[:8]}s{shard.number}"


def parts_for(spec: RunSpec, folder: Path, shard: Shard | None) -> list[parts.PartFile]:
    """The parts that a run has to open.

    A shard leaves out those of the other shards, or an array would open each part once for every
    task. It keeps a few of each origin, as evidence of their code.
    """
    found = parts.listed(folder)
    if shard is None:
        return found
    own = share_label(spec, shard)
    split, chosen = own.removesuffix(str(shard.number)), []
    others: Counter[tuple[Path, str]] = Counter()
    for part in found:
        if part.share != own and part.share.startswith(split):
            others[part.place, part.origin] += 1
            if others[part.place, part.origin] > _PARTS_AS_EVIDENCE:
                continue
        chosen.append(part)
    return chosen


def _share_data(
    cell: Cell,
    by_gaps: Mapping[tuple[tuple[int, int], ...], list[str]],
    size: int,
    order: tuple[str, ...],
) -> list[Task]:
    """Tasks in which estimators that lack the same replicates stand together."""
    if len(by_gaps) == 1:
        ((gaps, names),) = by_gaps.items()
        return [Task(cell, tuple(names), start, stop, size) for start, stop in gaps]
    edges = sorted({edge for gaps in by_gaps for gap in gaps for edge in gap})
    tasks = []
    for start, stop in zip(edges, edges[1:], strict=False):
        lacking = {
            name for gaps, names in by_gaps.items() if _within(gaps, start) for name in names
        }
        if lacking:
            tasks.append(Task(cell, tuple(n for n in order if n in lacking), start, stop, size))
    return tasks


def _within(gaps: tuple[tuple[int, int], ...], number: int) -> bool:
    before = bisect_right(gaps, number, key=lambda gap: gap[0])
    return before > 0 and number < gaps[before - 1][1]


def total_replicates(tasks: Iterable[Task]) -> int:
    return sum(task.stop - task.start for task in tasks)
