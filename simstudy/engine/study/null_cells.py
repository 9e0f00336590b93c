"""Pairing each cell with the one in which the null hypothesis holds."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from simstudy import checks
from simstudy.engine.study.design import Cell
from simstudy.engine.study.values import digest
from simstudy.errors import SettingError


def null_partners(cells: Sequence[Cell], given: Any, labels: Collection[str]) -> dict[str, str]:
    """By cell id, that of the cell with the null's values and otherwise the same factors.

    Labels are not compared, nor are factors that the null cell does not have. Of a list of nulls,
    the first gives the partners, and the cells of the others are their own.
    """
    listed = given if isinstance(given, list) else [given]
    if not all(isinstance(each, Mapping) and each for each in listed):
        raise checks.refuse("null_cells", given, "a map such as {delta: 0}, or a list of them")
    null, *others = listed
    partners = {cell.id: cell.id for other in others for cell in _cells_with(other, cells)}
    # By the factors that a null cell is compared on, then by their values.
    nulls: dict[tuple[str, ...], dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in _cells_with(null, cells):
        compared = tuple(sorted(cell.factors.keys() - null.keys() - set(labels)))
        nulls[compared][_values(cell.factors, compared)].append(cell)
    for cell in [cell for cell in cells if cell.id not in partners]:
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


def _cells_with(null: Mapping[str, Any], cells: Sequence[Cell]) -> list[Cell]:
    factors = dict.fromkeys(name for cell in cells for name in cell.factors)
    for name in null:
        checks.choice("null_cells", name, factors)
    wanted = _values(null, list(null))
    found = [cell for cell in cells if _values(cell.factors, list(null)) == wanted]
    if not found:
        raise checks.refuse("null_cells", null, "one value of each factor, which some cell has")
    return found


def _values(factors: Mapping[str, Any], names: Sequence[str]) -> str:
    return digest([factors.get(name) for name in names])
