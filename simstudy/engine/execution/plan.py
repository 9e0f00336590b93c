"""Which work is whose, and which is still missing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from simstudy import checks
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.summary import to_summarise
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec

MAX_SHARDS = 100_000
# With this many cells to a shard, cheap and dear ones even out, and cells can stay whole.
_CELLS_TO_EVEN_OUT = 100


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
    """Replicates `start` to `stop - 1` of a cell that has `size` in all."""

    cell: Cell
    estimators: tuple[str, ...]
    start: int
    stop: int
    size: int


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
    return list(_missing(spec, index, sizes, shard))


def lacks(spec: RunSpec, index: Index, sizes: Mapping[str, int], shard: Shard) -> bool:
    """Whether a shard has any work left."""
    return any(_missing(spec, index, sizes, shard))


def _missing(
    spec: RunSpec, index: Index, sizes: Mapping[str, int], shard: Shard | None
) -> Iterator[Task]:
    sliced = shard is not None and not keeps_cells_whole(spec, shard.count)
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
        yield from _share_data(cell, by_gaps, size, spec.estimators)


def _share_data(
    cell: Cell,
    by_gaps: Mapping[tuple[tuple[int, int], ...], list[str]],
    size: int,
    order: tuple[str, ...],
) -> list[Task]:
    """Tasks in which estimators that lack the same replicates stand together."""
    edges = sorted({edge for gaps in by_gaps for gap in gaps for edge in gap})
    tasks = []
    for start, stop in zip(edges, edges[1:], strict=False):
        lacking = {
            name
            for gaps, names in by_gaps.items()
            if any(low <= start < high for low, high in gaps)
            for name in names
        }
        if lacking:
            tasks.append(Task(cell, tuple(n for n in order if n in lacking), start, stop, size))
    return tasks


def total_replicates(tasks: Iterable[Task]) -> int:
    return sum(task.stop - task.start for task in tasks)
