import numpy as np
import pytest

import simstudy
from simstudy.errors import DataError, FitError
from simstudy.models.mixture import TwoUniforms, UniformMoments, fit_uniform, uniform


def transform(u, weight, boundary):
    return np.interp(u, [0, weight, 1], [0, boundary, 1])


@pytest.mark.parametrize("settings", [{}, {"boundary": 0.3}, {"boundary": 0.3, "order": 3}])
def test_recovers_the_parameters_from_exact_quantiles(settings):
    result = fit_uniform(transform((np.arange(20_000) + 0.5) / 20_000, 0.7, 0.3), **settings)
    assert result[:2] == pytest.approx((0.7, 0.3), abs=1e-6)


@pytest.mark.parametrize("boundary", [None, 0.3])
def test_standard_errors_match_the_spread(boundary):
    samples = transform(np.random.default_rng(0).random((500, 2000)), 0.7, 0.3)
    results = np.array([fit_uniform(y, boundary=boundary) for y in samples])
    spread = results[:, :2].std(axis=0)
    assert results[:, 2:].mean(axis=0) == pytest.approx(spread, rel=4 / np.sqrt(1000), abs=1e-12)


def test_equal_weight_and_boundary_are_refused_unless_one_is_known():
    y = (np.arange(500) + 0.5) / 500
    with pytest.raises(FitError, match="not identified"):
        fit_uniform(y)
    assert fit_uniform(y, boundary=0.4).weight == pytest.approx(0.4)


def test_data_that_no_such_mixture_gives_are_refused():
    with pytest.raises(DataError, match=r"values in \[0, 1\]"):
        fit_uniform([-0.2, 0.5, 0.7])
    with pytest.raises(FitError, match="outside"):
        fit_uniform([0.01, 0.02, 0.03], boundary=0.5)


def test_a_study_finds_the_dissertations_variance_of_the_weight():
    study = simstudy.Study(
        process=TwoUniforms,
        estimators={"known": UniformMoments(known_boundary=True), "both": UniformMoments()},
        design={"weight": [0.7]},
        replicates=500,
    )
    rows = simstudy.run(study).set_index(["estimator", "parameter"])
    assert set(rows.index) == {("known", "weight"), ("both", "weight"), ("both", "boundary")}
    assert (rows["bias"].abs() < 4 * rows["bias_mcse"]).all()
    first, second = (uniform.uniform_moment(order, 0.7, 0.3) for order in (1, 2))
    known = rows.loc["known", "weight"]
    assert abs(known["empse"] - 2 * ((second - first**2) / 200) ** 0.5) < 4 * known["empse_mcse"]
