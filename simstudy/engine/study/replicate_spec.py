"""What a worker needs to make any replicate: processes, estimators and the seed."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from simstudy import checks
from simstudy.engine.execution.adapters import SUPPLIED, PlainEstimator, PlainProcess
from simstudy.engine.identity.sources import reaches_generator
from simstudy.engine.study.components import Component
from simstudy.engine.study.design import Cell
from simstudy.engine.study.factors import (
    PROCESS,
    Candidate,
    Routing,
    addressed,
    route,
    settings_with,
)
from simstudy.engine.study.values import fresh
from simstudy.errors import SettingError
from simstudy.protocols import Estimator, Process
from simstudy.streams import Streams


@dataclass(frozen=True)
class ReplicateSpec:
    """The parts of a study that decide a replicate's numbers.

    A study's only process has the name `process`; among several, the factor `process` chooses.
    """

    processes: Mapping[str, Component]
    estimators: Mapping[str, Component]
    seed: int
    level: float = 0.95
    match: str = "auto"
    labels: tuple[str, ...] = ()

    @classmethod
    def from_stored(cls, config: Mapping[str, Any]) -> "ReplicateSpec":
        """From a manifest's `config`, whose functions are imported."""
        processes = config.get("processes") or {PROCESS: config[PROCESS]}
        return cls(
            {name: Component.of(spec, PROCESS) for name, spec in processes.items()},
            estimator_components(config["estimator"]),
            config["seed"],
            config["level"],
            config.get("match", "auto"),
            tuple(config["design"]["labels"]),
        )

    def components(self) -> dict[str, Component]:
        """Every process and estimator under its key in the configuration."""
        named = {_process_key(name): component for name, component in self.processes.items()}
        return named | {f"estimator.{name}": each for name, each in self.estimators.items()}

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The number by which a worker's marker and its timings name each estimator."""
        return {name: number for number, name in enumerate(self.estimators)}

    @cached_property
    def has_classes(self) -> bool:
        """Whether any of the code works on whole batches."""
        return any(each.is_class for each in self.components().values())

    def streams(self, cell: Cell, start: int, stop: int, estimator: str | None = None) -> Streams:
        """The streams of a cell's data, or of one estimator's own draws."""
        purpose = ("data",) if estimator is None else ("estimator", estimator)
        return Streams((self.seed, cell.id, *purpose), start, stop)

    def process_of(self, cell: Cell) -> Component:
        return self.processes[self._process_name(cell)]

    def process(self, cell: Cell) -> Process:
        """The cell's process. A factor overrides the process's own setting."""
        name = self._process_name(cell)
        component = self.processes[name]
        settings = self._settings(_process_key(name), component, cell)
        if component.is_class:
            return _built(component, settings)
        return PlainProcess(component.function, settings)

    def estimator(self, name: str, cell: Cell) -> Estimator | PlainEstimator:
        """An estimator in this cell. Its own setting overrides a factor that does not name it."""
        component = self.estimators[name]
        settings = self._settings(f"estimator.{name}", component, cell)
        if component.is_class:
            return _built(component, settings)
        after_data = list(component.parameters)[1:]
        supplied = tuple(k for k in SUPPLIED if k in after_data and k not in settings)
        return PlainEstimator(component.function, settings, supplied)

    def estimator_key(self, cell: Cell) -> Hashable:
        """Equal for two cells that give every estimator the same settings."""
        takers = self.routing(cell).takers
        # As text, since 1 and 1.0 are equal, and can still give different results.
        return tuple(
            (taker, repr(cell.factors[taker.factor]))
            for taker in takers
            if taker.key.startswith("estimator.")
        )

    def routing(self, cell: Cell) -> Routing:
        """Who takes each of the cell's factors."""
        process = self._process_name(cell)
        shape = (process, *cell.factors)
        if shape not in self._routings:
            candidates = self._candidates
            estimators = [candidates[f"estimator.{name}"] for name in self.estimators]
            self._routings[shape] = route(
                cell.factors, candidates[_process_key(process)], estimators, self.labels
            )
        return self._routings[shape]

    @cached_property
    def _routings(self) -> dict[tuple[str, ...], Routing]:
        return {}

    @cached_property
    def _candidates(self) -> dict[str, Candidate]:
        return {
            key: Candidate(key, component, _own_arguments(key, component))
            for key, component in self.components().items()
        }

    def _settings(self, key: str, component: Component, cell: Cell) -> dict[str, Any]:
        takers = [taker for taker in self.routing(cell).takers if taker.key == key]
        return component.passed(settings_with(component, takers, cell.factors))

    def _process_name(self, cell: Cell) -> str:
        if PROCESS in self.processes:
            return PROCESS
        return checks.choice(PROCESS, cell.factors.get(PROCESS), self.processes)

    def check(self, cells: Sequence[Cell]) -> None:
        """Refuse a setting or factor that nothing takes, and any cell that cannot be built."""
        for candidate in self._candidates.values():
            _check_component(candidate)
        checked, built = set(), set()
        for cell in cells:
            shape = (tuple(cell.factors), str(cell.factors.get(PROCESS)))
            if shape not in checked:
                checked.add(shape)
                for factor in cell.factors:
                    self._check_factor(factor)
                self._check_complete(cell)
            key = self.estimator_key(cell)
            self._check_builds(cell, [] if key in built else list(self.estimators))
            built.add(key)

    def _check_factor(self, factor: str) -> None:
        candidates = self._candidates
        estimators = [candidates[f"estimator.{name}"] for name in self.estimators]
        processes = [candidates[_process_key(name)] for name in self.processes]
        if factor.isidentifier() or not any(addressed(factor, p, estimators) for p in processes):
            accepted = {*self.labels, *(name for c in candidates.values() for name in c.arguments)}
            several = set() if PROCESS in self.processes else {PROCESS}
            checks.choice("design factor", factor, sorted(accepted | several))

    def _check_complete(self, cell: Cell) -> None:
        takers = self.routing(cell).takers
        process = _process_key(self._process_name(cell))
        for key in (process, *(f"estimator.{name}" for name in self.estimators)):
            _, component, arguments = self._candidates[key]
            taken = [taker.argument for taker in takers if taker.key == key and not taker.path]
            for name in arguments:
                if name not in (*component.settings, *component.defaults, *taken):
                    factor = f"a factor {key}.{name}" if name in cell.factors else "it a factor"
                    raise SettingError(f"{key} needs {name}: set it there or make {factor}.")

    def _check_builds(self, cell: Cell, estimators: Sequence[str]) -> None:
        key = PROCESS
        try:
            self.process(cell)
            for name in estimators:
                key = f"estimator.{name}"
                self.estimator(name, cell)
        except (ValueError, TypeError) as error:
            place = f" (in the cell {cell})" if cell.factors else ""
            raise SettingError(f"{key}: {str(error).rstrip('.')}{place}.") from error


