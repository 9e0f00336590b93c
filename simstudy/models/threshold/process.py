"""Simulating threshold autoregressions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from simstudy.models._observed_regimes.process import RegimeProcess, one_series
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.models.common.series import Seed
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True)
class TAR(RegimeProcess):
    """A SETAR process for studies, or with `exog_phi` a TAR.

    Regime j applies when ``thresholds[j - 1] < z(t-d) <= thresholds[j]``.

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
    sigma : float or list of float
        Multiplies the noise: one number, or one for each regime.
    noise : str, mapping or callable
        The distribution of the errors: a name, a mapping with ``kind`` and its settings, or a
        function ``(rng, size)``.
    burn_in : int
        The number of points dropped after starting from zeros.
    exog_phi : float, optional
        Makes z an independent Gaussian AR(1) with this coefficient and variance 1. Left out, z is
        the series itself.

    Examples
    --------
    >>> from simstudy.models import threshold
    >>> process = threshold.TAR(n=100, coef=[[1, 0.6], [-1, -0.4, 0.3]], thresholds=[0])
    >>> process.sample(1).truth["phi2_1"]
    0.3
    """

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton(self.coef, self.thresholds, self.d, external=self.exog_phi is not None)


def simulate(
    rng: Seed,
    n: int,
    *,
    coef: Sequence[Numbers] | FloatArray,
    thresholds: Numbers,
    d: int = 1,
    sigma: Numbers = 1.0,
    noise: NoiseSpec = "normal",
    burn_in: int = 200,
    exog: ArrayLike | None = None,
) -> FloatArray:
    """Simulate one SETAR series, or with `exog` a TAR.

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
    d : int
        The delay of the threshold variable z.
    sigma : float or list of float
        Multiplies the noise: one number, or one for each regime.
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
    >>> from simstudy.models import threshold
    >>> threshold.simulate(1, 200, coef=[[1.0, 0.6], [-1.0, -0.4]], thresholds=[0.0]).shape
    (200,)
    """
    process = TAR(
        n=n,
        coef=coef,
        thresholds=thresholds,
        d=d,
        sigma=sigma,
        noise=noise,
        burn_in=burn_in,
        exog_phi=None if exog is None else 0.0,
    )
    return one_series(process, rng, exog)
