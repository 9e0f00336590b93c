import dataclasses

import numpy as np
import pytest
from scipy.special import expit

from simstudy.errors import SettingError
from simstudy.models import mcwm
from simstudy.protocols import Batch, Status
from simstudy.streams import Streams

ALL = (
    mcwm.LeastSquares,
    mcwm.YuleWalker,
    mcwm.RootN,
    mcwm.ThesisEM,
    mcwm.ClusterWeighted,
    mcwm.MaximumLikelihood,
)
THREE = {
    "mean": [-6, 0, 6],
    "phi": [[0.3], [-0.3], [0.2]],
    "beta": [[[-2, 0, 1], [-2, 0, 0]], [[2, 0.3, 0], [0, 0, -1]], [[0, 0, 0], [2, 0, 0.5]]],
}


@pytest.fixture(scope="module")
def sample():
    return mcwm.MCWM(n=300, phi=[[0.5, -0.2], [0.3]]).sample(1)


def weighted(design, response, weight):
    return np.linalg.solve(design.T @ (weight[:, None] * design), design.T @ (weight * response))


class Plain:
    """Section 3.2 of the thesis in NumPy, for orders (2, 1)."""

    def __init__(self, sample):
        x, self.u = sample.y, sample.exog
        labels = x > x.mean()
        for _ in range(50):
            labels = x > (x[labels].mean() + x[~labels].mean()) / 2
        self.labels = g = labels.astype(int)
        means = [x[g == k].mean() for k in range(2)]
        deviations = [(x[1:][g[1:] == k] - means[k], x[:-1][g[1:] == k] - means[k]) for k in (0, 1)]
        delta = [now @ before / (before @ before) for now, before in deviations]
        self.z, run = x.copy(), 0
        for t in range(1, len(x)):
            run = 1 if g[t] != g[t - 1] else run + (run > 0)
            if run:
                self.z[t] -= delta[g[t]] ** run * (means[1 - g[t]] - means[g[t]])
        powers = [run + 1 if k == g[-1] else 1 for k in range(2)]
        self.shock = [delta[k] ** powers[k] * (means[1 - k] - means[k]) for k in range(2)]
        lags = np.column_stack([np.ones(len(x) - 2), self.z[1:-1], self.z[:-2]])
        self.lags = lags, lags[:, :2]
        self.inputs = np.column_stack([lags[:, :2], self.u[1:-1]])

    def dynamics(self, share):
        values, density = {}, []
        for k, weight in enumerate((1 - share[2:], share[2:])):
            coef = weighted(self.lags[k], self.z[2:], weight)
            squares = (self.z[2:] - self.lags[k] @ coef) ** 2
            values[f"sigma2_{k}"] = variance = np.average(squares, weights=weight)
            values |= dict(zip((f"const_{k}", f"phi1_{k}", f"phi2_{k}"), coef, strict=False))
            density.append(-0.5 * (np.log(variance) + squares / variance))
        return values, density[1] - density[0]

    def transitions(self, share, steps):
        betas = []
        for weight in (1 - share[1:-1], share[1:-1]):
            beta = weighted(self.inputs, share[2:], weight)
            for _ in range(steps):
                chance = expit(self.inputs @ beta)
                spread = chance * (1 - chance) + 1e-300
                beta = beta + weighted(self.inputs, (share[2:] - chance) / spread, weight * spread)
            betas.append(beta)
        return betas, {f"beta{c}_{k}": betas[k][c] for k in range(2) for c in range(3)}


@pytest.mark.parametrize(("method", "steps"), [("ls", 1), ("rootn", 2)])
def test_the_direct_methods_are_the_thesis_equations(sample, method, steps):
    plain = Plain(sample)
    found = mcwm.fit(sample.y, exog=sample.exog, p=[2, 1], method=method, ridge=0)
    betas, named = plain.transitions(plain.labels, steps)
    values = plain.dynamics(plain.labels)[0]
    np.testing.assert_allclose(found.adjusted, plain.z, atol=1e-10)
    assert found.params == pytest.approx(values | named, abs=1e-9)

    z = plain.z
    chance = expit(betas[plain.labels[-1]] @ [1, z[-1], plain.u[-1]])
    low = values["const_0"] + values["phi1_0"] * z[-1] + values["phi2_0"] * z[-2] + plain.shock[0]
    high = values["const_1"] + values["phi1_1"] * z[-1] + plain.shock[1]
    assert found.next_probabilities == pytest.approx([1 - chance, chance])
    assert found.next_value == pytest.approx((1 - chance) * low + chance * high)


