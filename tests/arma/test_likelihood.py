"""The kernels against dense linear algebra, plain loops and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from simstudy.models import arma
from simstudy.models.arma.search import Search
from simstudy.models.arma.starts import Preliminary
from simstudy.models.numerics.polynomials import inverse_roots, invertible, step_down

orders = st.integers(0, 5)
seeds = st.integers(0, 2**31)


def random_point(seed, p, q, exact, n=40):
    rng = np.random.default_rng(seed)
    data = np.vstack([np.ones(n), rng.standard_normal((2, n))])
    return Search(data, exact, False, p + q), rng.uniform(-0.8, 0.8, p + q)


@given(seeds, orders, orders, st.sampled_from([12, 150]))
def test_exact_deviance_is_that_of_the_dense_normal_density(seed, p, q, n):
    search, free = random_point(seed, p, q, True, n)
    value, _, work = search.evaluate(free, p)
    lower = np.linalg.cholesky(toeplitz(arma_acovf(work.ar, work.ma, n)))
    white = np.linalg.solve(lower, search.data.T)
    beta, squares = np.linalg.lstsq(white[:, :-1], white[:, -1])[:2]
    assert value == pytest.approx(n * np.log(squares[0] / n) + 2 * np.log(lower.diagonal()).sum())
    np.testing.assert_allclose(work.beta[:-1], beta, atol=1e-7)


@given(seeds, orders, orders)
def test_conditional_deviance_is_that_of_the_plain_recursion(seed, p, q):
    search, free = random_point(seed, p, q, False)
    value, _, work = search.evaluate(free, p)
    x = search.data[-1] - work.beta[:-1] @ search.data[:-1]
    errors = []
    for t in range(len(x)):
        explained = sum(work.ma[j] * errors[t - j] for j in range(1, min(q, t) + 1))
        errors.append(sum(work.ar[i] * x[t - i] for i in range(min(p, t) + 1)) - explained)
    assert value == pytest.approx(len(x) * np.log(np.mean(np.square(errors))))


@pytest.mark.parametrize("exact", [True, False])
@given(seed=seeds, p=orders, q=orders)
def test_gradient_matches_central_differences(exact, seed, p, q):
    search, free = random_point(seed, p, q, exact)
    slopes = [
        (search.evaluate(free + step, p)[0] - search.evaluate(free - step, p)[0]) / 2e-6
        for step in 1e-6 * np.eye(p + q)
    ]
    np.testing.assert_allclose(search.evaluate(free, p)[1], slopes, rtol=1e-5, atol=1e-5)


@given(seeds, st.integers(1, 6))
def test_angles_undo_the_parameterisation(seed, p):
    search, free = random_point(seed, p, 0, True)
    angles = np.empty(p)
    assert step_down(search.evaluate(free, p)[2].ar, angles)
    np.testing.assert_allclose(angles, free, atol=1e-9)


def test_flipping_ma_roots_keeps_the_likelihood():
    search, _ = random_point(1, 0, 3, True)
    theta = np.array([2.5, -0.4, 1.7])
    flipped = invertible(np.array([1, *theta]))
    assert np.abs(inverse_roots(flipped)).max() < 1
    assert search.evaluate(flipped[1:], 0)[0] == pytest.approx(search.evaluate(theta, 0)[0])


def test_a_unit_ar_root_has_an_infinite_deviance():
    search, _ = random_point(1, 1, 1, True)
    assert search.evaluate(np.array([np.pi / 2, 0.3]), 1)[0] == np.inf


def test_preliminary_estimates_are_consistent():
    ar, ma = Preliminary(arma.simulate(1, 100_000, phi=[0.6], theta=[0.3]), 2).polynomials(1, 1)
    np.testing.assert_allclose([-ar[1], ma[1]], [0.6, 0.3], atol=0.02)
