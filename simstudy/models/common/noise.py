"""The innovations that drive a simulator."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.protocols import FloatArray

#: A burn-in lasts until the slowest root has shrunk the start by this factor.
FORGOTTEN = 1e-10
MAX_GARCH_BURN_IN = 10_000


class Noise(NamedTuple):
    """`draw(rng, size)` with its mean and variance, which are NaN for a user's function.

    The variance may be infinite. Where there is no mean, `mean` is the centre of symmetry.
    """

    draw: Callable[[np.random.Generator, int], FloatArray]
    mean: float = 0.0
    variance: float = 1.0
    gaussian: bool = False


def _student(df: float = 5, unit_variance: bool = True) -> Noise:
    df = checks.number("noise.df", df, low=0)
    if checks.flag("noise.unit_variance", unit_variance) and df > 2:
        return Noise(lambda rng, size: rng.standard_t(df, size) * math.sqrt((df - 2) / df))
    variance = df / (df - 2) if df > 2 else math.inf
    return Noise(lambda rng, size: rng.standard_t(df, size), variance=variance)


def _garch(
    alpha: Numbers = 0.1, beta: Numbers = 0.8, omega: float | None = None, df: float | None = None
) -> Noise:
    arch = np.array(checks.numbers("noise.alpha", alpha), dtype=float)
    memory = np.array(checks.numbers("noise.beta", beta), dtype=float)
    for name, given, values in (("alpha", alpha, arch), ("beta", beta, memory)):
        if (values < 0).any():
            raise checks.refuse(f"noise.{name}", given, "coefficients of 0 or more")
    # Rounded, so that 0.1 + 0.2 + 0.7 is an integrated model whichever way the sum errs.
    slack = round(1 - float(arch.sum() + memory.sum()), 12)
    if slack < 0 or (slack == 0 and (omega is None or not arch.any())):
        accepted = "alpha + beta below 1, or equal to 1 with an omega and an alpha above 0"
        raise checks.refuse("noise", {"alpha": alpha, "beta": beta}, accepted)
    constant = slack if omega is None else checks.number("noise.omega", omega, low=0)
    source = make_noise("normal") if df is None else _student(checks.number("noise.df", df, low=2))
    variance = constant / slack if slack else math.inf
    # The start fades by the factor 1 - slack at least once in each round of the lags.
    rounds = -math.log(FORGOTTEN) / slack if slack else math.inf
    burn_in = math.ceil(min(rounds * max(len(arch), len(memory), 1), MAX_GARCH_BURN_IN))

    def draw(rng: np.random.Generator, size: int) -> FloatArray:
        from simstudy.models.common.garch import scale_by_volatility

        shocks, start = source.draw(rng, burn_in + size), variance if slack else constant
        scale_by_volatility(shocks, np.empty(len(shocks)), constant, arch, memory, start)
        return shocks[burn_in:]

    return Noise(draw, variance=variance)


def _mixture(
    weights: Numbers | None = None, means: Numbers | None = None, sds: Numbers | None = None
) -> Noise:
    share = np.array(checks.probabilities("noise.weights", weights))
    centre = np.array(checks.numbers("noise.means", means, len(share)))
    spread = np.array(checks.numbers("noise.sds", sds, len(share), low=0))
    edges = np.cumsum(share)[:-1]

    def draw(rng: np.random.Generator, size: int) -> FloatArray:
        component = np.searchsorted(edges, rng.random(size), side="right")
        return centre[component] + spread[component] * rng.standard_normal(size)

    mean = float(share @ centre)
    return Noise(draw, mean, float(share @ (spread**2 + (centre - mean) ** 2)))


def _from_function(function: Callable[[np.random.Generator, int], ArrayLike]) -> Noise:
    def draw(rng: np.random.Generator, size: int) -> FloatArray:
        values = np.asarray(function(rng, size), dtype=float)
        if values.shape != (size,) or not np.isfinite(values).all():
            raise checks.refuse("noise", function, "a function that gives `size` finite numbers")
        return values

    return Noise(draw, math.nan, math.nan)


_KINDS: dict[str, tuple[Callable[..., Noise], tuple[str, ...]]] = {
    "normal": (lambda: Noise(lambda rng, size: rng.standard_normal(size), gaussian=True), ()),
    "t": (_student, ("df", "unit_variance")),
    "garch": (_garch, ("alpha", "beta", "omega", "df")),
    "uniform": (lambda: Noise(lambda rng, size: rng.uniform(-(3**0.5), 3**0.5, size)), ()),
    "laplace": (lambda: Noise(lambda rng, size: rng.laplace(0, 0.5**0.5, size)), ()),
    "exponential": (lambda: Noise(lambda rng, size: rng.standard_exponential(size) - 1), ()),
    "mixture": (_mixture, ("weights", "means", "sds")),
}


def make_noise(spec: NoiseSpec) -> Noise:
    """Noise from a name, a mapping with `kind` and its settings, or a function `(rng, size)`.

    Parameters
    ----------
    spec : str, mapping or callable
        ``normal``, ``uniform``, ``laplace`` and ``exponential`` have mean 0 and variance 1.

        ``{kind: t, df: 5}`` is scaled to variance 1, unless `unit_variance` is false or there are
        at most 2 degrees of freedom. It is then Student's t as it is.

        ``{kind: garch, alpha: 0.1, beta: 0.8}`` is sqrt(h_t) z_t with h_t = omega + sum_i alpha_i
        e_(t-i)^2 + sum_j beta_j h_(t-j). By default `omega` gives variance 1, and z_t is normal;
        `df` makes it t of variance 1.

        ``{kind: mixture, weights: [.3, .7], means: [1, 3], sds: [.6, 2]}`` is drawn as given.

    Returns
    -------
    Noise
        The function that draws it, with its mean and variance.
    """
    if callable(spec):
        return _from_function(spec)
    settings = dict(spec) if isinstance(spec, Mapping) else {"kind": spec}
    kind = checks.choice("noise", settings.pop("kind", None), _KINDS)
    build, keys = _KINDS[kind]
    for key in settings:
        checks.choice(f"{kind} noise setting", key, keys)
    return build(**settings)
