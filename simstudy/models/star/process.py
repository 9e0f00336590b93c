"""Simulating smooth-transition autoregressions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from simstudy import checks
from simstudy.models._observed_regimes.process import RegimeProcess, one_series
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common.series import Seed
from simstudy.models.star.linearity import SHAPES
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True)
class STAR(RegimeProcess):
    """An LSTAR or an ESTAR. `gamma` has a value for each threshold, in the units of z."""

    gamma: Any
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
    coef: Any,
    thresholds: Any,
    gamma: Any,
    d: int = 1,
    transition: str = "logistic",
    sigma: float = 1.0,
    noise: Any = "normal",
    burn_in: int = 200,
    exog: Any = None,
) -> FloatArray:
    """One series (n,), ruled by itself or by `exog` (n,). See `STAR`."""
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
