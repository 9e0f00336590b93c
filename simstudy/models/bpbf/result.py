"""A series cut at its breaks, with an ARMA model of each segment, and its forecasts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures import kinds
from simstudy.models import arma, diagnostics, mixture
from simstudy.models.bootstrap.blocks import Bootstrap
from simstudy.models.bpbf.predictive import Predictive, mixture_forecast, mixture_paths, next_value
from simstudy.models.bpbf.resampling import bootstrap_em
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import Gaussian
from simstudy.models.common.series import Seed, as_generator, future_inputs
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True, repr=False)
class BPBFFit(Fit):
    """A series cut at its breaks, with an ARMA model of each segment and all that a `Fit` has.

    Segments are numbered in time order. Standard errors take the dates and orders as known.

    Attributes
    ----------
    breaks : tuple of int
        The last position, from 1, of each segment but the final one.
    segments : tuple of ARMAFit
        Each segment's model.
    noise : MixtureFit or None
        A normal mixture fitted to the joined residuals. Its components are not the segments.
    bootstraps : mapping
        The block bootstrap of each short segment's estimates, by segment.
    interval : {"last", "mixture"}
        Whether forecasts come from the last regime or from all of them.
    trend : bool
        Whether the Chow test regresses on time.
    """

    breaks: tuple[int, ...]
    segments: tuple[arma.ARMAFit, ...] = field(repr=False)
    noise: mixture.MixtureFit | None = field(repr=False)
    bootstraps: Mapping[int, Bootstrap] = field(repr=False)
    interval: str
    trend: bool

    kind = kinds.PIECEWISE_ARMA
    _is_linear = True

    @property
    def bic_path(self) -> dict[int, float]:
        """The criterion by number of breaks, for those that were fitted."""
        if self.ranking is None:
            assert self.bic is not None
            return {len(self.breaks): self.bic}
        path: dict[int, float] = {}
        for model in sorted(self.ranking.models, key=lambda model: bool(model.passed_over)):
            path.setdefault(len(model.settings["breaks"]), model.score)
        return dict(sorted(path.items()))

    def details(self) -> dict[str, Any]:
        """Describe the structure that was found.

        Returns
        -------
        dict
            The dates, orders, criterion path, residual mixture and bootstrap results.
        """
        details: dict[str, Any] = {
            **self._break_details(self.breaks),
            "orders": [[part.p, part.q] for part in self.segments],
            "bic_path": {str(count): value for count, value in self.bic_path.items()},
        }
        if self.noise is not None:
            details["residual_mixture"] = dict(self.noise.params)
        for index, result in self.bootstraps.items():
            for key, values in (("bootstrap_se", result.se), ("bootstrap_bias", result.bias)):
                details.setdefault(key, {}).update(suffixed(values, index))
        return details

    def estimates(self, level: float = 0.95) -> dict[str, Any]:
        """Give the fit in the form that a study scores.

        Parameters
        ----------
        level : float
            The probability of the intervals.

        Returns
        -------
        dict
            The estimates of any fit, with ``n_breaks`` and ``break1``, ...
        """
        dates = {f"break{number}": date for number, date in enumerate(self.breaks, 1)}
        return {**super().estimates(level), "n_breaks": len(dates), **dates}

    def tests(self) -> list[TestResult]:
        """Each segment's residual and unit-root tests, then tests across the segments.

        Returns
        -------
        list of TestResult
            Those of `diagnostics.segment_tests`, then Chow's, whose p-value is too small at
            estimated dates.
        """
        results = diagnostics.segment_tests(
            [part.residuals for part in self.segments],
            [part.p + part.q for part in self.segments],
            [part.y for part in self.segments],
        )
        if self.breaks:
            try:
                chow = diagnostics.chow(self.y, self.breaks, trend=self.trend)
            except DataError:
                return results
            results.append(chow._replace(name="Chow (assumes known dates and independent errors)"))
        return results

    def noise_bootstrap(
        self, *, draws: int = 500, length: float | None = None, rng: Seed = 0
    ) -> Bootstrap:
        """Bootstrap the residuals' mixture within EM (Lamichhane 2013, section 2.4.3).

        Parameters
        ----------
        draws : int
            The number of resamples, each drawn segment by segment.
        length : float, optional
            The mean length of their stationary blocks; None chooses it from the residuals.
        rng : int or Generator
            A seed or a generator.

        Returns
        -------
        Bootstrap
            The result of `bootstrap_em`.
        """
        if self.noise is None:
            raise checks.refuse("components", 0, "null or at least 1, for a mixture to bootstrap")
        ends = np.cumsum([len(part.residuals) for part in self.segments])[:-1].tolist()
        return bootstrap_em(
            self.residuals, self.noise.mixture, breaks=ends, length=length, draws=draws, rng=rng
        )

    def predictive(self, weights: Numbers | None = None) -> Predictive:
        """The next value's distribution if any past regime may return (Lamichhane's equation 32).

        Parameters
        ----------
        weights : list of float, optional
            The probability that each segment's regime governs the future: by default its share of
            the series.

        Returns
        -------
        Predictive
            A discrete distribution, with ``mean``, ``sd``, ``cdf(y)`` and
            ``quantile(probability)``.
        """
        return next_value(self.segments, self._weights(weights))

    @forecasts
    def forecast(
        self,
        steps: int = 1,
        *,
        level: float = 0.95,
        rng: Seed = 0,
        exog: ArrayLike | None = None,
        weights: Numbers | None = None,
    ) -> Forecast:
        """From the last regime alone, or from `predictive` if `interval` or `weights` ask for it.

        The last regime's interval allows for its k estimated coefficients on m points: it uses
        Student's t on m - k degrees of freedom, and a variance with that divisor.

        Parameters
        ----------
        steps : int
            The number of values to forecast.
        level : float
            The probability of the intervals.
        rng : int or Generator
            A seed or a generator.
        exog : None
            Refused if given: the model has no inputs.
        weights : list of float, optional
            The probability that each segment's regime governs the future: by default its share of
            the series.

        Returns
        -------
        Forecast
            Means, standard errors and intervals.
        """
        steps, level = check_horizon(steps, level)
        future_inputs(exog, steps, 0)
        if self.interval == "mixture" or weights is not None:
            shares = self._weights(weights)
            return mixture_forecast(self.segments, shares, steps, level, as_generator(rng))
        last, freedom = self.segments[-1], self._freedom
        plain = last.forecast(steps)
        se = plain.se * math.sqrt(last.n / freedom)
        return Forecast.student(plain.mean, se, freedom, level)

    @property
    def _freedom(self) -> int:
        last = self.segments[-1]
        return last.n - last.p - last.q - 1

    def _joint(
        self,
        steps: int,
        rng: np.random.Generator,
        exog: ArrayLike | None,
        weights: Numbers | None = None,
    ) -> Gaussian | FloatArray:
        if self.interval == "mixture" or weights is not None:
            return mixture_paths(self.segments, self._weights(weights), steps, rng)
        last = self.segments[-1]
        covariance = last._joint(steps, rng, None).covariance
        return Gaussian(covariance * last.n / self._freedom, self._freedom)

    def _concerns(self) -> list[Concern]:
        return [
            concern._replace(text=f"Segment {index}: {concern.text}")
            for index, part in enumerate(self.segments)
            for concern in part._concerns()
        ]

    def _fitted_lags(self) -> int:
        return max(part.p for part in self.segments) + max(part.q for part in self.segments)

    def _fitted(self) -> FloatArray:
        return np.concatenate([part.fitted for part in self.segments])

    def _weights(self, weights: Numbers | None) -> tuple[float, ...]:
        if weights is None:
            return tuple(part.n / self.n for part in self.segments)
        return checks.probabilities("weights", weights, len(self.segments))


def suffixed(values: Mapping[str, float], index: int) -> dict[str, float]:
    """The values under names that end in a segment's number."""
    return {f"{name}_{index}": value for name, value in values.items()}
