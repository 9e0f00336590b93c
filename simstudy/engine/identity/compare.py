"""Whether two computations of the same replicates gave the same results."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from simstudy.engine.execution.attempts import depends_on_machine
from simstudy.measures.replicates import Replicates

#: Stands among the names of columns for whether a replicate failed.
STATUS = "status"


class Tolerance(NamedTuple):
    """The largest differences that count as rounding."""

    relative: float
    absolute: float


#: Reordering a sum moves the last digits.
SAME_MACHINE = Tolerance(1e-9, 0.0)
#: Another processor or library moves them in each step of an iteration.
OTHER_MACHINE = Tolerance(1e-6, 1e-12)
EXACT = Tolerance(0.0, 0.0)


class Difference(NamedTuple):
    """One value of one replicate, before and after."""

    replicate: int
    column: str
    old: float | str
    new: float | str

    def __str__(self) -> str:
        old, new = (x if isinstance(x, str) else f"{x:.10g}" for x in (self.old, self.new))
        return f"{self.column} was {old} and is now {new}"


def differences(
    old: Replicates,
    new: Replicates,
    tolerance: Tolerance,
    ignored: Collection[str] = (),
    mending: bool = False,
) -> list[Difference]:
    """The first difference in each of `old`'s columns, over the replicates that both have.

    Two failures agree whatever their wording. A failure that depends on the machine says nothing,
    nor does any old failure if those are to be redone (`mending`).
    """
    start, stop = max(old.start, new.start), min(old.stop, new.stop)
    if start >= stop:
        return []
    found: list[Difference] = []
    usable = np.ones(stop - start, dtype=bool)
    for number in sorted(n for n in {*old.failures, *new.failures} if start <= n < stop):
        usable[number - start] = False
        was, now = old.failures.get(number), new.failures.get(number)
        excused = (was and (now or mending)) or depends_on_machine(was or now or "")
        if not excused and not found and STATUS not in ignored:
            found.append(Difference(number, STATUS, repr(was or "ok"), repr(now or "ok")))
    for name, values in old.columns.items():
        before = values[start - old.start : stop - old.start]
        after = np.full(stop - start, np.nan)
        if name in new.columns:
            after = new.columns[name][start - new.start : stop - new.start]
        unequal = usable & ~np.isclose(after, before, *tolerance, equal_nan=True)
        if name not in ignored and unequal.any():
            row = int(unequal.argmax())
            found.append(Difference(start + row, name, float(before[row]), float(after[row])))
    return found


def unequal_columns(one: Replicates, other: Replicates) -> set[str]:
    """The columns in which two computations by the same code differ."""
    both = differences(one, other, SAME_MACHINE) + differences(other, one, SAME_MACHINE)
    return {each.column for each in both}
