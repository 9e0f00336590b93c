"""The best thresholds for each of many models, at one delay."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simstudy.errors import SettingError
from simstudy.models.threshold import kernels
from simstudy.models.threshold.pruning import promising_cuts
from simstudy.protocols import FloatArray, IntArray

#: Two or more thresholds take quadratic time, so above this many candidates a grid is refined.
EXHAUSTIVE_CUTS = 10_000
_COARSE_CUTS = 1_000
_MAX_SUMS = 250_000_000

#: The orders allowed in each regime, from low to high.
Plan = tuple[tuple[int, ...], ...]


class Graph(NamedTuple):
    """Models as paths, in the form `kernels.partition` takes. `depth` is each node's regimes.

    `triples` (models, 3) has the orders if every plan is one model of three regimes, which is when
    `promising_cuts` applies.
    """

    edges: IntArray
    inner: int
    depth: tuple[int, ...]
    p: int
    triples: IntArray | None


@lru_cache(maxsize=64)
def graph_of(plans: tuple[Plan, ...]) -> Graph:
    """A node for each plan, number of regimes so far and total number of lags.

    Models with the same total have the same penalty, so only the best of them need be kept.
    """
    regimes = len(plans[0])
    nodes, edges = [(0, -1, 0)], []
    for depth in range(regimes):
        targets: dict[tuple[int, int, int], list[tuple[int, int]]] = {}
        for source, (level, owner, lags) in enumerate(nodes):
            for index, plan in enumerate(plans):
                if level == depth and owner in (-1, index):
                    for order in plan[depth]:
                        key = (depth + 1, index, lags + order)
                        targets.setdefault(key, []).append((source, order))
        for key, steps in targets.items():
            edges += [(source, len(nodes), order) for source, order in steps]
            nodes.append(key)
    depths = tuple(node[0] for node in nodes)
    inner = sum(depths[target] < regimes for _, target, _ in edges)
    triples = None
    if regimes == 3 and all(len(choices) == 1 for plan in plans for choices in plan):
        triples = np.array(plans, dtype=np.int64).reshape(-1, 3)
    largest = max(order for _, _, order in edges)
    return Graph(np.array(edges, dtype=np.int64), inner, depths, largest, triples)


def smallest_regime(rows: int, trim: float, p: int) -> int:
    """The fewest rows a regime may have: its share, and more than it has coefficients."""
    return max(math.ceil(trim * rows - 1e-9), p + 2)


class Split(NamedTuple):
    """One model's optimum. `cuts` counts the rows up to each threshold; `rss` is standardised."""

    orders: tuple[int, ...]
    cuts: tuple[int, ...]
    rss: float


