"""What a folder is meant to hold. `status` and `merge` need only this, and none of the code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from simstudy.engine.study import own_measures
from simstudy.engine.study.design import Cell
from simstudy.engine.study.null_cells import null_partners
from simstudy.engine.study.target import Target
from simstudy.engine.study.values import digest
from simstudy.measures.scoring import DEFAULT_ALPHA, Scoring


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
        scoring = Scoring(
            config["reference"],
            config["level"],
            config["trim"],
            config.get("quantiles", ()),
            config.get("alpha", DEFAULT_ALPHA),
            own_measures.stored(config),
        )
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
        scoring = [self.scoring.reference, self.scoring.level, self.scoring.trim]
        rest = [self.estimators, self.replicates, self.keep, scoring, repr(target)]
        # Further choices count only where they are made, so that a format 1 run keeps its digest.
        match = self.config.get("match", "auto")
        further = {
            **self.scoring.further_choices(),
            "null_cells": self.config.get("null_cells"),
            "match": None if match == "auto" else match,
        }
        made = [[name, choice] for name, choice in further.items() if choice]
        return digest([self.design_digest, *rest, *made])

    def null_partners(self) -> dict[str, str]:
        """By cell id, that of its null cell; empty if the study names none."""
        null = self.config.get("null_cells")
        return (
            null_partners(self.cells, null, self.config["design"]["labels"])
            if null not in (None, {}, [])
            else {}
        )

    def first_sizes(self) -> dict[str, int]:
        """Each cell's replicate count before any precision is known."""
        first = self.target.min_replicates if self.target else self.replicates
        return dict.fromkeys((cell.id for cell in self.cells), min(first, self.replicates))
