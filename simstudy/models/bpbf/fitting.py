"""Breakpoint bootstrap filtering: ARMA models between breaks, and forecasts from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.measures import kinds
from simstudy.models import arma, diagnostics, mixture
from simstudy.models.bootstrap import run
from simstudy.models.bootstrap.blocks import Bootstrap
from simstudy.models.bpbf import partition
from simstudy.models.bpbf.predictive import Predictive, mixture_forecast, mixture_paths, next_value
from simstudy.models.bpbf.resampling import bootstrap_em
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import fits_series, forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import Gaussian
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.selection import RankedModel, Ranking, rank_models
from simstudy.models.common.series import Seed, as_generator, as_series, future_inputs
from simstudy.models.common.settings import segment_share, whole_or_none
from simstudy.protocols import FloatArray, Status

INTERVALS = ("last", "mixture")
MAX_COMPONENTS, MAX_DRAWS = 10, 100_000


@dataclass(frozen=True, kw_only=True, repr=False)
class BPBFFit(Fit):
    """Segments are numbered in time order. Standard errors take the dates and orders as known.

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
                details.setdefault(key, {}).update(_suffixed(values, index))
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
        self, steps: int, rng: np.random.Generator, exog: Any, weights: Any = None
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

    def _weights(self, weights: Any) -> tuple[float, ...]:
        if weights is None:
            return tuple(part.n / self.n for part in self.segments)
        return checks.probabilities("weights", weights, len(self.segments))


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    n_breaks: int | None = None,
    max_breaks: int = 3,
    breaks: Numbers | None = None,
    trend: bool | None = None,
    min_fraction: float = 0.2,
    criterion: str = "bic",
    max_p: int = 3,
    max_q: int = 2,
    search: str = "quick",
    boundary: bool = False,
    interval: str = "last",
    components: int | None = None,
    short: int = 30,
    draws: int = 500,
    block_length: float | None = None,
    rng: Seed = 0,
) -> BPBFFit:
    """Find breaks, fit an ARMA model to each segment, and describe the joined residuals.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    n_breaks : int, optional
        The number of breaks. None keeps the number with the lowest sum of the segments' BICs plus 2
        log n for each break.
    max_breaks : int
        The most breaks tried.
    breaks : list of int, optional
        Known dates in place of the search: the last position, from 1, of each segment but the final
        one.
    trend : bool, optional
        Whether the Bai-Perron regression that proposes the dates includes time. None tries both.
    min_fraction : float
        The shortest searched segment, as a share of n; never under 8 points.
    criterion : str
        What chooses each segment's order, as in `arma.fit`.
    max_p : int
        The largest AR order tried.
    max_q : int
        The largest MA order tried.
    search : str
        How thoroughly each likelihood is maximised, as in `arma.fit`.
    boundary : bool
        Whether an order whose fit lies on the boundary may be chosen, as in `arma.fit`.
    interval : {"last", "mixture"}
        Whether forecasts come from the last regime or from all of them.
    components : int, optional
        The size of the residuals' normal mixture. None chooses up to 3, and 0 fits none.
    short : int
        Segments of at most this many points get a stationary bootstrap of their estimates.
    draws : int
        The number of resamples in that bootstrap.
    block_length : float, optional
        Its mean block length; None chooses it from the segment.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    BPBFFit
        The dates and each segment's model, with parameters such as ``phi1_0`` and ``mean_1``.

    References
    ----------
    Lamichhane (2013), with its choice of breaks, its weights and its intervals corrected.

    Examples
    --------
    >>> from simstudy.models import bpbf, breaks
    >>> y = breaks.simulate(1, 120, levels=[0, 8])
    >>> bpbf.fit(y, max_breaks=1, max_p=1, max_q=0, components=0).breaks
    (60,)
    """
    y = as_series(y, 4, needed_for="breakpoint bootstrap filtering")
    trend = None if trend is None else checks.flag("trend", trend)
    min_fraction = segment_share(min_fraction)
    max_breaks = checks.whole("max_breaks", max_breaks)
    n_breaks = whole_or_none("n_breaks", n_breaks)
    interval = checks.choice("interval", interval, INTERVALS)
    if components is not None:
        components = checks.whole("components", components, 0, MAX_COMPONENTS)
    short = checks.whole("short", short)
    draws = checks.whole("draws", draws, 2, MAX_DRAWS)
    if block_length is not None:
        block_length = checks.number("block_length", block_length, 1, ends=True)
    generator = as_generator(rng)

    if breaks is None:
        candidates = partition.candidate_dates(y, trend, min_fraction, n_breaks, max_breaks)
    else:
        candidates = [partition.given_dates(breaks, len(y))]
        if n_breaks not in (None, len(candidates[0])):
            raise checks.refuse("n_breaks", n_breaks, "null, or the number of dates in breaks")
    selection = {"criterion": criterion, "max_p": max_p, "max_q": max_q, "search": search}
    selection["boundary"] = boundary
    partitions, problems = partition.fit_partitions(y, candidates, selection)
    partitions.sort(key=lambda each: (each.status != Status.OK, each.bic))
    best = partitions[0]
    notes = [f"A candidate partition was left out. {problem}" for problem in problems]

    params: dict[str, float] = {}
    se: dict[str, float] = {}
    bootstraps = {}
    for index, part in enumerate(best.parts):
        params |= _suffixed(part.params, index)
        se |= _suffixed(part.se, index)
        if part.n <= short:
            try:
                bootstraps[index] = _bootstrap(part, draws, block_length, generator)
                failed = sum(bootstraps[index].failures.values())
                outcome = f"compare its bootstrap results ({failed} of {draws} refits failed)."
            except FitError as error:
                outcome = f"its bootstrap failed too. {error}"
            notes.append(
                f"Segment {index} has only {part.n} points, so its standard errors and intervals "
                f"are rough: {outcome}"
            )

    residuals, noise = np.concatenate([part.residuals for part in best.parts]), None
    if components != 0:
        noise = mixture.fit(residuals, components=components, max_components=3, rng=generator)
        # The mixture only describes the residuals, whose own concerns this fit states.
        doubts = [concern.text for concern in noise.concerns if concern.kind != "thin_regime"]
        notes += [f"Residual mixture: {note}" for note in noise.notes if note not in doubts]
    return BPBFFit(
        model=" then ".join(part.model for part in best.parts) + ", no break" * (not best.dates),
        y=y,
        params=params,
        se=se,
        residuals=residuals,
        states=np.repeat(np.arange(len(best.parts)), [part.n for part in best.parts]),
        status=best.status,
        loglik=sum(part.loglik for part in best.parts),
        rss=float(residuals @ residuals),
        bic=best.bic,
        notes=tuple(notes),
        breaks=best.dates,
        segments=best.parts,
        ranking=_ranking(partitions) if len(candidates) > 1 else None,
        noise=noise,
        bootstraps=bootstraps,
        interval=interval,
        trend=bool(trend),
    )


