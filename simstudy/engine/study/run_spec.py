"""What a folder is meant to hold. `status` and `merge` need only this, and none of the code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from simstudy.engine.study.design import Cell
from simstudy.engine.study.target import Target
from simstudy.engine.study.values import digest
from simstudy.measures.cell import Scoring


def target_of(config: Mapping[str, Any]) -> Target | None:
    """The precision target in a configuration, if it has one."""
    if config["target_mcse"] is None:
        return None
    keys = ("target_mcse", "target_measure", "target_parameter", "min_replicates")
    return Target(*(config[key] for key in keys))


@dataclass(frozen=True)
class RunSpec:
    """The cells, estimators and replicates of a run; `config` is the study in its YAML form."""

    cells: list[Cell]
    estimators: tuple[str, ...]
    replicates: int
    keep: str
    scoring: Scoring
    target: Target | None
    config: Mapping[str, Any]

    @classmethod
    def from_stored(cls, config: Mapping[str, Any], cells: list[Cell]) -> "RunSpec":
        """From a manifest's `config` and the folder's table of cells."""
        scoring = Scoring(config["reference"], config["level"], config["trim"])
        estimators = tuple(config["estimator"])
        return cls(
            cells,
            estimators,
            config["replicates"],
            config["keep"],
            scoring,
            target_of(config),
            config,
        )

    @cached_property
    def design_digest(self) -> str:
        """Stands for the cells in their order."""
        ids = "".join(cell.id for cell in self.cells)
        return hashlib.blake2b(ids.encode(), digest_size=8).hexdigest()

    @property
    def digest(self) -> str:
        """Equal for two requests with the same work and the same summary."""
        target = self.target and replace(self.target, mcse=float(self.target.mcse))
        rest = [self.estimators, self.replicates, self.keep, self.scoring, repr(target)]
        return digest([self.design_digest, *rest])

    def first_sizes(self) -> dict[str, int]:
        """Each cell's replicate count before any precision is known."""
        first = self.target.min_replicates if self.target else self.replicates
        return dict.fromkeys((cell.id for cell in self.cells), min(first, self.replicates))
