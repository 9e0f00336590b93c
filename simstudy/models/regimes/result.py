"""A count of regimes, with the map and the merges behind it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.measures import kinds
from simstudy.models import markov
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.series import (
    Seed,
    as_generator,
)
from simstudy.models.markov.selection import Selection
from simstudy.models.regimes.merging import Tree
from simstudy.models.regimes.som import Map
from simstudy.protocols import FloatArray, IntArray


@dataclass(frozen=True, kw_only=True, repr=False)
class RegimeCountFit(Fit):
    """The regimes that Olteanu's method finds, numbered by the rising mean of their points.

    Attributes
    ----------
    regimes : int
        The count, and the number of regressions in `params`.
    by_jump : int
        The count at the largest relative rise in squared error, which is never 1.
    p : int
        The number of lags.
    p_value : float or None
        That of the bootstrap test of one regime, if it was run.
    null_jumps : ndarray
        The rise from two classes to one in each simulated series, (draws,).
    selection : Selection or None
        The count by Markov-switching BIC, if it was run.
    rows : ndarray
        What the map saw: standardised lags, inputs and response, (n - p, p + k + 1).
    map : Map
        The trained map.
    tree : Tree
        The merges. Its ``sse``, in the units of y, and ``jumps`` are the error curve.
    """

    regimes: int
    by_jump: int
    p: int
    p_value: float | None
    null_jumps: FloatArray = field(repr=False)
    selection: Selection | None = field(repr=False)
    rows: FloatArray = field(repr=False)
    map: Map = field(repr=False)
    tree: Tree = field(repr=False)

    kind = kinds.SWITCHING_INTERCEPT

    def classes(self, count: int | None = None) -> tuple[IntArray, IntArray]:
        """Cut the tree of merges into classes.

        Parameters
        ----------
        count : int, optional
            The number of classes: by default `regimes`.

        Returns
        -------
        tuple of ndarray
            The class of each cell of the map (-1 if it was left out), and of each row.
        """
        count = self.regimes if count is None else count
        count = checks.whole("count", count, 1, len(self.tree.leaves))
        return self.tree.classes(count, self.map, self.rows)

    def details(self) -> dict[str, Any]:
        """Describe the structure that was found.

        Returns
        -------
        dict
            Each rule's count, and the error curve up to eight classes.
        """
        details: dict[str, Any] = {"regimes": self.regimes, "regimes_by_jump": self.by_jump}
        if self.selection is not None:
            details["regimes_by_markov_bic"] = self.selection.regimes
            details["markov_bic"] = [
                b if b < math.inf else None for b in self.selection.bic.tolist()
            ]
        return details | {
            "p": self.p,
            "side": self.map.side,
            "cells_kept": len(self.tree.leaves),
            "sse": self.tree.sse[:8].tolist(),
            "jumps": self.tree.jumps[:7].tolist(),
        }

    def tests(self) -> list[TestResult]:
        """The bootstrap test, whose statistic is the relative rise from two classes to one.

        Returns
        -------
        list of TestResult
            That one test; empty if it was not run.
        """
        if self.p_value is None:
            return []
        return [TestResult("One regime (bootstrap)", float(self.tree.jumps[0]), self.p_value)]

    def estimates(self, level: float = 0.95) -> dict[str, Any]:
        """Give the fit in the form that a study scores.

        Parameters
        ----------
        level : float
            The probability of the intervals.

        Returns
        -------
        dict
            The regressions, with ``regimes`` and ``p``.
        """
        return {**super().estimates(level), "regimes": self.regimes, "p": self.p}

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Forecasts of the Markov-switching fit that starts from these classes, as in the paper.

        Parameters
        ----------
        steps : int
            The number of values to forecast.
        level : float
            The probability of the intervals.
        rng : int or Generator
            A seed or a generator.
        exog : None
            Refused if given: a count with inputs makes no forecasts.

        Returns
        -------
        Forecast
            Means, standard errors and intervals.
        """
        steps, level = check_horizon(steps, level)
        generator = as_generator(rng)
        return self._as_markov(generator)._forecast(steps, level, generator, exog)

    def _as_markov(self, rng: np.random.Generator) -> markov.MarkovFit:
        if self.rows.shape[1] > self.p + 1:
            raise SettingError("A regime count with exog makes no forecasts: leave out forecast.")
        return markov.fit(self.y, regimes=self.regimes, p=self.p, start=self.states, rng=rng)

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> FloatArray:
        return self._as_markov(rng)._joint(steps, rng, exog)

    def _concerns(self) -> list[Concern]:
        if self.regimes == 1:
            return []
        text = "The classes were chosen using y, so the standard errors are too small."
        return [Concern("standard_errors", text)]

    def _fitted_lags(self) -> int:
        return self.p
