"""Moment estimators for p U(0, theta) + (1 - p) U(theta, 1): Lamichhane (2013), eqs. 39-43."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError, FitError, SettingError
from simstudy.models.common.process import Generators, SeriesProcess
from simstudy.models.common.scores import collect
from simstudy.models.common.series import as_sample
from simstudy.models.common.settings import MAX_POINTS, store
from simstudy.protocols import Batch, Estimates, Status
from simstudy.streams import Streams

#: Both parameters are estimated only if the mean is this many standard errors from 1/2 (5% level).
IDENTIFIED_Z = 1.96


class UniformMixture(NamedTuple):
    """The estimates of p U(0, theta) + (1 - p) U(theta, 1).

    Attributes
    ----------
    weight : float
        The probability p of the lower part.
    boundary : float
        The point theta between the two parts.
    weight_se, boundary_se : float
        Their standard errors. That of a boundary that was given is 0.
    """

    weight: float
    boundary: float
    weight_se: float
    boundary_se: float


def uniform_moment(order: int, weight: float, boundary: float) -> float:
    """The raw moment E x^order (eq. 40)."""
    top = 1 - boundary ** (order + 1) - weight * (1 - boundary**order)
    return top / ((1 - boundary) * (order + 1))


def fit_uniform(y: ArrayLike, *, boundary: float | None = None, order: int = 1) -> UniformMixture:
    """Estimate p U(0, theta) + (1 - p) U(theta, 1) by moments (Lamichhane 2013, eqs. 39-43).

    With the sample moments M1 and M2, theta = (3 M2 - 2 M1) / (2 M1 - 1) and p = 1 + theta - 2 M1.

    Parameters
    ----------
    y : array_like
        (n,) values in [0, 1].
    boundary : float, optional
        The value of theta, if it is known. Only the weight p is then estimated.
    order : int
        With a known boundary, the order of the moment that gives the weight, up to 20.

    Returns
    -------
    UniformMixture
        ``weight``, ``boundary``, ``weight_se`` and ``boundary_se``, which is 0 if it was given.

    Raises
    ------
    FitError
        If an estimate leaves [0, 1], or if the boundary is unknown and the mean is within 1.96
        standard errors of 1/2. It is 1/2 at p = theta, where every such mixture is the same.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> y = mixture.TwoUniforms(n=2000, weight=0.7, boundary=0.3).sample(1).y
    >>> round(mixture.fit_uniform(y).weight, 2)
    0.7
    """
    y = as_sample(y, 3, needed_for="a uniform mixture")
    order = checks.whole("order", order, 1, 20)
    if y.min() < 0 or y.max() > 1:
        raise DataError(
            f"y runs from {y.min():g} to {y.max():g}: a uniform mixture needs values in [0, 1]."
        )
    root_n = math.sqrt(len(y))
    if boundary is not None:
        boundary = checks.number("boundary", boundary, 0, 1)
        slope = -(1 - boundary) * (order + 1) / (1 - boundary**order)
        powers = y**order
        weight = slope * float(powers.mean() - uniform_moment(order, 0.0, boundary))
        result = UniformMixture(weight, boundary, -slope * float(powers.std(ddof=1)) / root_n, 0.0)
    elif order != 1:
        raise checks.refuse("order", order, "1 when the boundary is estimated too")
    else:
        first, second = float(y.mean()), float(np.mean(y * y))
        gap = 2 * first - 1  # theta - p, by eq. 42
        if abs(gap) <= IDENTIFIED_Z * 2 * y.std(ddof=1) / root_n:
            raise FitError(
                "not identified: the mean is within chance of 1/2, as it is whenever the weight "
                "equals the boundary. Give the boundary."
            )
        theta = (3 * second - 2 * first) / gap
        influence = (3 * y * y - 2 * (1 + theta) * y) / gap
        weight_se = float((influence - 2 * y).std(ddof=1)) / root_n
        theta_se = float(influence.std(ddof=1)) / root_n
        result = UniformMixture(theta - gap, theta, weight_se, theta_se)
    if not (0 <= result.weight <= 1 and 0 < result.boundary < 1):
        raise FitError(
            "a moment estimate lies outside [0, 1]: no uniform mixture has these moments"
        )
    return result


@dataclass(frozen=True)
class TwoUniforms(SeriesProcess):
    """Independent draws from p U(0, theta) + (1 - p) U(theta, 1), as a process for studies.

    The model is equation 39 of Lamichhane (2013).

    Parameters
    ----------
    n : int
        The number of draws.
    weight : float
        The probability p of the lower part.
    boundary : float
        The point theta that parts the two, which the process declares to its estimators.
    """

    n: int = 200
    weight: float = 0.7
    boundary: float = 0.3

    def __post_init__(self) -> None:
        store(
            self,
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            weight=checks.number("weight", self.weight, 0, 1),
            boundary=checks.number("boundary", self.boundary, 0, 1),
        )

    def _batch(self, generators: Generators) -> Batch:
        uniforms = np.array([rng.random(self.n) for rng in generators])
        # The quantile function has one corner, at (p, theta).
        y = np.interp(uniforms, [0, self.weight, 1], [0, self.boundary, 1])
        truth = {"weight": self.weight, "boundary": self.boundary}
        states = (uniforms >= self.weight).astype(np.int64)
        return Batch(y, truth, states=states, known={"boundary": self.boundary})


@dataclass(frozen=True)
class UniformMoments:
    """`fit_uniform` on each series, as an estimator for studies (``uniform_moments``).

    It matches the first two sample moments, or one if the boundary is known (Lamichhane 2013,
    equations 39 to 43). A series whose estimates are not identified, or leave [0, 1], is a failure.

    Parameters
    ----------
    known_boundary : bool
        Take the boundary from the process, and estimate the weight alone.
    order : int
        With a known boundary, the order of the moment that gives the weight, up to 20.
    """

    known_boundary: bool = False
    order: int = 1

    def __post_init__(self) -> None:
        checks.whole("order", self.order, 1, 20)
        if not checks.flag("known_boundary", self.known_boundary) and self.order != 1:
            raise checks.refuse("order", self.order, "1 unless known_boundary is true")

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Fit every series of a batch. A fit that `fit_uniform` refuses is a failed replicate.

        Parameters
        ----------
        batch : Batch
            The replicates, with what the process declares about them.
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Estimates
            The ``weight``, and the ``boundary`` unless it is known, with standard errors.
        """
        if self.known_boundary and "boundary" not in batch.known:
            raise SettingError("known_boundary=true needs a process such as uniform_mixture.")
        boundary = batch.known["boundary"] if self.known_boundary else None

        def one(row: int) -> dict[str, Any]:
            found = fit_uniform(batch.y[row], boundary=boundary, order=self.order)._asdict()
            if self.known_boundary:
                del found["boundary"], found["boundary_se"]
            return {**found, "status": Status.OK}

        return collect(batch, one)
