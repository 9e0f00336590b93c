"""The quantity that the thesis's tables call a mean-square error."""

import numpy as np
import pytest
from scipy.stats import trim_mean

from simstudy.experiments.lyman.estimators import TabulatedMethod
from simstudy.experiments.lyman.measures import trimmed_variance
from simstudy.experiments.lyman.process import PrintedMCWM
from simstudy.streams import Streams


@pytest.mark.parametrize("n", [1, 9, 10, 37, 1000])
def test_it_is_the_trimmed_mse_less_the_squared_trimmed_bias(n):
    estimate, truth = np.random.default_rng(n).standard_t(3, (2, 4, n))
    error = estimate - truth
    expected = trim_mean(error**2, 0.1, axis=1) - trim_mean(error, 0.1, axis=1) ** 2
    np.testing.assert_allclose(trimmed_variance(estimate, truth), expected, atol=1e-14)
    assert trimmed_variance(estimate[0], truth[0]) == pytest.approx(expected[0])


def test_its_mcse_is_the_spread_over_independent_runs():
    runs, replicates = 500, 250
    streams = Streams(("spread",), 0, (runs + 1) * replicates)  # One run spare, for failed fits.
    batch = PrintedMCWM(phi_0=[0.5, -0.2], phi_1=[-0.5, 0.2]).simulate(streams)
    for method in ("ls", "yw"):
        found = TabulatedMethod(method).estimate(batch, streams)
        usable = np.flatnonzero(found.status == 0)[: runs * replicates].reshape(runs, replicates)
        for name in ("beta0_0", "beta2_1", "phi0_0", "phi1_0", "phi2_1", "sigma2_0"):
            estimate, truth = found.values[name][usable], found.values[f"{name}_truth"][usable]
            spread = trimmed_variance(estimate, truth).std(ddof=1)
            claimed = np.sqrt(np.mean(trimmed_variance.mcse(estimate, truth) ** 2))
            # A standard deviation of so many runs has a relative error of 1 / sqrt(2 runs).
            assert claimed / spread == pytest.approx(1, abs=4 / np.sqrt(2 * runs)), (method, name)
