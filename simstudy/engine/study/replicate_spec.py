"""What a worker needs to make any replicate: processes, estimators and the seed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simstudy import checks
from simstudy.engine.execution.adapters import SUPPLIED, PlainEstimator, PlainProcess
from simstudy.engine.identity.fingerprint import reaches_generator
from simstudy.engine.study.components import Component
from simstudy.engine.study.design import Cell
from simstudy.errors import SettingError
from simstudy.protocols import Estimator, Process
from simstudy.streams import Streams

#: The factor that chooses among a study's processes, and the key of a study's only process.
PROCESS = "process"


@dataclass(frozen=True)
class ReplicateSpec:
    """The parts of a study that decide a replicate's numbers."""

    processes: Mapping[str, Component]
    estimators: Mapping[str, Component]
    seed: int

    def components(self) -> dict[str, Component]:
        """Every process and estimator under its key in the configuration."""
        named = {
            PROCESS if name == PROCESS else f"processes.{name}": component
            for name, component in self.processes.items()
        }
        return named | {f"estimator.{name}": each for name, each in self.estimators.items()}

    def streams(self, cell: Cell, start: int, stop: int, estimator: str | None = None) -> Streams:
        """The streams of a cell's data, or of one estimator's own draws."""
        purpose = ("data",) if estimator is None else ("estimator", estimator)
        return Streams((self.seed, cell.id, *purpose), start, stop)

    def process(self, cell: Cell) -> Process:
        """The cell's process. A factor overrides the process's own setting."""
        component = self._process_component(cell)
        settings = {**component.settings, **_taken(component, cell, _own_arguments(component))}
        if component.is_class:
            return component.target(**settings)
        return PlainProcess(component.target, settings)

    def estimator(self, name: str, cell: Cell) -> Estimator | PlainEstimator:
        """An estimator in this cell. Its own setting overrides a factor."""
        component = self.estimators[name]
        taken = _taken(component, cell, _own_arguments(component, estimator=True))
        settings = {**taken, **component.settings}
        if component.is_class:
            return component.target(**settings)
        supplied = tuple(k for k in SUPPLIED if k in component.parameters and k not in settings)
        return PlainEstimator(component.target, settings, supplied)

    def check(self, cells: Sequence[Cell], labels: Iterable[str]) -> None:
        """Refuse a setting or factor that nothing takes, and any cell that cannot be built."""
        accepted = {*labels} | (set() if PROCESS in self.processes else {PROCESS})
        for key, component in self.components().items():
            accepted.update(_check_component(key, component))
        checked = set()
        for cell in cells:
            shape = (tuple(cell.factors), str(cell.factors.get(PROCESS)))
            if shape not in checked:
                checked.add(shape)
                for factor in cell.factors:
                    checks.choice("design factor", factor, sorted(accepted))
                self._check_complete(cell)
            self._check_builds(cell)

    def _process_component(self, cell: Cell) -> Component:
        if PROCESS in self.processes:
            return self.processes[PROCESS]
        return self.processes[checks.choice(PROCESS, cell.factors.get(PROCESS), self.processes)]

    def _check_complete(self, cell: Cell) -> None:
        used = {f"estimator.{name}": each for name, each in self.estimators.items()}
        for key, component in {PROCESS: self._process_component(cell), **used}.items():
            given = {*component.settings, *cell.factors, *component.defaults}
            for name in _own_arguments(component, key != PROCESS):
                if name not in given:
                    raise SettingError(f"{key} needs {name}: set it there or make it a factor.")

    def _check_builds(self, cell: Cell) -> None:
        key = PROCESS
        try:
            self.process(cell)
            for name in self.estimators:
                key = f"estimator.{name}"
                self.estimator(name, cell)
        except (ValueError, TypeError) as error:
            place = f" (in the cell {cell})" if cell.factors else ""
            raise SettingError(f"{key}: {str(error).rstrip('.')}{place}.") from error


def _own_arguments(component: Component, estimator: bool = False) -> list[str]:
    """The arguments that settings and factors fill, as opposed to those the engine supplies."""
    names = list(component.parameters)
    if component.is_class:
        return names
    if estimator:
        return [name for name in names[1:] if name not in SUPPLIED]
    return [name for name in names if name != "rng"]


def _taken(component: Component, cell: Cell, arguments: list[str]) -> dict[str, Any]:
    return {name: cell.factors[name] for name in arguments if name in cell.factors}


def _check_component(key: str, component: Component) -> list[str]:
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
    arguments = _own_arguments(component, estimator)
    for name in component.settings:
        if name not in arguments and not component.takes_any_setting:
            raise SettingError(
                f"{key}.{name} is not a setting: expected {checks.one_of(name, arguments)}."
            )
    return arguments
