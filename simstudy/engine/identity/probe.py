"""Making one replicate twice, and two different ones, to see where the randomness comes from.

The estimates also go into the origin, where they show whether shards ran the same code.
"""

import hashlib
import json
import math
import time
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simstudy.engine.execution.adapters import sample_at
from simstudy.engine.execution.attempts import Recorder, depends_on_machine
from simstudy.engine.execution.evaluate import Evaluator
from simstudy.engine.execution.pace import Pace
from simstudy.engine.identity.compare import STATUS, unequal_columns
from simstudy.engine.study.design import Cell
from simstudy.engine.study.factors import PROCESS
from simstudy.engine.study.values import digest
from simstudy.measures.replicates import Replicates

_SECONDS, _SHARE = 0.4, 0.005
_MOST_CELLS = 16
# Two draws of a discrete process are often equal, but hardly so many.
_EQUAL_BY_DESIGN = 30


class ProbePlan(NamedTuple):
    """The cells to make twice, those to make once, and the replicates that the run has to do."""

    twice: list[Cell]
    once: list[Cell]
    replicates: int

    @classmethod
    def of(cls, cells: Sequence[Cell], replicates: int, is_shard: bool) -> "ProbePlan":
        twice = first_cells(cells)
        spread = cells[:: -math.ceil(len(cells) / _MOST_CELLS)] if is_shard else []
        return cls(twice, [cell for cell in spread if cell not in twice], replicates)


@dataclass
class Probe:
    """What a probe found: `Origin.probe`, `Origin.unrepeatable`, and notices of the processes."""

    estimates: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    unrepeatable: dict[str, set[str]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def first_cells(cells: Sequence[Cell]) -> list[Cell]:
    """The first cell of each process."""
    firsts: dict[str, Cell] = {}
    for cell in cells:
        firsts.setdefault(str(cell.factors.get(PROCESS)), cell)
    return list(firsts.values())[:_MOST_CELLS]


def probe(
    plan: ProbePlan, evaluator: Evaluator, recorder: Recorder, names: Sequence[str], pace: Pace
) -> Probe:
    """Do as much of the plan as is cheap beside the run, whose replicates go at this pace."""
    allowance = max(_SECONDS, _SHARE * plan.replicates * pace.per_replicate)
    deadline, found = time.perf_counter() + allowance, Probe()
    for cell in (*plan.twice, *plan.once):
        twice = cell in plan.twice
        needed = pace.seconds_for(1) + (pace.seconds_for(2) if twice else 0)
        if time.perf_counter() + needed > deadline:
            break
        alone = evaluator.evaluate(cell, names, 1, 2)
        if twice:
            for name, again in evaluator.evaluate(cell, names, 0, 2).items():
                if columns := unequal_columns(alone[name], again):
                    found.unrepeatable.setdefault(name, set()).update(columns)
            # The data may be of any type, and a failure to make them is counted elsewhere.
            with suppress(Exception, SystemExit):
                found.notices += _of_the_process(evaluator, cell)
            recorder.take_warning()
        # By the factors as typed, since 1 and 1.0 are one cell but can give different data.
        key = digest(json.dumps(cell.factors, sort_keys=True))
        for name, result in alone.items():
            if not depends_on_machine(result.failures.get(1, "")):
                values = _values(result, found.unrepeatable.get(name, set()))
                found.estimates.setdefault(name, {})[key] = values
    return found


def _values(result: Replicates, ignored: set[str]) -> dict[str, float]:
    if result.failures:
        return {STATUS: 1.0}
    return {
        name: float(values[0]) for name, values in result.columns.items() if name not in ignored
    }


def _of_the_process(evaluator: Evaluator, cell: Cell) -> list[str]:
    def data(start: int, stop: int) -> list[tuple[Hashable, Hashable]]:
        batch = evaluator.simulate(cell, start, stop)
        samples = [sample_at(batch, row) for row in range(stop - start)]
        return [(_digest(sample.y), _digest(sample.exog)) for sample in samples]

    who = f"The process {cell.factors[PROCESS]}" if PROCESS in cell.factors else "The process"
    place = f" (in the cell {cell})" if cell.factors else ""
    first, second = data(0, 2)
    if data(1, 2) != [second]:
        return [
            f"{who} gave other data when one replicate was made twice{place}, so it draws from "
            "something other than its `rng` or its streams. Its results cannot be reproduced, and "
            "workers and shards may repeat each other's draws."
        ]
    if first == second and len(set(data(0, _EQUAL_BY_DESIGN))) == 1:
        return [
            f"{who} gave the same data in every replicate that was tried{place}. If it sets a "
            "seed of its own, draw from `rng` instead: the Monte Carlo errors are otherwise "
            "too small."
        ]
    return []


def _digest(data: object) -> Hashable:
    """Equal for equal data. Arrays are the usual case, and spare the import of joblib."""
    if data is None:
        return None
    if type(data) is np.ndarray and not data.dtype.hasobject:
        return data.shape, hashlib.sha256(data.tobytes()).digest()
    import joblib

    return joblib.hash(data)
