"""Olteanu's method on one window, and the rules that read a count from it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models.common.regression import least_squares
from simstudy.models.common.settings import store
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


class Count(NamedTuple):
    """A map with its merges, and what they say.

    Attributes
    ----------
    by_jump : the number of classes whose loss raises the SSE by the largest share; at least 2.
    null_jumps : (draws,) the rise from two classes to one in series with one regime.
    p_value : of the observed rise among those; None without a bootstrap.
    regimes : 1 if that rise is not significant, and otherwise `by_jump`.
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
        clean: dict[str, Any] = {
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
        rng : int or Generator
            A seed or a generator.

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

        def cluster(rows: FloatArray) -> tuple[som.Map, Tree]:
            trained = som.train(rows, side, steps, rng)
            return trained, merge_cells(rows, trained.cells, side, self.neighbours)

        trained, tree = cluster(window.rows)
        if len(tree.leaves) < 2:
            raise FitError(
                f"Fewer than two cells of the {side} x {side} map hold the {width} points that a "
                "regression needs: use a smaller side or p, or look for outliers."
            )
        by_jump = 2 + int(tree.jumps[: self.max_regimes - 1].argmax())
        if not self.draws:
            return Count(trained, tree, by_jump, np.empty(0), None, by_jump)
        nulls = one_regime_windows(window, self.draws, self.errors == "resampled", rng)
        # A map with nothing to merge counts against rejecting.
        jumps = np.array([next(iter(cluster(rows)[1].jumps), math.inf) for rows in nulls])
        p_value = (1 + int((jumps >= tree.jumps[0]).sum())) / (1 + self.draws)
        return Count(
            trained, tree, by_jump, jumps, p_value, by_jump if p_value <= self.alpha else 1
        )
