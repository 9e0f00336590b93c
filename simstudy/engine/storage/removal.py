"""Taking results out of a folder so that they are computed again.

Each part is replaced in one step under its own name, so an interruption loses nothing else.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from simstudy.engine.storage import atomic, parquet, parts
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.parts import PartFile
from simstudy.engine.storage.spans import Span, failed_rows, read_spans


@dataclass(frozen=True)
class Removal:
    """All results of `estimators` and of `cells`, and the failures of those in `failures_of`."""

    estimators: frozenset[str] = frozenset()
    cells: frozenset[str] = frozenset()
    failures_of: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.estimators or self.cells or self.failures_of)

    def takes_all(self, cell: str, estimator: str) -> bool:
        return estimator in self.estimators or cell in self.cells


def remove(index: Index, removal: Removal, reference: str) -> None:
    """Take out results and the summaries that rest on them. The index is stale afterwards."""
    # Summaries go first: replicates without one are merely summarised again.
    for part in list(index.timings):
        if part.place == parts.SUMMARIES:
            _remove_summaries(index, part, removal, reference)
    for part, blocks in _blocks_by_part(index).items():
        unwanted: set[int] = set()
        if removal.failures_of:
            failed = failed_rows(parts.read_table(part.path, ["status"]))
        for cell, estimator, span in blocks:
            if removal.takes_all(cell, estimator):
                unwanted.update(_rows(span))
            elif estimator in removal.failures_of:
                unwanted.update(row for row in _rows(span) if row in failed)
        _rewrite(index, part, blocks, unwanted, removal.takes_all)


def remove_duplicates(index: Index) -> bool:
    """Leave one copy of each replicate. If that changed anything, the index is stale."""
    unwanted: dict[PartFile, set[int]] = defaultdict(set)
    for _, _, _, spare in index.duplicates():
        unwanted[spare.part].update(_rows(spare))
    blocks = _blocks_by_part(index) if unwanted else {}
    for part, rows in unwanted.items():
        _rewrite(index, part, blocks[part], rows, lambda cell, estimator: False)
    return bool(unwanted)


def _rows(span: Span) -> range:
    return range(span.row, span.row + span.stop - span.start)


def _blocks_by_part(index: Index) -> dict[PartFile, list[tuple[str, str, Span]]]:
    found = defaultdict(list)
    for (cell, estimator), spans in (*index.spans.items(), *index.samples.items()):
        for span in spans:
            found[span.part].append((cell, estimator, span))
    return found


def _rewrite(
    index: Index,
    part: PartFile,
    blocks: list[tuple[str, str, Span]],
    unwanted: set[int],
    untimed: Callable[[str, str], bool],
) -> None:
    stored = [parquet.Timing(*entry) for entry in json.loads(index.timings[part])]
    timings = [each for each in stored if not untimed(each.cell, each.estimator)]
    if not unwanted and timings == stored:
        return
    kept = [(cell, name, rest) for cell, name, span in blocks for rest in _without(span, unwanted)]
    if not kept:
        with atomic.explained(part.path):
            part.path.unlink()
        return
    pieces = read_spans([[span] for _, _, span in kept])
    new = [parquet.Block(c, name, piece) for (c, name, _), piece in zip(kept, pieces, strict=True)]
    atomic.write(part.path, parquet.encode_replicates(new, timings).content)


def _without(span: Span, unwanted: set[int]) -> Iterator[Span]:
    return span.without(span.start + row - span.row for row in _rows(span) if row in unwanted)


def _remove_summaries(index: Index, part: PartFile, removal: Removal, reference: str) -> None:
    footer, _ = parts.read_footer(part.path)
    table, entries = parts.read_table(part.path), footer["summaries"]
    lengths = [length for *_, length in entries]
    n_failed = table["n_failed"].to_numpy()[np.cumsum(lengths) - 1]
    gone = {
        (cell, name)
        for (cell, name, _, _), failed in zip(entries, n_failed, strict=True)
        if removal.takes_all(cell, name) or (failed and name in removal.failures_of)
    }
    # Paired measures rest on the reference too. Under another scoring, any may have been that.
    serves = index.serves(footer)
    unpaired = {cell for cell, name in gone if name == reference or not serves}
    kept = [(cell, name) not in gone and cell not in unpaired for cell, name, _, _ in entries]
    if not any(kept):
        with atomic.explained(part.path):
            part.path.unlink()
    elif not all(kept):
        footer["summaries"] = [entry for entry, keep in zip(entries, kept, strict=True) if keep]
        atomic.write(part.path, parquet.to_bytes(table.filter(np.repeat(kept, lengths)), footer))
