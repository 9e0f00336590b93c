"""Pairing each cell with the one in which the null hypothesis holds."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from simstudy import checks
from simstudy.engine.study.design import Cell
from simstudy.engine.study.values import digest
from simstudy.errors import SettingError


def null_partners(
    cells: Sequence[Cell], null: Mapping[str, Any], labels: Collection[str]
) -> dict[str, str]:
    """By cell id, that of the cell with the `null` values and otherwise the same factors.

    Labels are not compared, nor are factors that the null cell does not have.
    """
    factors = dict.fromkeys(name for cell in cells for name in cell.factors)
    for name in null:
        checks.choice("null_cells", name, factors)
    wanted = _values(null, list(null))
    # By the factors that a null cell is compared on, then by their values.
    nulls: dict[tuple[str, ...], dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        if _values(cell.factors, list(null)) == wanted:
            compared = tuple(sorted(cell.factors.keys() - null.keys() - set(labels)))
            nulls[compared][_values(cell.factors, compared)].append(cell)
    if not nulls:
        raise checks.refuse("null_cells", null, "one value of each factor, which some cell has")
    partners = {}
    for cell in cells:
        found = [
            partner
            for compared, by_values in nulls.items()
            for partner in by_values.get(_values(cell.factors, compared), ())
        ]
        if len(found) != 1:
            raise SettingError(
                f"null_cells={dict(null)} gives {len(found)} null cells for the cell {cell}: "
                "expected one that has its other factors. Name in null_cells every factor that "
                "differs under the null."
            )
        partners[cell.id] = found[0].id
    return partners


def _values(factors: Mapping[str, Any], names: Sequence[str]) -> str:
    return digest([factors.get(name) for name in names])