def _ranking(partitions: list[partition.Partition]) -> Ranking:
    """The partitions by their BIC, in which each date counts as two parameters."""
    models = []
    for each in partitions:
        segments = [part.ranking.best for part in each.parts if part.ranking]
        models.append(
            RankedModel(
                settings={"breaks": each.dates},
                loglik=sum(segment.loglik for segment in segments),
                n_params=sum(segment.n_params for segment in segments) + 2 * len(each.dates),
                points=sum(segment.points for segment in segments),
                score=each.bic,
                passed_over="" if each.status == Status.OK else each.status.reason,
            )
        )
    return rank_models("bic", models)


def _suffixed(values: Mapping[str, float], index: int) -> dict[str, float]:
    return {f"{name}_{index}": value for name, value in values.items()}


def _bootstrap(
    part: arma.ARMAFit, draws: int, length: float | None, rng: np.random.Generator
) -> Bootstrap:
    """Refit one segment's order to its resamples. Their mean is too biased to be an estimate."""
    if length is not None and length > part.n:
        raise checks.refuse("block_length", length, f"at most {part.n}, a short segment's length")

    def refit(resample: FloatArray) -> Mapping[str, float]:
        if np.array_equal(resample, part.y):
            return part.params
        model = arma.fit(resample, p=part.p, q=part.q, search="quick")
        if model.status != Status.OK:
            raise FitError(model.status.reason)
        return model.params

    return run(part.y, refit, length=length, draws=draws, rng=rng)
