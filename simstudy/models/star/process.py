"""Simulating smooth-transition autoregressions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models._observed_regimes.process import RegimeProcess, one_series
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.models.common.series import Seed
from simstudy.models.star.linearity import SHAPES
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True)
class STAR(RegimeProcess):
    """An LSTAR or ESTAR process for studies.

    With one exponential transition, the first row of `coef` is the inner regime, around the
    threshold.

    Parameters
    ----------
    n : int
        The length of the series.
    coef : list of list of float
        A row for each regime, from low z to high: ``[const, phi1, phi2, ...]``. Rows may differ in
        length, so ``[[1, 0.6], [-1, -0.4, 0.3]]`` is an AR(1) below the threshold and an AR(2)
        above it.
    thresholds : list of float
        Increasing, and one fewer than the regimes.
    d : int
        The delay of the threshold variable z.
    sigma : float
        Multiplies the noise.
    noise : str, mapping or callable
        The distribution of the errors: a name, a mapping with ``kind`` and its settings, or a
        function ``(rng, size)``.
    burn_in : int
        The number of points dropped after starting from zeros.
    exog_phi : float, optional
        Makes z an independent Gaussian AR(1) with this coefficient and variance 1. Left out, z is
        the series itself.
    gamma : list of float
        The speed of each transition, in the units of z.
    transition : {"logistic", "exponential"}
        The shape of the transition: LSTAR or ESTAR.

    Examples
    --------
    >>> from simstudy.models import star
    >>> process = star.STAR(n=100, coef=[[1, 0.7], [-1, -0.5]], thresholds=[0], gamma=[2])
    >>> process.sample(1).truth["gamma1"]
    2.0
    """

    gamma: Numbers
    transition: str = "logistic"

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton(
            self.coef,
            self.thresholds,
            self.d,
            transition=checks.choice("transition", self.transition, SHAPES),
            gamma=self.gamma,
            external=self.exog_phi is not None,
        )


def simulate(
    rng: Seed,
    n: int,
    *,
    coef: Sequence[Numbers] | FloatArray,
    thresholds: Numbers,
    gamma: Numbers,
    d: int = 1,
    transition: str = "logistic",
    sigma: float = 1.0,
    noise: NoiseSpec = "normal",
    burn_in: int = 200,
    exog: ArrayLike | None = None,
) -> FloatArray:
    """Simulate one LSTAR or ESTAR series.

    Parameters
    ----------
    rng : int or Generator
        A seed or a generator.
    n : int
        The length of the series.
    coef : list of list of float
        A row for each regime, from low z to high: ``[const, phi1, phi2, ...]``. Rows may differ in
        length, so ``[[1, 0.6], [-1, -0.4, 0.3]]`` is an AR(1) below the threshold and an AR(2)
        above it.
    thresholds : list of float
        Increasing, and one fewer than the regimes.
    gamma : list of float
        The speed of each transition, in the units of z.
    d : int
        The delay of the threshold variable z.
    transition : {"logistic", "exponential"}
        The shape of the transition: LSTAR or ESTAR.
    sigma : float
        Multiplies the noise.
    noise : str, mapping or callable
        The distribution of the errors: a name, a mapping with ``kind`` and its settings, or a
        function ``(rng, size)``.
    burn_in : int
        The number of points dropped after starting from zeros.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.

    Returns
    -------
    ndarray
        The series, (n,).

    Examples
    --------
    >>> from simstudy.models import star
    >>> star.simulate(1, 200, coef=[[1, 0.7], [-1, -0.5]], thresholds=[0], gamma=[2]).shape
    (200,)
    """
    process = STAR(
        n=n,
        coef=coef,
        thresholds=thresholds,
        gamma=gamma,
        d=d,
        transition=transition,
        sigma=sigma,
        noise=noise,
        burn_in=burn_in,
        exog_phi=None if exog is None else 0.0,
    )
    return one_series(process, rng, exog)
