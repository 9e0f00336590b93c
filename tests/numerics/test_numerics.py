"""The shared building blocks, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy.models import is_stationary
from simstudy.models.common.jit import kernel
from simstudy.models.compiler.steering import non_literal
from simstudy.models.numerics.information import covariance_root, delta_method
from simstudy.models.numerics.levinson import are_stationary


def test_standard_errors_are_those_of_the_inverse_information():
    rng = np.random.default_rng(0)
    scores, jacobian = rng.normal(size=(20, 4)), rng.normal(size=(3, 4))
    information = scores.T @ scores
    expected = np.sqrt(np.diag(jacobian @ np.linalg.inv(information) @ jacobian.T))
    assert_allclose(delta_method(jacobian, covariance_root(information)), expected)


def test_the_error_of_one_parameter_is_positive_whatever_its_slope():
    assert_allclose(delta_method(np.array([[-3.0]]), covariance_root(np.array([[4.0]]))), [1.5])


@pytest.mark.parametrize(
    ("diagonal", "limits"),
    [
        ([1, -1], {}),
        ([1, np.nan], {}),
        ([1e-7, 1e-7], {"absolute": 1e-6}),
        ([1e12, 1], {"relative": 1e-10}),
    ],
)
def test_a_flat_or_broken_information_has_no_inverse(diagonal, limits):
    assert covariance_root(np.diag(diagonal), **limits) is None


@pytest.mark.parametrize("p", range(5))
def test_stationarity_agrees_with_the_roots(p):
    phi = np.random.default_rng(p).uniform(-1.2, 1.2, (p, 100))
    expected = [(np.abs(np.roots([1, *-column])) < 1).all() for column in phi.T]
    assert are_stationary(phi).tolist() == expected
    assert [is_stationary(column) for column in phi.T] == expected


def test_non_literal_constants_share_one_compiled_callee():
    @kernel(cache=False)
    def double(value):
        return 2 * value

    @kernel(cache=False)
    def caller(value):
        return double(non_literal(1)) + double(non_literal(2)) + double(value)

    assert caller(3) == 12
    assert len(double.body.signatures) == 1
