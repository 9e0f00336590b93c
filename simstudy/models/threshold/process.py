"""Simulating threshold autoregressions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from simstudy.models._observed_regimes.process import RegimeProcess, one_series
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common.series import Seed
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True)
class TAR(RegimeProcess):
    """A SETAR, or with `exog_phi` a TAR. `sigma` is one number or one for each regime."""

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton(self.coef, self.thresholds, self.d, external=self.exog_phi is not None)


def simulate(
    rng: Seed,
    n: int,
    *,
    coef: Any,
    thresholds: Any,
    d: int = 1,
    sigma: Any = 1.0,
    noise: Any = "normal",
    burn_in: int = 200,
    exog: Any = None,
) -> FloatArray:
    """One SETAR series (n,), or a TAR ruled by `exog` (n,). See `TAR`."""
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
