"""The blocks of replicates that the parts' footers list.

An array of 1,000 shards has a block for each shard, cell and estimator. They are held as arrays,
from which `status` finds what is covered without making an object of each.
"""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from simstudy.engine.storage.parts import PartFile
from simstudy.engine.storage.spans import Layout, Span
from simstudy.protocols import IntArray

#: A cell's id and an estimator's name.
Key: TypeAlias = tuple[str, str]


class _Listing(NamedTuple):
    part: PartFile
    layouts: list[Layout]
    keys: IntArray
    #: The rows are the blocks' starts, stops and layouts.
    numbers: IntArray


class Blocks:
    """The blocks of some parts."""

    def __init__(self) -> None:
        self._listings: list[_Listing] = []
        self._key_numbers: dict[Key, int] = {}
        self._latest_keys: tuple[object, IntArray] | None = None
        self._layouts: dict[str, Layout] = {}

    def add(self, part: PartFile, footer: dict[str, Any]) -> None:
        texts = footer.get("texts") or [[{}, {}]] * len(footer["layouts"])
        layouts = [
            self._layouts.setdefault(repr([columns, own]), Layout(columns, *own))
            for columns, own in zip(footer["layouts"], texts, strict=True)
        ]
        cells, estimators, starts, stops, positions = zip(*footer["blocks"], strict=True)
        # One shard's part has as a rule the same cells and estimators as the last one's.
        if self._latest_keys is None or self._latest_keys[0] != (cells, estimators):
            known = self._key_numbers
            keys = [
                known.setdefault(key, len(known)) for key in zip(cells, estimators, strict=True)
            ]
            self._latest_keys = (cells, estimators), np.array(keys)
        numbers = np.array([starts, stops, positions], dtype=np.int64)
        self._listings.append(_Listing(part, layouts, self._latest_keys[1], numbers))
        for derived in ("spans", "covered"):
            vars(self).pop(derived, None)

    @property
    def layouts(self) -> list[Layout]:
        return list(self._layouts.values())

    @cached_property
    def spans(self) -> dict[Key, list[Span]]:
        """Where each cell's and estimator's replicates are, in no particular order."""
        keys, found = list(self._key_numbers), defaultdict(list)
        for part, layouts, own, numbers in self._listings:
            row = 0
            for key, (start, stop, layout) in zip(own.tolist(), numbers.T.tolist(), strict=True):
                found[keys[key]].append(Span(start, stop, part, row, layouts[layout]))
                row += stop - start
        return dict(found)

    @cached_property
    def covered(self) -> dict[Key, list[tuple[int, int]]]:
        """The stored ranges of each cell and estimator, joined and in ascending order."""
        if not self._listings:
            return {}
        numbers = np.concatenate([each.numbers for each in self._listings], axis=1)
        # All keys' ranges are laid on one line, each key's far from the next's.
        width = int(numbers[1].max()) + 1
        offsets = width * np.concatenate([each.keys for each in self._listings]).astype(np.int64)
        order = np.argsort(offsets + numbers[0])
        starts = (offsets + numbers[0])[order]
        reach = np.maximum.accumulate((offsets + numbers[1])[order])
        breaks = np.flatnonzero(starts[1:] > reach[:-1])
        lows, highs = starts[np.append(0, breaks + 1)], reach[np.append(breaks, -1)]
        keys, found = list(self._key_numbers), defaultdict(list)
        for low, high in zip(lows.tolist(), highs.tolist(), strict=True):
            found[keys[low // width]].append((low % width, high % width))
        return dict(found)
