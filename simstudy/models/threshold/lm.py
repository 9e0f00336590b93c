"""The Lagrange multiplier test against a threshold."""

from typing import Any

import numpy as np

from simstudy.models._observed_regimes.lm import Expansion
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed
from simstudy.protocols import FloatArray


@with_meanings("linearity test")
def lm_test(
    y: Any, *, p: int, d: int = 1, exog: Any = None, form: str = "F", draws: int = 0, rng: Seed = 0
) -> TestResult:
    """Test an AR(p) against a threshold in z(t-d), without estimating the threshold.

    The augmented first-order test of Luukkonen, Saikkonen and Terasvirta (1988): it adds
    y(t-i) z(t-d) for each lag, and the powers of z(t-d) up to the third. `form` is ``F``, ``chi2``
    or ``robust`` (to heteroskedasticity). Their p-values are too large in a short series; `draws`
    gives one from so many series simulated from the AR(p) with resampled residuals.
    """

    def added(expansion: Expansion) -> FloatArray:
        z = expansion.z
        return np.concatenate([expansion.terms(1), z * z, z * z * z], axis=-1)

    expansion = Expansion.of(Observed.of(y, exog), p, d)
    return expansion.test("LM, linear against threshold", added, form, draws, rng)
