"""The choices that a summary depends on, besides the replicates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simstudy import checks
from simstudy.measures import columns
from simstudy.measures.own import OwnMeasure

DEFAULT_ALPHA = (0.05,)
MOST_PROBABILITIES = 200
_SMALLEST_PROBABILITY = 1e-9


@dataclass(frozen=True)
class Scoring:
    """How replicates become a summary. The attributes are the study's of the same names."""

    reference: str
    level: float
    trim: float
    quantiles: tuple[float, ...] = ()
    alpha: tuple[float, ...] = DEFAULT_ALPHA
    measures: Mapping[str, OwnMeasure] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checked = {
            "level": checks.number("level", self.level, 0, 1),
            "trim": checks.number("trim", self.trim, 0, 0.49, ends=True),
            "quantiles": _probabilities("quantiles", self.quantiles),
            "alpha": _probabilities("alpha", self.alpha),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        taken = {"cell", "replicate", columns.NULL, *columns.COLUMNS}
        for name in self.measures:
            wanted = {*columns.with_mcse([str(name)]), columns.own_count(name)}
            if (
                not (isinstance(name, str) and name)
                or columns.probability_of(name)
                or wanted & taken
            ):
                raise checks.refuse("measures", name, "a name that no column of the summary has")
            taken |= wanted

    def further_choices(self) -> dict[str, Any]:
        """Beyond reference, level and trim: as plain values, those that are not the default."""
        choices = {
            "quantiles": list(self.quantiles),
            "alpha": [list(self.alpha)] if self.alpha != DEFAULT_ALPHA else None,
            "measures": {name: each.behaviour for name, each in self.measures.items()},
        }
        return {name: choice for name, choice in choices.items() if choice}

    @property
    def added_measures(self) -> list[str]:
        """The measures that these choices add to those of every summary."""
        return [
            *(columns.at_probability(columns.QUANTILE, each) for each in self.quantiles),
            *(columns.at_probability(columns.REJECT, each) for each in self.alpha),
            *self.measures,
        ]

    @cached_property
    def columns(self) -> dict[str, type]:
        """The type of each column that a cell's replicates give, in the summary's order."""
        return {
            **columns.COLUMNS,
            **dict.fromkeys(columns.with_mcse(self.added_measures), float),
            **dict.fromkeys(map(columns.own_count, self.measures), int),
        }


def _probabilities(name: str, given: Any) -> tuple[float, ...]:
    """One probability or a list of them, as a tuple in rising order."""
    values = () if given is None else checks.numbers(name, given)
    inside = all(_SMALLEST_PROBABILITY <= value <= 1 - _SMALLEST_PROBABILITY for value in values)
    if not inside or len(values) > MOST_PROBABILITIES:
        accepted = f"at most {MOST_PROBABILITIES} probabilities above 0 and below 1, such as 0.05"
        raise checks.refuse(name, given, accepted)
    # Rounded, so that 1 - 0.95 names the column that 0.05 does.
    return tuple(sorted({round(value, 12) for value in values}))
