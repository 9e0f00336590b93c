"""Breakpoint bootstrap filtering: ARMA models between breaks, and forecasts from them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models import arma, mixture
from simstudy.models.arma.grid import PURE_MA
from simstudy.models.bootstrap import run
from simstudy.models.bootstrap.blocks import Bootstrap
from simstudy.models.bpbf import partition
from simstudy.models.bpbf.result import BPBFFit, suffixed
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.selection import RankedModel, Ranking, rank_models
from simstudy.models.common.series import Seed, as_generator, as_series
from simstudy.models.common.settings import segment_share, whole_or_none
from simstudy.protocols import FloatArray, Status

INTERVALS = ("last", "mixture")
MAX_COMPONENTS, MAX_DRAWS = 10, 100_000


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
    boundary: bool | str = PURE_MA,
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
    boundary : bool or str
        Whether a segment's model may have an MA root of modulus below 1.01, which always gets a
        concern. In a short segment a true root near the unit circle is often estimated on it, so
        the default ``pure_ma`` allows that in a model without AR terms.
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
    selection = {
        "criterion": criterion,
        "max_p": max_p,
        "max_q": max_q,
        "search": search,
        "boundary": boundary,
    }
    partitions, problems = partition.fit_partitions(y, candidates, selection)
    partitions.sort(key=lambda each: (each.status != Status.OK, each.bic))
    best = partitions[0]
    notes = [f"A candidate partition was left out. {problem}" for problem in problems]

    params: dict[str, float] = {}
    se: dict[str, float] = {}
    bootstraps = {}
    for index, part in enumerate(best.parts):
        params |= suffixed(part.params, index)
        se |= suffixed(part.se, index)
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
    models = " then ".join(part.model for part in best.parts)
    return BPBFFit(
        model=models if best.dates else f"{models}, no break",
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
