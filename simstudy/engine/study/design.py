"""A design and its cells."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from simstudy import checks
from simstudy.engine.study.components import Component, dotted_name, locate
from simstudy.engine.study.values import digest, plain
from simstudy.errors import SettingError
from simstudy.measures.columns import factor_column

MAX_CELLS = 5_000_000


class Cell(NamedTuple):
    """One setting of the factors.

    Attributes
    ----------
    id : str
        A hash of the factors' values, in whatever order. It is the summary's ``cell``.
    factors : dict
        Each factor's value.
    """

    id: str
    factors: dict[str, Any]

    @classmethod
    def of(cls, factors: dict[str, Any]) -> "Cell":
        return cls("c" + digest(factors), factors)

    def __str__(self) -> str:
        shown = (f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in self.factors.items())
        return ", ".join(shown) or "the only cell"


@dataclass(frozen=True)
class Design:
    """The settings that a study covers.

    Parameters
    ----------
    grid : mapping of str to sequence
        Each factor's values; every combination is a cell.
    cells : sequence of mapping
        Listed settings, each crossed with the grid.
    where : sequence of callable or str
        Filters, as functions or dotted names. Each is called with the factors that it has arguments
        for, and a cell is kept if all return true.
    labels : sequence of str
        Factors that only name a cell, and that no function takes.

    Examples
    --------
    >>> from simstudy import Design
    >>> design = Design({"n": [20, 100], "p": [1, 5]}, where=[lambda n, p: n >= 10 * p])
    >>> [str(cell) for cell in design.expand()]
    ['n=20, p=1', 'n=100, p=1', 'n=100, p=5']
    """

    grid: Mapping[str, object] = field(default_factory=dict)
    cells: Sequence[Mapping[str, object]] = ()
    where: Sequence[Callable[..., bool] | str] = ()
    labels: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.grid, Mapping):
            raise checks.refuse("design.grid", self.grid, "a map from factors to lists of values")
        for name in ("cells", "where", "labels"):
            if not isinstance(getattr(self, name), list | tuple):
                raise checks.refuse(f"design.{name}", getattr(self, name), "a list")
        for cell in self.cells:
            if not isinstance(cell, Mapping):
                raise checks.refuse("design.cells", cell, "maps from factors to values")
            for name in self.grid.keys() & cell.keys():
                raise SettingError(f"{name} is in both design.grid and design.cells: keep one.")
        for name in self.factors:
            if not isinstance(name, str):
                raise checks.refuse("factor", name, "a name as text; in YAML, put it in quotes")
            if factor_column(name) != name and factor_column(name) in self.factors:
                raise SettingError(f"The factors {name} and {factor_column(name)} need one column.")
        size = max(len(self.cells), 1) * math.prod(map(_count, self.grid.values()))
        if size > MAX_CELLS:
            raise SettingError(
                f"The design has {size:,} cells before filters; the limit is {MAX_CELLS:,}. "
                "Use fewer values, or split the study."
            )

    @property
    def factors(self) -> list[str]:
        """The factors' names, those of the listed cells first."""
        return list(dict.fromkeys([*(name for cell in self.cells for name in cell), *self.grid]))

    def expand(self) -> list[Cell]:
        """The cells that pass the filters.

        Returns
        -------
        list of Cell
            Each with its `id` and `factors`. The grid's last factor varies fastest.
        """
        filters = [
            Component.of(locate(item, "design.where") if isinstance(item, str) else item, "where")
            for item in self.where
        ]
        cells: dict[str, Cell] = {}
        for factors in self._settings():
            if all(_passes(test, factors) for test in filters):
                cell = Cell.of(factors)
                if cells.setdefault(cell.id, cell) is not cell:
                    raise SettingError(f"The design holds one cell twice: {cell}.")
        if not cells:
            raise SettingError("No cell of the design passes the filters in design.where.")
        return list(cells.values())

    def describe(self) -> dict[str, Any]:
        """The design as plain values.

        Returns
        -------
        dict
            ``grid``, ``cells``, ``where`` and ``labels``, as the manifest stores them.
        """
        return {
            "grid": self._levels(),
            "cells": plain(self.cells, "design.cells"),
            "where": [item if isinstance(item, str) else dotted_name(item) for item in self.where],
            "labels": list(self.labels),
        }

    def _levels(self) -> dict[str, list[Any]]:
        levels = {}
        for name, given in self.grid.items():
            values = plain(given, f"design.grid.{name}")
            if values == []:
                raise checks.refuse(f"design.grid.{name}", values, "at least one value")
            levels[name] = values if isinstance(values, list) else [values]
        return levels

    def _settings(self) -> Iterator[dict[str, Any]]:
        levels = self._levels()
        for listed in plain(self.cells, "design.cells") or [{}]:
            for values in product(*levels.values()):
                yield {**listed, **dict(zip(levels, values, strict=True))}


def _count(values: Any) -> int:
    listed = hasattr(values, "__len__") and not isinstance(values, str | Mapping)
    return len(values) if listed else 1


def _passes(test: Component, factors: dict[str, Any]) -> bool:
    taken = {k: v for k, v in factors.items() if test.takes_any_setting or k in test.parameters}
    try:
        return bool(test.target(**{**test.settings, **taken}))
    except Exception as error:
        raise SettingError(
            f"The filter {dotted_name(test.target)} failed at {Cell('', factors)}: {error}"
        ) from error
