"""A study, checked."""

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from simstudy import checks
from simstudy.engine.study.components import TARGET, Component
from simstudy.engine.study.design import Cell, Design
from simstudy.engine.study.replicate_spec import PROCESS, ReplicateSpec
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.target import Target
from simstudy.measures.cell import Scoring

MAX_REPLICATES = 100_000_000
KEEP = ("replicates", "summary")


@dataclass(frozen=True)
class Study:
    """A process, a design and estimators, with a replicate count and a seed.

    Building a study checks every cell, so a bad setting is refused before any work.

    Attributes
    ----------
    process : a function `(rng, **settings)` or a `Process` class. Fix settings with
        `functools.partial`, or pass a dataclass instance. A map of several adds a factor `process`.
    estimators : by name, functions `(data, **settings)` or `Estimator` classes, given likewise.
    design : a `Design`, or just its grid.
    replicates : per cell; with a `target`, the most that a cell may use.
    keep : `replicates` stores every estimate, `summary` only the measures.
    reference : the estimator that paired measures compare with; by default the first.
    level : of coverage and power.
    trim : the share cut from each end for the trimmed measures.
    target : a precision at which each cell stops.
    """

    process: Any
    estimators: Mapping[str, Any]
    design: Design | Mapping[str, Any] = field(default_factory=Design)
    _: KW_ONLY
    replicates: int = 1000
    seed: int = 1
    name: str = "study"
    description: str = ""
    keep: str = "replicates"
    reference: str | None = None
    level: float = 0.95
    trim: float = 0.1
    target: Target | None = None

    def __post_init__(self) -> None:
        replicates = checks.whole("replicates", self.replicates, 1, MAX_REPLICATES)
        object.__setattr__(self, "replicates", replicates)
        object.__setattr__(self, "seed", checks.whole("seed", self.seed))
        checks.choice("keep", self.keep, KEEP)
        checks.number("level", self.level, 0, 1)
        checks.number("trim", self.trim, 0, 0.49, ends=True)
        named = isinstance(self.estimators, Mapping) and self.estimators
        if not named or not all(isinstance(name, str) and name for name in self.estimators):
            raise checks.refuse("estimators", self.estimators, "a map from names to estimators")
        if self.reference is not None:
            checks.choice("reference", self.reference, self.estimators)
        if not isinstance(self.target, Target | None):
            raise checks.refuse("target", self.target, "a simstudy.Target")
        self.replicate_spec.check(self.cells, self._design.labels)

    @cached_property
    def cells(self) -> list[Cell]:
        """The design's cells, each with its `id` and `factors`."""
        return self._design.expand()

    @cached_property
    def replicate_spec(self) -> ReplicateSpec:
        """The code that makes the study's replicates."""
        if isinstance(self.process, Mapping) and self.process and TARGET not in self.process:
            processes = {k: Component.of(v, f"processes.{k}") for k, v in self.process.items()}
        else:
            processes = {PROCESS: Component.of(self.process, PROCESS)}
        estimators = {k: Component.of(v, f"estimator.{k}") for k, v in self.estimators.items()}
        return ReplicateSpec(processes, estimators, self.seed)

    @cached_property
    def _design(self) -> Design:
        design = self.design if isinstance(self.design, Design) else Design(self.design)
        processes = self.replicate_spec.processes
        if PROCESS in processes or PROCESS in design.factors:
            return design
        return dataclasses.replace(design, grid={PROCESS: list(processes), **design.grid})

    @cached_property
    def run_spec(self) -> RunSpec:
        """The study as plain data: what a folder is to hold."""
        return RunSpec(
            self.cells,
            tuple(self.estimators),
            self.replicates,
            self.keep,
            self._scoring,
            self.target,
            self._config(),
        )

    @property
    def _scoring(self) -> Scoring:
        reference = self.reference or next(iter(self.estimators))
        return Scoring(reference, float(self.level), float(self.trim))

    def _config(self) -> dict[str, Any]:
        """The study under the keys of its YAML form."""
        processes = {name: each.describe() for name, each in self.replicate_spec.processes.items()}
        target = self.target
        return {
            "name": self.name,
            "description": self.description,
            **(processes if PROCESS in processes else {"processes": processes}),
            "estimator": {
                name: each.describe() for name, each in self.replicate_spec.estimators.items()
            },
            "design": self._design.describe(),
            "replicates": self.replicates,
            "seed": self.seed,
            "keep": self.keep,
            **self._scoring._asdict(),
            "target_mcse": target and float(target.mcse),
            "target_measure": target and target.measure,
            "target_parameter": target and target.parameter,
            "min_replicates": target and target.min_replicates,
        }
