"""A fitted modified cluster-weighted model and its forecasts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models import markov
from simstudy.models.common import concerns
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.fit import Fit
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.series import Seed
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True, repr=False)
class MCWMFit(Fit):
    """A fitted modified cluster-weighted model, with everything that a `Fit` has.

    The states are numbered by the level of the series. With the thesis's methods, the ``residuals``
    are the states' errors weighted by their probabilities.

    Attributes
    ----------
    method : str
        The method, as `fit` names it.
    orders : tuple of int
        Each state's AR order.
    iterations : int
        The steps that the method took.
    probabilities : ndarray
        (m, K) the state probabilities of the last m points; 0 or 1 after k-means.
    next_probabilities : ndarray
        (K,) those of the point after the series.
    next_value : float
        The prediction of that point.
    adjusted : ndarray or None
        (n,) the series less its shocks, or None if it was fitted as it is.
    """

    method: str
    orders: tuple[int, ...]
    iterations: int
    probabilities: FloatArray = field(repr=False)
    next_probabilities: FloatArray
    next_value: float
    adjusted: FloatArray | None = field(repr=False)
    _predictor: markov.MarkovFit = field(repr=False)

    kind = kinds.SWITCHING_INTERCEPT

    @property
    def next_state(self) -> int:
        """The likeliest state of the point after the series."""
        return int(self.next_probabilities.argmax())

    def details(self) -> dict[str, Any]:
        """The fit's own results.

        Returns
        -------
        dict
            The method, the model's size, and the predictions of the next value and its state.
        """
        return {
            "method": self.method,
            "regimes": len(self.orders),
            "orders": list(self.orders),
            "iterations": self.iterations,
            "next_value": self.next_value,
            "next_state": self.next_state,
            "next_probabilities": self.next_probabilities.tolist(),
        }

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Forecast, allowing for future switches but taking the parameters as known.

        Parameters
        ----------
        steps : int
            How many values to forecast. A fit with the shock adjustment forecasts only one.
        level : float
            The probability of each interval, between 0 and 1.
        rng : int or numpy.random.Generator
            The seed or generator of the simulated futures.
        exog : array_like, optional
            The next `steps` rows of the inputs, if the model has any. They act with a lag, so the
            last row may be left out.

        Returns
        -------
        Forecast
            The intervals are quantiles of simulated futures.
        """
        if self.adjusted is not None and check_horizon(steps, level)[0] > 1:
            accepted = "1, as shocks are predicted only one step ahead; for more, set adjust=false"
            raise checks.refuse("steps", steps, accepted)
        return self._predictor._forecast(steps, level, rng, exog)

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> FloatArray:
        return self._predictor._joint(steps, rng, exog)

    def _concerns(self) -> list[Concern]:
        if self.method == "ml":
            return self._predictor._concerns()
        found = concerns.thin_regimes(
            self.params, self.probabilities.argmax(axis=1), max(self.orders)
        )
        return [concerns.EXPLOSIVE, *found] if self._predictor._is_unstable() else found

    def _fitted_lags(self) -> int:
        return max(self.orders)

    def _probabilities(self) -> FloatArray:
        return self.probabilities
