"""A study, checked."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from simstudy import checks
from simstudy.engine.study import own_measures
from simstudy.engine.study.components import TARGET, Component
from simstudy.engine.study.design import Cell, Design
from simstudy.engine.study.factors import PROCESS, Routing
from simstudy.engine.study.replicate_spec import ReplicateSpec, estimator_components
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.target import Target
from simstudy.engine.study.values import plain
from simstudy.errors import SettingError
from simstudy.measures.columns import MEASURES
from simstudy.measures.scoring import DEFAULT_ALPHA, Scoring
from simstudy.notices import notify
from simstudy.protocols import Estimator, Process

MAX_REPLICATES = 100_000_000
KEEP = ("replicates", "summary")
MATCH = ("auto", "states", "truth", "none")


@dataclass(frozen=True)
class Study:
    """A process, a design and estimators, with a replicate count and a seed.

    Building a study checks every cell, so a bad setting is refused before any work.

    Parameters
    ----------
    process : callable, process or mapping
        A function ``(rng, **settings)`` or a class with ``simulate``. Fix settings with
        `functools.partial`, or pass a dataclass instance. A map of several by name adds the factor
        ``process``.
    estimators : mapping of str to callable or estimator
        Functions ``(data, **settings)`` or classes with ``estimate``, given likewise.
    design : Design or mapping
        The cells, or just the grid of each factor's values.
    replicates : int
        For each cell; with a `target`, the most that a cell may use.
    seed : int
        With the cell and the replicate's number, it decides the data.
    name, description : str
        Shown on the screen and in reports.
    keep : {"replicates", "summary"}
        Store every estimate, or only the measures.
    reference : str, optional
        The estimator that paired measures compare with; by default the first.
    level : float
        The probability of every built-in interval, and so of coverage and power.
    trim : float
        The share cut from each end for the trimmed measures.
    target : Target, optional
        A precision at which each cell stops.
    match : {"auto", "states", "truth", "none"}
        How estimated regimes are matched to the true ones that the process declares: by the
        overlap of labels, by the nearest truth, or not at all. ``auto`` uses labels where there
        are any.
    quantiles : sequence of float
        Probabilities at which to give each parameter's quantiles, as columns such as ``q0.05``.
    alpha : float or sequence of float
        The levels of a test's rejection rates, which are columns such as ``reject0.05``.
    null_cells : mapping or sequence of mappings, optional
        The factors' values at which the null hypothesis holds, such as ``{"delta": 0}``. It adds
        size-adjusted power, ``adjusted0.05``. Of several, the first gives the critical values.
    measures : mapping of str to callable
        Measures of your own. Each takes those that it names of ``estimate``, ``truth``, ``se``,
        ``lower`` and ``upper``, as arrays over a row's usable replicates, and returns a number.
    parameters : sequence of str
        The parameters that matter, in the order in which the screen and the report show them.
    names : mapping of str to str
        Display names of parameters, estimators, factors and measures.
    math : bool
        Whether text between ``$`` signs in `names` is mathematics.
    batch_size : int, optional
        How many replicates a class is given at once; by default it follows from their speed.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng, n):
    ...     return rng.normal(5, 1, n), {"centre": 5}
    >>> study = simstudy.Study(process, {"mean": lambda y: y.mean()}, {"n": [10, 40]})
    >>> simstudy.run(study)["empse"].round(1).tolist()
    [0.3, 0.2]
    """

    process: Callable[..., object] | Process | Mapping[str, Callable[..., object] | Process]
    estimators: Mapping[str, Callable[..., object] | Estimator | Mapping[str, object]]
    design: Design | Mapping[str, object] = field(default_factory=Design)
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
    match: str = "auto"
    quantiles: Sequence[float] = ()
    alpha: Sequence[float] | float = DEFAULT_ALPHA
    null_cells: Mapping[str, object] | Sequence[Mapping[str, object]] | None = None
    measures: Mapping[str, Callable[..., object] | Mapping[str, object]] = field(
        default_factory=dict
    )
    parameters: Sequence[str] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    math: bool = False
    batch_size: int | None = None

    def __post_init__(self) -> None:
        self._check_settings()
        self.replicate_spec.check(self.cells)
        scoring = self.run_spec.scoring
        if self.target is not None:
            known = (*MEASURES, *scoring.added_measures)
            checks.choice("target_measure", self.target.measure, known)
        if self.run_spec.null_partners() and self.keep != "replicates":
            raise SettingError(
                "null_cells needs keep=replicates: adjusted power compares two cells' p-values."
            )
        for notice in dict.fromkeys(text for each in self._routings for text in each.notices):
            notify(notice)
        for factor, takers in self.takers().items():
            if not takers and factor not in (PROCESS, *self._design.labels):
                notify(
                    f"The factor {factor} changes nothing: each estimator that could take it has "
                    f"its own setting. To vary one, call the factor estimator.NAME.{factor}."
                )

    def _check_settings(self) -> None:
        parameters = [self.parameters] if isinstance(self.parameters, str) else self.parameters
        if not isinstance(parameters, Sequence) or not all(isinstance(x, str) for x in parameters):
            raise checks.refuse("parameters", parameters, "a list of parameters' names")
        checked = {
            "replicates": checks.whole("replicates", self.replicates, 1, MAX_REPLICATES),
            "seed": checks.whole("seed", self.seed),
            "level": checks.number("level", self.level, 0, 1),
            "parameters": tuple(parameters),
        }
        if self.batch_size is not None:
            checked["batch_size"] = checks.whole("batch_size", self.batch_size, 1)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        checks.choice("keep", self.keep, KEEP)
        checks.choice("match", self.match, MATCH)
        checks.flag("math", self.math)
        named = isinstance(self.estimators, Mapping) and self.estimators
        if not named or not all(isinstance(name, str) and name for name in self.estimators):
            raise checks.refuse("estimators", self.estimators, "a map from names to estimators")
        if self.reference is not None:
            checks.choice("reference", self.reference, self.estimators)
        if not isinstance(self.target, Target | None):
            raise checks.refuse("target", self.target, "a simstudy.Target")
        texts = isinstance(self.names, Mapping) and all(
            isinstance(text, str) for text in self.names.values()
        )
        if not texts:
            raise checks.refuse("names", self.names, "a map from names to the text to show")

    def takers(self) -> dict[str, list[str]]:
        """Say where each factor goes.

        Returns
        -------
        dict
            For each factor, the settings that it sets, such as ``process.n``; none for a label.
        """
        found: dict[str, dict[str, None]] = {factor: {} for factor in self._design.factors}
        for routing in self._routings:
            for taker in routing.takers:
                found[taker.factor][str(taker)] = None
        used = {factor for cell in self._shapes for factor in cell.factors}
        return {factor: list(takers) for factor, takers in found.items() if factor in used}

    @cached_property
    def _shapes(self) -> list[Cell]:
        """One cell for each set of factors and process."""
        shapes = {(str(cell.factors.get(PROCESS)), *cell.factors): cell for cell in self.cells}
        return list(shapes.values())

    @property
    def _routings(self) -> list[Routing]:
        return [self.replicate_spec.routing(cell) for cell in self._shapes]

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
        estimators = estimator_components(self.estimators)
        labels = tuple(self.design.labels) if isinstance(self.design, Design) else ()
        return ReplicateSpec(processes, estimators, self.seed, self.level, self.match, labels)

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

    @cached_property
    def _scoring(self) -> Scoring:
        reference = self.reference or next(iter(self.estimators))
        measures = own_measures.build(self.measures, self.keep == "replicates")
        return Scoring(reference, self.level, self.trim, self.quantiles, self.alpha, measures)  # type: ignore[arg-type]

    def _config(self) -> dict[str, Any]:
        """The study under the keys of its YAML form."""
        processes = {name: each.describe() for name, each in self.replicate_spec.processes.items()}
        target, scoring = self.target, self._scoring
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
            "reference": scoring.reference,
            "level": scoring.level,
            "trim": scoring.trim,
            "match": self.match,
            "quantiles": list(scoring.quantiles),
            "alpha": list(scoring.alpha),
            "null_cells": plain(self.null_cells, "null_cells"),
            **own_measures.describe(scoring.measures),
            "parameters": list(self.parameters),
            "names": plain(self.names, "names"),
            "math": self.math,
            "batch_size": self.batch_size,
            "target_mcse": target and float(target.mcse),
            "target_measure": target and target.measure,
            "target_parameter": target and target.parameter,
            "min_replicates": target and target.min_replicates,
        }
