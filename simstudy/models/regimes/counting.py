"""Olteanu's method on one window, and the rules that read a count from it."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models.common.regression import least_squares
from simstudy.models.common.settings import store
from simstudy.models.compiler.steering import WIDTH
from simstudy.models.regimes import som
from simstudy.models.regimes.merging import Tree, merge_cells
from simstudy.models.regimes.window import (
    Window,
    one_regime_windows,
    require_noise,
    with_constant,
)
from simstudy.protocols import FloatArray

MAX_DRAWS = 100_000
LARGEST_DEFAULT_SIDE = 9
#: Simulated series are mapped together only while their rows and steps are at most so many numbers.
_NUMBERS_AT_ONCE = 10_000_000


class Count(NamedTuple):
    """A map with its merges, and what they say.

    Attributes
    ----------
    map : Map
        The trained map.
    tree : Tree
        The merges of its cells.
    by_jump : int
        The number of classes whose loss raises the SSE by the largest share; at least 2.
    null_jumps : ndarray
        (draws,) the rise from two classes to one in series with one regime.
    p_value : float or None
        That of the observed rise among those; None without a bootstrap.
    regimes : int
        1 if that rise is not significant, and otherwise `by_jump`.
    """

    map: som.Map
    tree: Tree
    by_jump: int
    null_jumps: FloatArray
    p_value: float | None
    regimes: int


@dataclass(frozen=True, kw_only=True)
class Method:
    """The settings of the map, the merging and the test. `fit` describes them."""

    side: int | None = None
    steps: int | None = None
    neighbours: bool = False
    max_regimes: int = 8
    draws: int = 99
    alpha: float = 0.05
    errors: str = "resampled"

    def __post_init__(self) -> None:
        clean: dict[str, float] = {
            "max_regimes": checks.whole("max_regimes", self.max_regimes, 2, som.MAX_SIDE**2),
            "draws": checks.whole("draws", self.draws, 0, MAX_DRAWS),
            "alpha": checks.number("alpha", self.alpha, 0, 1),
        }
        if self.side is not None:
            clean["side"] = checks.whole("side", self.side, 2, som.MAX_SIDE)
        store(self, **clean)
        som.check_steps(self.steps, 0)
        checks.flag("neighbours", self.neighbours)
        checks.choice("errors", self.errors, ("normal", "resampled"))
        if self.draws and 1 / (self.draws + 1) > self.alpha:
            fewest = math.ceil(1 / self.alpha) - 1
            accepted = f"0 for no test, or at least {fewest} to reject at alpha={self.alpha:g}"
            raise checks.refuse("draws", self.draws, accepted)

    def count(self, window: Window, rng: np.random.Generator) -> Count:
        """Train the map, merge its cells and test the last merge.

        Parameters
        ----------
        window : Window
            The standardised rows of one series.
        rng : Generator
            The source of the maps' random rows and of the simulated series.

        Returns
        -------
        Count
            The map, its merges, the test and the count.
        """
        size, width = window.rows.shape
        require_noise(least_squares(with_constant(window.rows), window.rows[:, -1]).rss, size)
        # The paper's rule: about five points in a cell for each coefficient.
        side = self.side or min(
            max(math.ceil(math.sqrt(size / 5 / width)), 2), LARGEST_DEFAULT_SIDE
        )
        steps = som.check_steps(self.steps, size)
        trained = som.train(window.rows, som.draw_picks(rng, size, side, steps), side)
        tree = merge_cells(window.rows, trained.cells, side, self.neighbours)
        if len(tree.leaves) < 2:
            raise FitError(
                f"Fewer than two cells of the {side} x {side} map hold the {width} points that a "
                "regression needs: use a smaller side or p, or look for outliers."
            )
        by_jump = 2 + int(tree.jumps[: self.max_regimes - 1].argmax())
        if not self.draws:
            return Count(trained, tree, by_jump, np.empty(0), None, by_jump)
        jumps = self._null_jumps(window, side, steps, rng)
        p_value = (1 + int((jumps >= tree.jumps[0]).sum())) / (1 + self.draws)
        return Count(
            trained, tree, by_jump, jumps, p_value, by_jump if p_value <= self.alpha else 1
        )

    def _null_jumps(
        self, window: Window, side: int, steps: int, rng: np.random.Generator
    ) -> FloatArray:
        """The rise from two classes to one in each of `draws` series that have one regime."""
        nulls = one_regime_windows(window, self.draws, self.errors == "resampled", rng)
        at_once = min(max(_NUMBERS_AT_ONCE // (window.rows.size + steps), 1), WIDTH)
        jumps: list[float] = []
        while len(jumps) < self.draws:
            data, picks = [], []
            for rows in islice(nulls, at_once):
                data.append(rows)
                picks.append(som.draw_picks(rng, len(rows), side, steps))
            for rows, cells in zip(data, som.cells_of_each(data, picks, side), strict=True):
                tree = merge_cells(rows, cells, side, self.neighbours)
                # A map with nothing to merge counts against rejecting.
                jumps.append(tree.jumps[0] if len(tree.leaves) > 1 else math.inf)
        return np.array(jumps)
