"""Simulating ARMA series, whole or in pieces."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.arma.preparation import MAX_DIFFERENCES
from simstudy.models.arma.segment import Segment
from simstudy.models.common.fit import MAX_STEPS
from simstudy.models.common.meanings import process_meanings
from simstudy.models.common.process import ARMA_SEGMENTS, Generators, SeriesProcess, hold_out
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import (
    MAX_POINTS,
    break_dates,
    store,
)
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
    """y_t = const + sum_i phi_i y_(t-i) + e_t + sum_j theta_j e_(t-j), summed `d` times.

    The series is stationary from its first point, and `horizon` further points are held out.

    Attributes
    ----------
    noise : e_t / sigma, as `make_noise` takes it. A mixture is drawn as given, so its mean adds to
        the process mean. With a function, ``mean`` and ``sigma2`` have no truth.
    """

    n: int = 200
    phi: Any = ()
    theta: Any = ()
    const: float = 0.0
    sigma: float = 1.0
    noise: Any = "normal"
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
    """ARMA laws that take over from one another at fixed dates. The future keeps the last one.

    Its states are the segments, from 0.

    Attributes
    ----------
    segments : for each, a mapping of any of `phi`, `theta`, `const`, `sigma` and `noise`.
    breaks : the last position of every segment but the final one, from 1, or as a fraction of n.
        None makes the segments equally long.
    independent : join separate stationary series, instead of carrying the lags over each break.
    """

    segments: Any
    n: int = 200
    breaks: Any = None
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
    phi: Any = (),
    theta: Any = (),
    const: float = 0.0,
    sigma: float = 1.0,
    noise: Any = "normal",
    d: int = 0,
) -> FloatArray:
    """One series (n,) from the process `ARMA`."""
    return ARMA(n, phi, theta, const, sigma, noise, d).sample(rng).y
