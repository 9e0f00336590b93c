"""A study's own measures: building them, and finding them again from a stored run."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from simstudy import checks
from simstudy.engine.study.components import Component
from simstudy.errors import RunError, SettingError
from simstudy.import_path import allow_imports_from, root_of
from simstudy.measures.own import OwnMeasure
from simstudy.notices import notify
from simstudy.protocols import FloatArray


def build(given: Any, keeps_replicates: bool) -> dict[str, OwnMeasure]:
    """From a map of names to functions, `partial`s or `_target_` maps.

    Where replicates are kept, summarising again costs little, so any edit to a measure's file
    leads to that. Otherwise only a change in its answers does, since all the work is then redone.
    """
    if not isinstance(given, Mapping):
        raise checks.refuse("measures", given, "a map from names to functions")
    measures = {}
    for name, entry in given.items():
        component = Component.of(entry, f"measures.{name}")
        source = _source_digest(component) if keeps_replicates else ""
        measures[name] = OwnMeasure(component.target, component.settings, source)
        measures[name].check(f"measures.{name}")
    return measures


def describe(measures: Mapping[str, OwnMeasure]) -> dict[str, Any]:
    """The entries of a stored configuration from which `stored` finds the measures again."""
    return {
        "measures": {
            name: Component(each.function, each.settings).describe()
            for name, each in measures.items()
        },
        "measure_code": {
            name: {"behaviour": each.behaviour, "source": each.source, "root": _root(each)}
            for name, each in measures.items()
        },
    }


def stored(config: Mapping[str, Any]) -> dict[str, Any]:
    """The measures of a stored configuration. Nothing is imported until one is used."""
    return {
        name: _StoredMeasure(name, entry, **config["measure_code"][name])
        for name, entry in config.get("measures", {}).items()
    }


@dataclass(frozen=True)
class _StoredMeasure:
    name: str
    entry: Mapping[str, Any]
    behaviour: str
    source: str
    root: str | None

    @property
    def inputs(self) -> tuple[str, ...]:
        return self._imported.inputs

    def measure(self, arrays: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray, list[str]]:
        return self._imported.measure(arrays)

    @cached_property
    def _imported(self) -> OwnMeasure:
        advice = "Run the study again without shard=: it keeps the replicates and summarises them."
        # The working directory comes first, since a study may have moved.
        allow_imports_from(filter(None, [os.getcwd(), self.root]))
        try:
            found = build({self.name: self.entry}, bool(self.source))[self.name]
        except SettingError as error:
            raise RunError(f"{error} {advice}") from error
        if found.behaviour != self.behaviour:
            raise RunError(f"The measure {self.name} has changed since the shards ran. {advice}")
        if found.source != self.source:
            notify(f"The file of the measure {self.name} was edited after the shards ran. {advice}")
        return found


def _source_digest(component: Component) -> str:
    """A digest of the function's file, or of its own lines where it is in no file."""
    for owner in (inspect.getmodule(component.target), component.target):
        try:
            return hashlib.sha256(inspect.getsource(owner).encode()).hexdigest()[:16]  # type: ignore[arg-type]
        except (OSError, TypeError):
            continue
    return "unknown"


def _root(measure: OwnMeasure) -> str | None:
    """The folder from which the function's module is imported."""
    module = inspect.getmodule(measure.function)
    return None if module is None or module.__name__.startswith("simstudy.") else root_of(module)
