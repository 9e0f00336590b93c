"""The record that every Markov-switching fit returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.measures import kinds
from simstudy.models.common import concerns
from simstudy.models.common.concerns import TRIAL_PATHS, TRIAL_STEPS, Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.fit import Fit
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.series import Seed, as_generator, future_inputs
from simstudy.models.common.stationarity import is_stationary
from simstudy.models.markov.forecast import forecast, futures
from simstudy.models.markov.model import MarkovModel, Smoothing
from simstudy.protocols import FloatArray, IntArray, Status


@dataclass(frozen=True, kw_only=True, repr=False)
class MarkovFit(Fit):
    """A fitted Markov-switching autoregression, with everything that a `Fit` has.

    Its arrays cover the last m = n - p points, and its ``residuals`` are one-step prediction
    errors.

    Attributes
    ----------
    parameters : MarkovModel
        The estimates as arrays, ready to be applied to another series.
    smoothing : Smoothing
        The regimes' probabilities and the one-step predictions at the estimates.
    iterations : int
        The steps of the search that won.
    exog : ndarray or None
        (n, k) the inputs of the transitions, if there are any.
    """

    parameters: MarkovModel = field(repr=False)
    smoothing: Smoothing = field(repr=False)
    iterations: int
    exog: FloatArray | None = field(default=None, repr=False)

    @property
    def kind(self) -> str:
        """The kind of model, which tells a study what the parameters mean."""
        return kinds.switching(self.parameters.form)

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return self.parameters.regimes

    @property
    def p(self) -> int:
        """The number of lags."""
        return self.parameters.p

    @property
    def transition(self) -> FloatArray:
        """(K, K) from row to column; the average over time if the transitions are logistic."""
        return self.parameters.transition

    @property
    def ergodic(self) -> FloatArray:
        """(K,) the long-run share of time in each regime."""
        return self.parameters.ergodic

    @property
    def filtered(self) -> FloatArray:
        """(m, K) regime probabilities given the data up to each point."""
        return self.smoothing.filtered

    @property
    def smoothed(self) -> FloatArray:
        """(m, K) regime probabilities given all the data."""
        return self.smoothing.smoothed

    @property
    def candidates(self) -> dict[tuple[int, int], float | None]:
        """From `ranking`, the BIC of each (regimes, p); None if a regime emptied or collapsed."""
        models = () if self.ranking is None else self.ranking.models
        found = {}
        for model in sorted(models, key=lambda m: (m.settings["p"], m.settings["regimes"])):
            improper = bool(model.passed_over) and model.score == np.inf
            size = model.settings["regimes"], model.settings["p"]
            found[size] = None if improper else model.score_by("bic")
        return found

    @cached_property
    def path(self) -> IntArray:
        """(m,) the Viterbi path. `fit`'s `states` are each point's likeliest regime on its own."""
        return self.parameters.viterbi(self.y, self.exog).states

    def details(self) -> dict[str, Any]:
        """The fit's own results.

        Returns
        -------
        dict
            The model's size, the last regime probabilities, any ``candidates``, and for a constant
            chain its ``transition``, ``ergodic`` shares and mean ``durations``.
        """
        details: dict[str, Any] = {
            "regimes": self.regimes,
            "p": self.p,
            "form": self.parameters.form,
            "iterations": self.iterations,
            "last_probabilities": self.filtered[-1].tolist(),
        }
        if self.parameters.logits is None and self.regimes > 1:
            lengths = self.parameters.durations.tolist()
            details["transition"] = self.transition.tolist()
            details["ergodic"] = self.ergodic.tolist()
            details["durations"] = [length if length < np.inf else None for length in lengths]
        if self.candidates:
            details["candidates"] = [
                {"regimes": regimes, "p": p, "bic": bic}
                for (regimes, p), bic in self.candidates.items()
            ]
        return details

    def estimates(self, level: float = 0.95) -> dict[str, Any]:
        """The fit in the form that an estimator returns to a study.

        Parameters
        ----------
        level : float
            Unused, since this family's intervals follow from its standard errors.

        Returns
        -------
        dict
            As for any fit, with ``regimes``, ``p`` and ``stay``, the mean probability of staying.
        """
        stay = float(np.diag(self.transition).mean())
        return {**super().estimates(level), "stay": stay, "regimes": self.regimes, "p": self.p}

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Forecast, allowing for future switches but taking the parameters as known.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 100,000.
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
            The intervals are quantiles of up to 20,000 simulated futures. The means and standard
            deviations are exact, except beyond the first step of a model with ``feedback``.
        """
        return self._forecast(steps, level, rng, exog)

    def _forecast(self, steps: int, level: float, rng: Seed, exog: ArrayLike | None) -> Forecast:
        """`forecast` without its notices, for the families that forecast through this one."""
        steps, level = check_horizon(steps, level)
        inputs, last = self._inputs(steps, exog), self.smoothing.last
        return forecast(self.parameters, self.y, last, inputs, level, as_generator(rng))

    def _inputs(self, steps: int, exog: ArrayLike | None) -> FloatArray:
        """(steps, k): the inputs before each step."""
        inputs = np.empty((steps, self.parameters.n_exog))
        inputs[1:] = future_inputs(exog, steps, self.parameters.n_exog, lag=1)
        if self.exog is not None:
            inputs[0] = self.exog[-1]
        return inputs

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> FloatArray:
        return futures(self.parameters, self.y, self.smoothing.last, self._inputs(steps, exog), rng)

    def _concerns(self) -> list[Concern]:
        found = [concerns.EXPLOSIVE] if self._is_unstable() else []
        if self.status == Status.OK:
            found += concerns.thin_regimes(self.params, self.smoothed.argmax(axis=1), self.p)
        return found + (concerns.weak_separation(self.smoothed) if self.se else [])

    def _is_unstable(self) -> bool:
        """Whether simulated futures leave the data far behind.

        The roots cannot tell, since an explosive regime is harmless if the series soon leaves it.
        """
        model = self.parameters
        if np.abs(model.phi).sum(axis=1).max() < 1:
            return False  # Every regime is a contraction.
        if not (model.phi != model.phi[0]).any():
            return not is_stationary(model.phi[0])
        inputs = np.empty((TRIAL_STEPS, 0))
        if self.exog is not None:
            inputs = self.exog.take(np.arange(-TRIAL_STEPS, 0), axis=0, mode="wrap")
        last, rng = self.smoothing.last, np.random.default_rng(0)
        return concerns.diverge(futures(model, self.y, last, inputs, rng, TRIAL_PATHS), self.y)

    def _fitted_lags(self) -> int:
        return self.p

    def _probabilities(self) -> FloatArray:
        return self.smoothed


def results_at(model: MarkovModel, y: FloatArray, exog: FloatArray | None = None) -> dict[str, Any]:
    """The fields of a `MarkovFit` that follow from its parameters."""
    smoothing = model.smooth(y, exog)
    return {
        "y": y,
        "exog": exog,
        "parameters": model,
        "smoothing": smoothing,
        "loglik": smoothing.loglik,
        "residuals": y[model.p :] - smoothing.fitted,
        "states": smoothing.smoothed.argmax(axis=1),
    }