def test_yule_walker_is_that_of_the_masked_series(sample):
    from statsmodels.regression.linear_model import yule_walker

    plain = Plain(sample)
    own = plain.labels == 0
    masked = np.where(own, plain.z - plain.z[own].mean(), 0)
    phi, sigma = yule_walker(masked, 2, method="mle", result_object=False)
    found = mcwm.fit(sample.y, p=[2, 1], method="yw").params
    assert [found["phi1_0"], found["phi2_0"]] == pytest.approx(phi)
    assert found["sigma2_0"] == pytest.approx(sigma**2 / own.mean())


def test_the_thesis_em_ends_at_its_fixed_point(sample):
    plain = Plain(sample)
    found = mcwm.fit(sample.y, exog=sample.exog, p=[2, 1], method="em", ridge=0, tolerance=1e-11)
    share = np.append(plain.labels[:2], found.probabilities[:, 1])
    (values, evidence), (betas, named) = plain.dynamics(share), plain.transitions(share, 30)
    assert found.params == pytest.approx(values | named, abs=1e-6)
    prior = (1 - share[1:-1]) * (plain.inputs @ betas[0]) + share[1:-1] * (plain.inputs @ betas[1])
    np.testing.assert_allclose(share[2:], expit(evidence + prior), atol=1e-6)


def test_the_plain_model_ends_at_the_fixed_point_of_a_mixture(sample):
    plain = Plain(sample)
    found = mcwm.fit(sample.y, p=[2, 1], method="cwm", tolerance=1e-12)
    share = found.probabilities[:, 1]
    values, evidence = plain.dynamics(np.append([0, 0], share))
    assert found.params == pytest.approx(values | {"weight_1": share.mean()}, abs=1e-5)
    prior = np.log(share.mean() / (1 - share.mean()))
    np.testing.assert_allclose(share, expit(evidence + prior), atol=1e-5)


def test_the_simulator_has_the_thesis_coefficients():
    for duration, printed in ((10, (1.15, 1.15, 1.73, 0.58, 0.58)), (30, (1.7, 1.7, 2.55, 0.85))):
        truth = mcwm.MCWM(duration=duration).truth
        betas = [truth[f"beta{c}_{k}"] for k in range(2) for c in range(3)]
        assert betas[: len(printed)] == pytest.approx(printed, abs=0.005)


def test_regressions_on_the_true_states_recover_the_simulator():
    from statsmodels.api import OLS, Logit

    drawn = mcwm.MCWM(n=20_000, phi=[[0.5], [-0.2]], sigma=[1, 2], separation=4).sample(2)
    design = np.column_stack([np.ones(19_999), drawn.y[:-1], drawn.exog[:-1]])
    for k in range(2):
        after, within = drawn.states[:-1] == k, drawn.states[1:] == k
        for fitted, names in (
            (
                Logit(drawn.states[1:][after], design[after]).fit(disp=0),
                ("beta0", "beta1", "beta2"),
            ),
            (OLS(drawn.y[1:][within], design[within, :2]).fit(), ("const", "phi1")),
        ):
            truth = [drawn.truth[f"{name}_{k}"] for name in names]
            assert (np.abs(fitted.params - truth) < 4 * fitted.bse).all()


@pytest.mark.parametrize("settings", [{}, THREE, {"beta": [[1, 1], [0.5, 0.5]]}])
def test_maximum_likelihood_is_centred_on_the_truth(settings):
    streams, process = Streams((1,), 0, 30), mcwm.MCWM(n=1500, **settings)
    found = mcwm.MaximumLikelihood(search="quick").estimate(process.simulate(streams), streams)
    assert not found.status.any()
    for name, truth in process.truth.items():
        draws = found.values[name]
        assert abs(draws.mean() - truth) < 4.5 * draws.std(ddof=1) / 30**0.5, name


@pytest.mark.parametrize("build", ALL)
def test_a_bad_row_fails_alone_and_true_states_are_not_read(build):
    streams = Streams((2,), 0, 3)
    batch = mcwm.MCWM().simulate(streams)
    expected, y = build().estimate(batch, streams), batch.y.copy()
    y[1] = 7.0
    found = build(p=1).estimate(Batch(y=y, exog=batch.exog), streams)
    assert found.status[1] != Status.OK
    for name, column in expected.values.items():
        np.testing.assert_array_equal(found.values[name][::2], column[::2])
    with pytest.raises(SettingError, match="declares no p"):
        build().estimate(dataclasses.replace(batch, known={}), streams)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"phi": [[0.5], [1.0]]}, "stationary"),
        ({"mean": [3]}, "2 to 12 means"),
        ({"mean": [0, 1, 2]}, "beta=None"),
        ({"beta": [[1, 2, 3], [1, 2]]}, "beta="),
        ({"duration": 0}, "duration=0"),
        ({"sigma": [1, 1, 1]}, "sigma="),
    ],
)
def test_bad_processes_are_refused(settings, words):
    with pytest.raises(SettingError, match=words):
        mcwm.MCWM(**settings)
