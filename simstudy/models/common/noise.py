"""The innovations that drive a simulator."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.protocols import FloatArray

#: A burn-in lasts until the slowest root has shrunk the start by this factor.
FORGOTTEN = 1e-10


class Noise(NamedTuple):
    """`draw(rng, size)` with its mean and variance, which are NaN for a user's function."""

    draw: Callable[[np.random.Generator, int], FloatArray]
    mean: float = 0.0
    variance: float = 1.0
    gaussian: bool = False


def _student(df: float = 5) -> Noise:
    df = checks.number("noise.df", df, low=2)
    return Noise(lambda rng, size: rng.standard_t(df, size) * math.sqrt((df - 2) / df))


def _mixture(weights: Any = None, means: Any = None, sds: Any = None) -> Noise:
    share = np.array(checks.probabilities("noise.weights", weights))
    centre = np.array(checks.numbers("noise.means", means, len(share)))
    spread = np.array(checks.numbers("noise.sds", sds, len(share), low=0))
    edges = np.cumsum(share)[:-1]

    def draw(rng: np.random.Generator, size: int) -> FloatArray:
        component = np.searchsorted(edges, rng.random(size), side="right")
        return centre[component] + spread[component] * rng.standard_normal(size)

    mean = float(share @ centre)
    return Noise(draw, mean, float(share @ (spread**2 + (centre - mean) ** 2)))


def _from_function(function: Callable[[np.random.Generator, int], Any]) -> Noise:
    def draw(rng: np.random.Generator, size: int) -> FloatArray:
        values = np.asarray(function(rng, size), dtype=float)
        if values.shape != (size,) or not np.isfinite(values).all():
            raise checks.refuse("noise", function, "a function that gives `size` finite numbers")
        return values

    return Noise(draw, math.nan, math.nan)


_KINDS: dict[str, tuple[Callable[..., Noise], tuple[str, ...]]] = {
    "normal": (lambda: Noise(lambda rng, size: rng.standard_normal(size), gaussian=True), ()),
    "t": (_student, ("df",)),
    "uniform": (lambda: Noise(lambda rng, size: rng.uniform(-(3**0.5), 3**0.5, size)), ()),
    "laplace": (lambda: Noise(lambda rng, size: rng.laplace(0, 0.5**0.5, size)), ()),
    "exponential": (lambda: Noise(lambda rng, size: rng.standard_exponential(size) - 1), ()),
    "mixture": (_mixture, ("weights", "means", "sds")),
}


def make_noise(spec: Any) -> Noise:
    """Noise from a name, a mapping with `kind` and its settings, or a function `(rng, size)`.

    Named kinds have mean 0 and variance 1. A normal mixture, such as
    ``{kind: mixture, weights: [.3, .7], means: [1, 3], sds: [.6, 2]}``, is drawn as given.
    """
    if callable(spec):
        return _from_function(spec)
    settings = dict(spec) if isinstance(spec, Mapping) else {"kind": spec}
    kind = checks.choice("noise", settings.pop("kind", None), _KINDS)
    build, keys = _KINDS[kind]
    for key in settings:
        checks.choice(f"{kind} noise setting", key, keys)
    return build(**settings)
