"""Which stored replicates to compute again, the most telling first."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeVar

from simstudy.engine.execution.attempts import depends_on_machine
from simstudy.engine.storage import parts
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.parts import PartFile
from simstudy.engine.storage.spans import Span, failed_rows

T = TypeVar("T")

_ROUTINE_CELLS, _ROUTINE_REPLICATES = 8, 2
_MOST_FAILURES = 20
_LONGEST_PICK = 200


class Pick(NamedTuple):
    """Stored replicates of one estimator in one cell."""

    cell: str
    estimator: str
    span: Span


class Holding(NamedTuple):
    """What one origin, as parts name it, has stored of one estimator, by cell."""

    origin: str
    estimator: str
    spans: dict[str, list[Span]]


def holdings(index: Index, estimators: Collection[str], cells: Collection[str]) -> list[Holding]:
    """The replicates and samples of these cells, from each origin whose results are in use."""
    found: dict[tuple[str, str], dict[str, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for stored in (index.spans, index.samples):
        for (cell, name), spans in stored.items():
            if name in estimators and cell in cells:
                for span in spans:
                    found[span.part.origin, name][cell].append(span)
    # Samples also stand for the summaries that a merge made, under another origin, of their cells.
    held = index.holders()
    summarised = {(cell, name) for cell, name, _ in index.summary_rows}
    return [
        Holding(origin, name, dict(spans))
        for (origin, name), spans in found.items()
        if origin in held[name] or any((cell, name) in summarised for cell in spans)
    ]


def routine(holding: Holding) -> list[Pick]:
    """A few replicates from a few cells."""
    cells = _spread(sorted(holding.spans))[:_ROUTINE_CELLS]
    return [_head(holding, cell, holding.spans[cell][0], _ROUTINE_REPLICATES) for cell in cells]


def thorough(holding: Holding, failures: "Failures", share: float) -> Iterator[Pick]:
    """A replicate of each cell, with failed ones among them; then `share` of each span."""
    cells = _spread(sorted(holding.spans))
    firsts = (first_usable(holding, cell, failures) for cell in cells)
    yield from in_turn([filter(None, firsts), _failed(holding, failures)])
    deeper = [[(cell, span) for span in _spread(holding.spans[cell])] for cell in cells]
    for cell, span in in_turn(list(map(iter, deeper))):
        count = max(_ROUTINE_REPLICATES, round(share * (span.stop - span.start)))
        pick = _head(holding, cell, span, min(count, _LONGEST_PICK))
        yield from (pick._replace(span=each) for each in failures.around_lost(pick.span))


def first_usable(holding: Holding, cell: str, failures: "Failures") -> Pick | None:
    """The cell's first replicate that did not end in a crash or a timeout."""
    for span in holding.spans[cell]:
        for usable in failures.around_lost(span):
            return _head(holding, cell, usable, 1)
    return None


def in_turn(sources: Sequence[Iterator[T]]) -> Iterator[T]:
    """An item from each source, then another from each, and so on."""
    return (item for row in zip_longest(*sources) for item in row if item is not None)


class Failures:
    """The failures in the parts, read as they are needed. A damaged part holds nothing usable."""

    def __init__(self) -> None:
        self.damaged: set[PartFile] = set()
        self._by_part: dict[PartFile, dict[int, str]] = {}

    def within(self, span: Span) -> dict[int, str]:
        """By replicate number, the reasons in a span."""
        if span.part not in self._by_part:
            try:
                found = failed_rows(parts.read_table(span.part.path, ["status"]))
            except (parts.DamagedPart, FileNotFoundError):
                self.damaged.add(span.part)
                found = {}
            self._by_part[span.part] = found
        reasons, shift = self._by_part[span.part], span.row - span.start
        numbers = range(span.start, span.stop) if reasons else ()
        return {number: reasons[number + shift] for number in numbers if number + shift in reasons}

    def around_lost(self, span: Span) -> Iterator[Span]:
        """A span without the replicates that would only crash or hang again."""
        lost = [number for number, why in self.within(span).items() if depends_on_machine(why)]
        if span.part not in self.damaged:
            yield from span.without(lost)


def _failed(holding: Holding, failures: Failures) -> Iterator[Pick]:
    """A failure of each span that has one, up to a limit."""
    count = 0
    for cell, spans in holding.spans.items():
        for span in spans:
            own = [n for n, why in failures.within(span).items() if not depends_on_machine(why)]
            # Each reason may come from another branch of the code.
            reasons = failures.within(span)
            for number in list({reasons[n][:20]: n for n in own}.values())[:3]:
                yield Pick(cell, holding.estimator, span.cut(number, number + 1))
                count += 1
            if count >= _MOST_FAILURES:
                return


def _head(holding: Holding, cell: str, span: Span, count: int) -> Pick:
    return Pick(cell, holding.estimator, span.cut(span.start, min(span.stop, span.start + count)))


def _spread(items: Sequence[T]) -> list[T]:
    """Ordered by the position's bits reversed, so that any beginning covers the whole evenly."""
    order = sorted(range(len(items)), key=lambda position: f"{position:032b}"[::-1])
    return [items[position] for position in order]
