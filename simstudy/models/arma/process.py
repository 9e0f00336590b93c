"""Simulating ARMA series, whole or in pieces."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.arma.problem import MAX_DIFFERENCES
from simstudy.models.arma.segment import Segment
from simstudy.models.common.fit import MAX_STEPS
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import Batch, FloatArray
from simstudy.streams import Streams

MAX_LENGTH = 100_000_000


def check_lengths(process: Any) -> None:
    """Check and store the `n` and `horizon` of a frozen process."""
    object.__setattr__(process, "n", checks.whole("n", process.n, 1, MAX_LENGTH))
    object.__setattr__(process, "horizon", checks.whole("horizon", process.horizon, 1, MAX_STEPS))


def hold_out(paths: FloatArray, n: int, truth: Mapping[str, Any], **rest: Any) -> Batch:
    """A batch of the first n points of `paths`, with the remainder as its future."""
    return Batch(
        y=np.ascontiguousarray(paths[:, :n]),
        truth={**truth, "forecast": paths[:, n]},
        future=paths[:, n:],
        **rest,
    )


@dataclass(frozen=True)
class ARMA:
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

    def __post_init__(self) -> None:
        check_lengths(self)
        object.__setattr__(self, "d", checks.whole("d", self.d, 0, MAX_DIFFERENCES))
        law = Segment(self.phi, self.theta, self.const, self.sigma, self.noise)
        object.__setattr__(self, "_law", law)

    def simulate(self, streams: Streams) -> Batch:
        """One series from each stream."""
        paths = streams.stack(lambda rng: self._path(rng, self.n + self.horizon))
        known = {"p": len(self._law.phi), "q": len(self._law.theta), "d": self.d}
        return hold_out(paths, self.n, {**self._law.truth(), "n_breaks": 0}, known=known)

    def _path(self, rng: np.random.Generator, size: int) -> FloatArray:
        path = self._law.path(self._law.draw(rng, self._law.lead + size))[-size:]
        for _ in range(self.d):
            path = path.cumsum()
        return path


@dataclass(frozen=True)
class PiecewiseARMA:
    """ARMA laws that take over from one another at fixed dates. The future keeps the last one.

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
        object.__setattr__(self, "_laws", tuple(Segment(**item) for item in listed))

        count = len(listed)
        dates = [i / count for i in range(1, count)] if self.breaks is None else self.breaks
        ends = [
            round(date * self.n) if date < 1 else checks.whole("breaks", date, 1)
            for date in checks.numbers("breaks", dates, count - 1, low=0)
        ]
        if any(early >= late for early, late in pairwise([0, *ends, self.n])):
            raise checks.refuse("breaks", dates, f"rising positions from 1 to n - 1 = {self.n - 1}")
        object.__setattr__(self, "_ends", tuple(ends))

    def simulate(self, streams: Streams) -> Batch:
        """One series from each stream. `states` are the segments, from 0."""
        paths = streams.stack(lambda rng: self._path(rng, self.n + self.horizon))
        truth: dict[str, float] = {"n_breaks": len(self._ends)}
        truth |= {f"break{number}": end for number, end in enumerate(self._ends, 1)}
        for index, law in enumerate(self._laws):
            truth |= law.truth(f"_{index}")
        states = np.searchsorted(self._ends, np.arange(self.n), side="right")
        return hold_out(paths, self.n, truth, states=np.tile(states, (len(paths), 1)))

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
    process = ARMA(n, phi, theta, const, sigma, noise, d)
    return process._path(as_generator(rng), process.n)


def simulate_piecewise(
    rng: Seed, n: int, *, segments: Any, breaks: Any = None, independent: bool = False
) -> FloatArray:
    """One series (n,) from the process `PiecewiseARMA`."""
    process = PiecewiseARMA(segments, n, breaks, independent)
    return process._path(as_generator(rng), process.n)
