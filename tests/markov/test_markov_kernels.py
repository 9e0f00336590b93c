"""The search's fast kernels, against the slow forms in logarithms and numerical derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy.models import markov
from simstudy.models.compiler.references import by_reference
from simstudy.models.compiler.steering import exponentiate, non_allocating
from simstudy.models.markov import chain, two_regimes
from simstudy.models.markov.layout import Shape, build
from simstudy.models.markov.optimise import objective, run_em, start_from
from simstudy.models.markov.scaling import standardise, to_model
from simstudy.protocols import Status

Y = markov.simulate(0, 300, transition=0.85, const=[-1, 0, 2], phi=[0.3], sigma=[1, 0.6, 1.4])
EXOG = np.random.default_rng(1).normal(size=len(Y))
SHAPES = [
    Shape((1,)),
    Shape((2, 2)),
    Shape((0, 2, 1)),
    Shape((1,) * 4, switching_ar=False),
    Shape((0,) * 5, switching_variance=False),
    Shape((3, 3), "mean", False, False),
    Shape((2, 1, 2), "mean"),
]


@pytest.fixture(params=SHAPES, ids=str)
def shape(request):
    return request.param


@pytest.fixture(params=[False, True], ids=["constant", "logistic"])
def case(request, shape):
    data = standardise(Y, np.column_stack([Y, EXOG]) if request.param else None, request.param)
    regression, work = build(data.y, shape, 1e-6, data.drivers, ridge=0.1)
    length = len(regression.response)
    labels = data.y[-length:].argsort().argsort() * shape.regimes // length
    theta = start_from(regression, work, labels)
    return data, regression, work, theta + 0.1 * np.random.default_rng(2).normal(size=len(theta))


def test_exponential_is_exact_to_rounding():
    rows = np.vstack([np.zeros(5001), -np.linspace(0, 720, 5001)]) + 5
    expected, peak = np.exp(np.maximum(rows - 5, -700)), np.empty(5001)
    exponentiate(rows, peak, -700.0)
    assert_allclose(rows, expected, rtol=1e-15)
    assert (peak == 5).all()


def test_scaled_pass_agrees_with_logarithms(case, shape):
    data, regression, work, theta = case
    value = objective(regression, work, theta)
    value += 0.5 * regression.ridge * (theta[regression.first_logit :] ** 2).sum()
    model = to_model(theta, regression, shape, data, np.arange(shape.regimes))
    exact = model.smooth(Y, EXOG if data.feedback else None)
    assert value - (len(Y) - shape.p) * np.log(data.scale) == pytest.approx(exact.loglik, abs=1e-9)
    weights = work.weight.reshape(shape.regimes, -1, len(regression.response)).sum(axis=1)
    assert_allclose(weights.T[shape.memory :], exact.smoothed, atol=1e-11)


def test_gradient_is_the_derivative(case):
    _, regression, work, theta = case
    numerical = [
        (objective(regression, work, theta + step) - objective(regression, work, theta - step))
        / 2e-5
        for step in 1e-5 * np.eye(len(theta))
    ]
    objective(regression, work, theta)
    assert_allclose(work.gradient, numerical, rtol=1e-6, atol=1e-6)


def test_no_em_step_lowers_the_likelihood(case):
    _, regression, work, theta = case
    values = [run_em(regression, work, theta, 1, -np.inf).value for _ in range(40)]
    assert np.diff(values).min() > -1e-9


def test_an_unvisited_state_keeps_finite_parameters():
    regression, work = build(standardise(Y).y, Shape((1,) * 3), 1e-6)
    theta = start_from(regression, work, (Y[1:] > 0).astype(int))
    theta[2] = 1e5
    assert run_em(regression, work, theta, 50, 1e-6).status == Status.EMPTY_STATE
    assert np.isfinite(theta).all()
    assert_allclose(work.transition.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("passes", "states", "times"),
    [
        (two_regimes.varying_transitions, 2, 300),
        (two_regimes.joint_states, 4, 1),
        (two_regimes.joint_states, 16, 1),
    ],
)
def test_two_regime_passes_give_the_bits_of_the_general_ones(passes, states, times):
    rng = np.random.default_rng(0)
    density, initial = rng.random((states, 300)), np.array([0.3, 0.7])
    transition = rng.random((2, 2, times))
    transition /= transition.sum(axis=1, keepdims=True)
    weight, counts = np.empty_like(density), np.empty_like(transition)
    loglik = passes(density.copy(), transition, initial, weight, counts)
    plain_weight, plain_counts = np.empty_like(density), np.empty_like(transition)
    assert loglik == chain.forward(density, transition, initial, plain_weight)
    chain.backward(density, transition, plain_weight, plain_counts)
    assert np.array_equal(weight, plain_weight)
    assert np.array_equal(counts, plain_counts)


def test_a_record_by_reference_shares_its_arrays_and_keeps_its_numbers():
    @non_allocating
    def scale(regression):
        regression.response[0] *= regression.floor

    @non_allocating
    def through_reference(regression):
        scale(by_reference(regression))

    regression, _ = build(Y, Shape((0, 0)), floor=0.5)
    through_reference(regression)
    assert regression.response[0] == Y[0] / 2