def estimator_components(given: Mapping[str, Any]) -> dict[str, Component]:
    """A study's estimators, in any form that `Component.of` takes."""
    return {name: Component.of_estimator(each, f"estimator.{name}") for name, each in given.items()}


def _built(component: Component, settings: Mapping[str, Any]) -> Any:
    """A class's instance. A user's gets copies, lest it change a factor that another reads."""
    if not component.has_built_in_target:
        settings = fresh(settings)
    return component.target(**settings)


def _process_key(name: str) -> str:
    return PROCESS if name == PROCESS else f"processes.{name}"


def _own_arguments(key: str, component: Component) -> list[str]:
    """The arguments that settings and factors fill, as opposed to those the engine supplies."""
    names = list(component.parameters)
    if component.is_class:
        return names
    if key.startswith("estimator."):
        return [name for name in names[1:] if name not in SUPPLIED]
    return [name for name in names if name != "rng"]


def _check_component(candidate: Candidate) -> None:
    key, component, arguments = candidate
    estimator = key.startswith("estimator.")
    method = "estimate" if estimator else "simulate"
    if component.is_class:
        if not hasattr(component.target, method):
            raise checks.refuse(key, component.target, f"a function, or a class with `{method}`")
    elif not estimator and "rng" not in component.parameters:
        raise SettingError(f"{key} has no argument `rng`: a process draws its numbers from it.")
    if reaches_generator([component.target, dict(component.settings)]):
        raise SettingError(
            f"{key} uses a random generator of its own, which every worker and shard would start "
            "afresh, so replicates would repeat. Give it an argument `rng` and draw from that."
        )
    for name in component.passed(component.settings):
        if name not in arguments and not component.takes_any_setting:
            raise SettingError(
                f"{key}.{name} is not a setting: expected {checks.one_of(name, arguments)}."
            )
