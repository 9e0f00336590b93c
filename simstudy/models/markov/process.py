"""Simulating Markov-switching autoregressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.aliases import NoiseSpec, Numbers, NumbersByRegime
from simstudy.models.common.forecast import MAX_STEPS
from simstudy.models.common.meanings import process_meanings
from simstudy.models.common.noise import make_noise
from simstudy.models.common.process import HIDDEN_REGIMES, Generators, SeriesProcess, hold_out
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import MAX_POINTS, is_nested, store
from simstudy.models.compiler.steering import non_allocating
from simstudy.models.markov.layout import Shape
from simstudy.models.markov.model import MarkovModel
from simstudy.models.markov.names import named_values
from simstudy.models.markov.specification import specify
from simstudy.protocols import Batch, FloatArray, IntArray


@non_allocating
def _run_chain(edges: FloatArray, uniform: FloatArray, states: IntArray) -> None:
    """`edges` (K + 1, K) holds the cumulative rows of the transitions, then of the first law."""
    regimes = edges.shape[1]
    previous = regimes
    for t in range(len(states)):
        state = 0
        while state < regimes - 1 and uniform[t] >= edges[previous, state]:
            state += 1
        states[t] = previous = state


@non_allocating
def _add_lags(phi: FloatArray, states: IntArray, values: FloatArray) -> None:
    for t in range(len(values)):
        for lag in range(min(t, phi.shape[1])):
            values[t] += phi[states[t], lag] * values[t - 1 - lag]


@dataclass(frozen=True, kw_only=True)
class MarkovAR(SeriesProcess):
    """A Markov-switching autoregression, as a process for studies.

    The regimes may be listed in any order. The series starts from lags of zero, with the chain in
    its stationary distribution.

    Parameters
    ----------
    n : int
        The length of the series.
    transition : float, list of float or list of lists
        K rows of probabilities, from row to column; or the probability of staying, with all other
        moves equally likely.
    const : float or list of float, optional
        Each regime's intercept, for the intercept form.
    mean : float or list of float, optional
        Each regime's mean, for Hamilton's mean form. Give this or `const`.
    phi : float, list of float or list of lists
        AR coefficients that all regimes share, or a list of them for each regime.
    sigma : float or list of float
        The errors' standard deviation, or one for each regime.
    noise : str, dict or callable
        A name such as ``t``, a mapping such as ``{"kind": "t", "df": 4}``, or a function
        ``(rng, size)``.
    burn_in : int
        The points dropped before the series.
    horizon : int
        The number of further points held out. The first is the truth of ``forecast``.

    Examples
    --------
    >>> from simstudy.models import markov
    >>> sample = markov.MarkovAR(n=100, transition=0.9, mean=[0, 3]).sample(1)
    >>> sample.states.shape, sample.truth["p_0_0"]
    ((100,), 0.9)
    """

    n: int
    transition: NumbersByRegime
    const: Numbers | None = None
    mean: Numbers | None = None
    phi: NumbersByRegime = ()
    sigma: Numbers = 1.0
    noise: NoiseSpec = "normal"
    burn_in: int = 200
    horizon: int = 0
    model: MarkovModel = field(init=False, repr=False, compare=False)
    meanings: ClassVar[Mapping[str, str]] = process_meanings("markov")

    def __post_init__(self) -> None:
        settings = {k: getattr(self, k) for k in ("transition", "const", "mean", "phi", "sigma")}
        store(
            self,
            model=specify(**settings),
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            burn_in=checks.whole("burn_in", self.burn_in, 0, MAX_POINTS),
            horizon=checks.whole("horizon", self.horizon, 0, MAX_STEPS),
        )
        make_noise(self.noise)

    @property
    def truth(self) -> dict[str, float]:
        """The parameters under every name that a fit may give them."""
        model, noise = self.model, make_noise(self.noise)
        orders = (model.p,) * model.regimes
        truth = named_values(model, Shape(orders, model.form))
        truth |= named_values(
            model, Shape(orders, model.form, is_nested(self.phi), bool(np.ptp(model.sigma2)))
        )
        if not model.p:
            truth |= {f"{n}_{k}": v for n in ("const", "mean") for k, v in enumerate(model.level)}
        for name in [name for name in truth if name.startswith("sigma2")]:
            truth[name] *= noise.variance
        if noise.mean != 0:  # It shifts the levels, by an unknown amount for a user's function.
            truth = {k: v for k, v in truth.items() if not k.startswith(("const", "mean"))}
        truth |= {"stay": np.diag(model.transition).mean(), "regimes": model.regimes, "p": model.p}
        return {name: float(value) for name, value in truth.items() if np.isfinite(value)}

    def _batch(self, generators: Generators) -> Batch:
        model, noise = self.model, make_noise(self.noise)
        count, kept = len(generators), self.n + self.horizon
        edges = np.cumsum(np.vstack([model.transition, model.initial]), axis=1)
        sigma = np.sqrt(model.sigma2)
        y, states = np.empty((count, kept)), np.empty((count, kept), dtype=np.int64)
        path = np.empty(self.burn_in + kept, dtype=np.int64)
        for row, rng in enumerate(generators):
            _run_chain(edges, rng.random(len(path)), path)
            values = sigma[path] * noise.draw(rng, len(path))
            if model.form == "intercept":
                values += model.level[path]
            _add_lags(model.phi, path, values)
            if model.form == "mean":
                values += model.level[path]
            y[row], states[row] = values[-kept:], path[-kept:]
        if not np.isfinite(y).all():
            raise checks.refuse("phi", self.phi, "a process that does not explode to infinity")
        return hold_out(
            y,
            self.n,
            self.truth,
            states=np.ascontiguousarray(states[:, : self.n]),
            known=self._known(),
            regimes=HIDDEN_REGIMES,
            kinds=self._kinds(),
        )

    def _known(self) -> dict[str, Any]:
        model = self.model
        return {
            "regimes": model.regimes,
            "p": model.p,
            # Without lags the two forms are one model.
            "form": model.form if model.p else "intercept",
            "switching_ar": bool(np.ptp(model.phi, axis=0).any()),
            "switching_variance": bool(np.ptp(model.sigma2)),
        }

    def _kinds(self) -> tuple[str, ...]:
        found = [kinds.switching(self.model.form)]
        if not self.model.p:
            found += [kinds.SWITCHING_INTERCEPT, kinds.SWITCHING_MEAN, kinds.MIXTURE]
        if self.model.regimes == 1:
            found += [kinds.SWITCHING_INTERCEPT, kinds.SWITCHING_MEAN, *kinds.LINEAR]
        return tuple(dict.fromkeys(found))


def simulate(
    rng: Seed,
    n: int,
    *,
    transition: NumbersByRegime,
    const: Numbers | None = None,
    mean: Numbers | None = None,
    phi: NumbersByRegime = (),
    sigma: Numbers = 1.0,
    noise: NoiseSpec = "normal",
    burn_in: int = 200,
) -> FloatArray:
    """Simulate one series from the process `MarkovAR`.

    Parameters
    ----------
    rng : int or numpy.random.Generator
        A seed or a generator.
    n : int
        The length of the series.
    transition : float, list of float or list of lists
        K rows of probabilities, from row to column; or the probability of staying, with all other
        moves equally likely.
    const : float or list of float, optional
        Each regime's intercept, for the intercept form.
    mean : float or list of float, optional
        Each regime's mean, for Hamilton's mean form. Give this or `const`.
    phi : float, list of float or list of lists
        AR coefficients that all regimes share, or a list of them for each regime.
    sigma : float or list of float
        The errors' standard deviation, or one for each regime.
    noise : str, dict or callable
        A name such as ``t``, a mapping such as ``{"kind": "t", "df": 4}``, or a function
        ``(rng, size)``.
    burn_in : int
        The points dropped before the series.

    Returns
    -------
    ndarray
        (n,) the series. ``MarkovAR(...).sample(rng)`` also gives its regimes and the truth.

    Examples
    --------
    >>> from simstudy.models import markov
    >>> markov.simulate(1, 3, transition=0.9, mean=[0, 10]).round(1).tolist()
    [0.7, -1.4, -0.6]
    """
    process = MarkovAR(
        n=n,
        transition=transition,
        const=const,
        mean=mean,
        phi=phi,
        sigma=sigma,
        noise=noise,
        burn_in=burn_in,
    )
    return process.sample(rng).y
