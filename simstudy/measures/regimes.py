"""Renumbering fitted regimes so that each has the number of the true regime that it stands for.

An order is (R, K): fitted regime j of replicate r stands for true regime `order[r, j]`.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from simstudy import checks
from simstudy.measures.labels import assign
from simstudy.measures.numbered import (
    LAG,
    Numbered,
    Renaming,
    count_present,
    is_among,
    numbered,
    rows_by_value,
    stems_of,
)
from simstudy.measures.replicates import Replicates
from simstudy.protocols import FloatArray, IntArray, Regimes


class RegimeColumns:
    """One estimator's parameters of the regimes on a batch, beside the true ones.

    Attributes
    ----------
    names, true_names : the estimates and the truths that belong to regimes.
    count, true_count : (R,) the number of regimes that each replicate has values for.
    """

    def __init__(
        self, declared: Regimes, result: Replicates, truth: Mapping[str, FloatArray]
    ) -> None:
        self._declared, self._columns, self._truth = declared, result.columns, truth
        truths, estimates = tuple(truth), tuple(result.parameters())
        stems = stems_of(truths) if declared.parameters is None else declared.parameters
        stems = (*stems, *declared.contrasts)
        self.names = numbered(estimates, stems, truths)
        self.true_names = numbered(truths, stems, truths)
        self.count = count_present(self.names, result.columns, len(result))
        self.true_count = count_present(self.true_names, truth, len(result))
        self.moved = self._with_plain_contrasts(self.names, estimates)
        self._true_values = self._with_plain_contrasts(self.true_names, truths)

    def _with_plain_contrasts(
        self, names: Mapping[str, Numbered], among: tuple[str, ...]
    ) -> dict[str, Numbered]:
        """A contrast of two regimes needs no number."""
        plain = (name for name in among if is_among(name, self._declared.contrasts))
        return {name: Numbered(name, ()) for name in plain} | dict(names)

    def _changes_sign(self, each: Numbered) -> bool:
        return len(each.numbers) < 2 and is_among(each.stem, self._declared.contrasts)

    def check_contrasts(self) -> None:
        """Refuse a contrast against one of three regimes or more: no renaming can move it."""
        if self.true_count.max() > 2 and any(map(self._changes_sign, self._true_values.values())):
            accepted = "none with over two regimes: name each by both that it compares, as odds_0_2"
            raise checks.refuse("contrasts", list(self._declared.contrasts), accepted)

    def nearest_order(self, rows: IntArray, size: int) -> IntArray:
        """The order that brings the estimates nearest to the truth, in summed squares.

        Each parameter is measured in the range of its estimates and truths, so that its units do
        not matter, and one that is nearly the same in all regimes has little say.
        """
        found = self._by_regime(self.moved, self._columns, self.count, rows, size)
        true = self._by_regime(self._true_values, self._truth, self.true_count, rows, size)
        cost = np.zeros((len(rows), size, size))
        # In sorted order, so that the sum does not depend on which columns the batch met first.
        for key in sorted(found.keys() & true.keys()):
            estimates, truths = found[key][:, :, None], true[key][:, None, :]
            if key[2]:
                estimates = estimates * (2 * np.eye(size) - 1)
            both = np.concatenate([estimates.reshape(len(rows), -1), true[key]], axis=1)
            with np.errstate(all="ignore"):
                span = np.fmax.reduce(both, axis=1) - np.fmin.reduce(both, axis=1)
                cost += np.nan_to_num(((estimates - truths) / span[:, None, None]) ** 2)
        return assign(cost)

    def _by_regime(
        self,
        names: Mapping[str, Numbered],
        values: Mapping[str, FloatArray],
        count: IntArray,
        rows: IntArray,
        size: int,
    ) -> dict[tuple[str, bool, bool], FloatArray]:
        """(rows, size) by stem, whether it links two regimes, and whether it is a contrast.

        Links and contrasts are left out unless there are two regimes, when the place of one
        regime settles that of the other.
        """
        tables: dict[tuple[str, bool, bool], FloatArray]
        tables = defaultdict(lambda: np.full((len(rows), size), np.nan))
        for name, each in names.items():
            links, contrast = len(set(each.numbers)) > 1, self._changes_sign(each)
            regime = each.numbers[0] if each.numbers else 0
            if regime < size and (size == 2 or not (links or contrast)):
                tables[each.stem, links, contrast][:, regime] = values[name][rows]
        exists = np.arange(size) < count[rows, None]
        for (stem, _, _), table in tables.items():
            if LAG.fullmatch(stem):
                table[np.isnan(table) & exists & ~np.isnan(table).all(axis=1, keepdims=True)] = 0
        return tables

    def renumber(self, rows: IntArray, orders: IntArray) -> list[str]:
        """Apply the orders to these rows. Returns the names that the regimes' estimates get."""
        size = orders.shape[1]
        moved = {k: each for k, each in self.moved.items() if max(each.numbers, default=0) < size}
        labels = [name for name in self._declared.labels if name in self._columns]
        renaming, targets = Renaming(self._columns, moved, rows), dict.fromkeys(labels)
        for order, chosen in rows_by_value(orders, rows):
            swapped = size > 1 and order[0] > order[1]
            for name, each in moved.items():
                target = each.name(order[number] for number in each.numbers)
                renaming.move(name, target, chosen, swapped and self._changes_sign(each))
                targets[target] = None
        for name in labels:
            values = self._columns[name] = self._columns[name].copy()
            is_label = values[rows, None] == np.arange(size)
            renamed = (is_label * orders).sum(axis=1)
            values[rows] = np.where(is_label.any(axis=1), renamed, values[rows])
        return [*targets, *self._fill_lags(renaming, rows, orders)]

    def _fill_lags(self, renaming: Renaming, rows: IntArray, orders: IntArray) -> list[str]:
        """A true lag that only other regimes of the fit have is estimated as 0."""
        filled = []
        fitted = np.argsort(orders, axis=1) < self.count[rows, None]
        for name, each in self.true_names.items():
            if LAG.fullmatch(each.stem) and each.numbers[0] < orders.shape[1]:
                others = [each.name([number]) for number in range(orders.shape[1])]
                given = [self._columns[other][rows] for other in others if other in self._columns]
                if given:
                    lacking = np.isnan(renaming.column(name)[rows]) & fitted[:, each.numbers[0]]
                    lacking &= ~np.isnan(given).all(axis=0) & ~np.isnan(self._truth[name][rows])
                    renaming.column(name)[rows[lacking]] = 0
                    filled.append(name)
        return filled