class SortedRows:
    """The last N points of a standardised series `y`, in the order of `z` (N,), with their cuts.

    A cut is allowed if it leaves `minimum` rows on each side, and parts values of z that are more
    than `tolerance` apart.
    """

    def __init__(self, y: FloatArray, z: FloatArray, tolerance: float, minimum: int) -> None:
        self.y, self.z, self.tolerance, self.minimum = y, z, tolerance, minimum
        self.rank = z.argsort()
        cuts = np.empty(len(self.z) + 1, dtype=np.int64)
        count = kernels.candidate_cuts(self.z, self.rank, tolerance, minimum, cuts)
        self.cuts = cuts[:count]

    def threshold(self, cut: int) -> float:
        """The largest value of z below a cut."""
        return self.z.item(self.rank.item(cut - 1))

    def restrict(self, thresholds: tuple[float, ...]) -> None:
        """Allow only the cuts that these thresholds make."""
        given = np.searchsorted(self.z[self.rank], np.add(thresholds, self.tolerance), side="right")
        inside = (given >= self.minimum) & (given <= len(self.z) - self.minimum)
        self.cuts = np.array([0, *np.unique(given[inside]), len(self.z)], dtype=np.int64)

    def sums(self, p: int, cuts: IntArray) -> FloatArray:
        """Running cross-products of the standardised rows at `cuts`."""
        entries = kernels.count_entries(p)
        if entries * len(cuts) > _MAX_SUMS:
            raise SettingError(
                f"Order {p} with {len(cuts):,} candidate thresholds needs over 2 GB: "
                "lower p or max_p, or use fewer points."
            )
        sums, columns = np.empty((entries, len(cuts))), np.empty((p + 2, len(self.z)))
        kernels.running_sums(self.y, self.rank, cuts, columns, sums)
        return sums

    def exhaustive(self, regimes: int) -> bool:
        """Whether `best` tries every combination of thresholds for so many regimes."""
        return regimes <= 2 or len(self.cuts) <= EXHAUSTIVE_CUTS

    def best(self, plans: tuple[Plan, ...], fewest: int) -> list[Split]:
        """The optimum of every model in `plans`, and of their leading parts from `fewest` regimes.

        A model is left out if no split gives it regimes that are large enough and of full rank.
        """
        if self.exhaustive(len(plans[0])):
            return self._solve(graph_of(plans), self.cuts, fewest)
        # A coarse grid, made complete around each optimum until the optima stay where they are.
        few = self.best(tuple(plan[:2] for plan in plans), fewest) if fewest <= 2 else []
        stride = len(self.cuts) // _COARSE_CUTS
        kept = np.zeros(len(self.cuts), dtype=bool)
        kept[::stride] = kept[[1, -2, -1]] = True
        while True:
            splits = self._solve(graph_of(plans), self.cuts[kept], max(fewest, 3))
            before = kept.sum()
            for at in np.searchsorted(self.cuts, [c for split in splits for c in split.cuts]):
                kept[max(at - 2 * stride, 0) : at + 2 * stride] = True
            if kept.sum() == before:
                return few + splits

    def least_rss(self, graph: Graph) -> FloatArray:
        """(nodes,): the RSS of each model of `graph` at its best cuts; infinite without a fit."""
        return self._partition(graph, self.cuts)[0][:, -1]

    def _partition(self, graph: Graph, cuts: IntArray) -> tuple[FloatArray, IntArray]:
        sums = self.sums(graph.p, cuts)
        if graph.triples is None:
            opens = np.ones(len(cuts), dtype=bool)
        else:
            opens = promising_cuts(sums, graph.p, cuts, self.minimum, graph.triples)
        work, block = kernels.block_arrays(graph.p)
        best = np.empty((len(graph.depth), len(cuts)))
        via = np.empty(best.shape, dtype=np.int64)
        kernels.partition(
            sums, cuts, self.minimum, graph.edges, graph.inner, opens, work, block, best, via
        )
        return best, via

    def _solve(self, graph: Graph, cuts: IntArray, fewest: int) -> list[Split]:
        best, via = self._partition(graph, cuts)
        splits, edges = [], graph.edges.tolist()
        # Follow each optimum back from the last cut to the empty model, node 0.
        for end, rss in enumerate(best[:, -1].tolist()):
            if graph.depth[end] >= fewest and rss < math.inf:
                node, at, orders, starts = end, len(cuts) - 1, [], []
                while node:
                    at, edge = divmod(via.item(node, at), len(edges))
                    node, _, order = edges[edge]
                    orders.append(order)
                    starts.append(cuts.item(at))
                splits.append(Split(tuple(orders[::-1]), tuple(starts[-2::-1]), rss))
        return splits

    def profile(
        self, below: int, above: int, orders: tuple[int, ...]
    ) -> tuple[IntArray, FloatArray]:
        """Each cut that can part the rows `below` to `above` in two, and their standardised RSS."""
        inside = (self.cuts >= below + self.minimum) & (self.cuts <= above - self.minimum)
        cuts = np.concatenate([[0, below], self.cuts[inside], [above, len(self.z)]])
        p, stop = max(orders), len(cuts) - 2
        sums = self.sums(p, cuts)
        rss = kernels.run_rss(sums, p, 1, 2, stop)[orders[0]]
        rss += kernels.run_rss(sums, p, stop, 2, stop)[orders[1]]
        usable = ~np.isnan(rss)
        return cuts[2:stop][usable], rss[usable]
