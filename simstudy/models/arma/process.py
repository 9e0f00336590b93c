"""Simulating ARMA series, whole or in pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.arma.preparation import MAX_DIFFERENCES
from simstudy.models.arma.segment import Segment
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.models.common.forecast import MAX_STEPS
from simstudy.models.common.meanings import process_meanings
from simstudy.models.common.process import ARMA_SEGMENTS, Generators, SeriesProcess, hold_out
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import MAX_POINTS, break_dates, store
from simstudy.protocols import Batch, FloatArray


def check_lengths(process: Any) -> None:
    """Check and store the `n` and `horizon` of a frozen process."""
    store(
        process,
        n=checks.whole("n", process.n, 1, MAX_POINTS),
        horizon=checks.whole("horizon", process.horizon, 1, MAX_STEPS),
    )


def kinds_of(law: Segment, differences: int = 0) -> tuple[str, ...]:
    """The kinds of model that a process with this one law is a case of."""
    if differences:
        return (kinds.integrated(differences),)
    return (kinds.ARMA, kinds.PIECEWISE_ARMA) if any(law.theta) else kinds.LINEAR


@dataclass(frozen=True)
class ARMA(SeriesProcess):
    """An ARMA or ARIMA model, as a process for studies.

    The series is stationary from its first point, and is then summed `d` times::

        y[t] = const + sum_i phi_i y[t-i] + e[t] + sum_j theta_j e[t-j]

    Parameters
    ----------
    n : int
        The length of the series.
    phi : float or list of float
        Stationary AR coefficients, lag 1 first.
    theta : float or list of float
        MA coefficients, lag 1 first, with a plus sign. If they are not invertible, the truth is the
        invertible model with the same autocovariances.
    const : float
        The intercept, which is not the mean.
    sigma : float
        The factor that multiplies the noise.
    noise : str, dict or callable
        A name such as ``t``, a mapping with ``kind``, or a function ``(rng, size)``. A normal
        mixture is drawn as given, so its mean adds to the process mean. With a function, ``mean``
        and ``sigma2`` have no truth.
    d : int
        How often the series is summed, up to 3.
    horizon : int
        The number of further points held out to score forecasts.

    Examples
    --------
    >>> from simstudy.models import arma
    >>> arma.ARMA(n=50, phi=[0.5], theta=[0.4], const=2).sample(1).truth["mean"]
    4.0
    """

    n: int = 200
    phi: Numbers = ()
    theta: Numbers = ()
    const: float = 0.0
    sigma: float = 1.0
    noise: NoiseSpec = "normal"
    d: int = 0
    horizon: int = 1
    _law: Segment = field(init=False, repr=False, compare=False)
    meanings: ClassVar[Mapping[str, str]] = process_meanings("arma")

    def __post_init__(self) -> None:
        check_lengths(self)
        store(self, d=checks.whole("d", self.d, 0, MAX_DIFFERENCES))
        law = Segment(self.phi, self.theta, self.const, self.sigma, self.noise)
        store(self, _law=law)

    def _batch(self, generators: Generators) -> Batch:
        paths = np.array([self._path(rng, self.n + self.horizon) for rng in generators])
        known = {"p": len(self._law.phi), "q": len(self._law.theta), "d": self.d}
        return hold_out(
            paths,
            self.n,
            {**self._law.truth(), "n_breaks": 0},
            known=known,
            segments=ARMA_SEGMENTS,
            kinds=kinds_of(self._law, self.d),
        )

    def _path(self, rng: np.random.Generator, size: int) -> FloatArray:
        path = self._law.path(self._law.draw(rng, self._law.lead + size))[-size:]
        for _ in range(self.d):
            path = path.cumsum()
        return path


@dataclass(frozen=True)
class PiecewiseARMA(SeriesProcess):
    """ARMA models that take over from one another at fixed dates, as a process for studies.

    Its states are the segments, from 0. The held-out future follows the last one.

    Parameters
    ----------
    segments : list of dict
        For each segment, any of ``phi``, ``theta``, ``const``, ``sigma`` and ``noise``, as in
        `ARMA`.
    n : int
        The length of the series.
    breaks : float or list of float, optional
        The last position of every segment but the final one, from 1, or as a fraction of n. None
        makes the segments equally long.
    independent : bool
        Join separate stationary series, instead of carrying the lags over each break.
    horizon : int
        The number of further points held out to score forecasts.

    Examples
    --------
    >>> from simstudy.models import arma
    >>> process = arma.PiecewiseARMA([{"phi": [0.7]}, {"const": 3}], n=6, breaks=[2])
    >>> process.sample(1).states.tolist()
    [0, 0, 1, 1, 1, 1]
    """

    segments: Sequence[Mapping[str, Numbers | NoiseSpec]]
    n: int = 200
    breaks: Numbers | None = None
    independent: bool = False
    horizon: int = 1
    _laws: tuple[Segment, ...] = field(init=False, repr=False, compare=False)
    _ends: tuple[int, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_lengths(self)
        checks.flag("independent", self.independent)
        listed = self.segments if isinstance(self.segments, list | tuple) else ()
        if not listed or not all(isinstance(item, Mapping) for item in listed):
            raise checks.refuse("segments", self.segments, "a list of mappings such as {phi: [.7]}")
        for key in (key for item in listed for key in item):
            checks.choice("segment setting", key, [entry.name for entry in fields(Segment)])
        store(self, _laws=tuple(Segment(**item) for item in listed))

        store(self, _ends=break_dates(self.breaks, len(listed), self.n))

    def _batch(self, generators: Generators) -> Batch:
        paths = np.array([self._path(rng, self.n + self.horizon) for rng in generators])
        truth: dict[str, float] = {"n_breaks": len(self._ends)}
        truth |= {f"break{number}": end for number, end in enumerate(self._ends, 1)}
        for index, law in enumerate(self._laws):
            truth |= law.truth(f"_{index}")
        states = np.searchsorted(self._ends, np.arange(self.n), side="right")
        return hold_out(
            paths,
            self.n,
            truth,
            states=np.tile(states, (len(paths), 1)),
            segments=ARMA_SEGMENTS,
            kinds=(kinds.PIECEWISE_ARMA,),
        )

    def _path(self, rng: np.random.Generator, size: int) -> FloatArray:
        pieces = list(zip(self._laws, np.diff([0, *self._ends, size]).tolist(), strict=True))
        if self.independent:
            return np.concatenate([law.path(law.draw(rng, law.lead + m))[-m:] for law, m in pieces])
        first, length = pieces[0]
        memory = max(max(len(law.phi), len(law.theta)) for law in self._laws)
        shocks = first.draw(rng, first.lead + memory + length)
        path = first.path(shocks)
        for law, length in pieces[1:]:
            shocks = np.concatenate([shocks, law.draw(rng, length)])
            path = law.extend(path, shocks)
        return path[-size:]


def simulate(
    rng: Seed,
    n: int,
    *,
    phi: Numbers = (),
    theta: Numbers = (),
    const: float = 0.0,
    sigma: float = 1.0,
    noise: NoiseSpec = "normal",
    d: int = 0,
) -> FloatArray:
    """Simulate one series from the process `ARMA`.

    Parameters
    ----------
    rng : int or numpy.random.Generator
        A seed or a generator.
    n : int
        The length of the series.
    phi : float or list of float
        Stationary AR coefficients, lag 1 first.
    theta : float or list of float
        MA coefficients, lag 1 first, with a plus sign.
    const : float
        The intercept, which is not the mean.
    sigma : float
        The factor that multiplies the noise.
    noise : str, dict or callable
        A name such as ``t``, a mapping such as ``{"kind": "t", "df": 4}``, or a function
        ``(rng, size)``.
    d : int
        How often the series is summed, up to 3.

    Returns
    -------
    ndarray
        (n,) the series.

    Examples
    --------
    >>> from simstudy.models import arma
    >>> arma.simulate(1, 3, phi=[0.6], theta=[0.4]).round(2).tolist()
    [1.41, -0.32, 0.19]
    """
    return ARMA(n, phi, theta, const, sigma, noise, d).sample(rng).y
