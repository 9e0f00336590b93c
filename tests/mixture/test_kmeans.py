import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

import simstudy
from simstudy.errors import SettingError
from simstudy.models import mixture
from simstudy.models.mixture.kmeans_loops import isodata_1d
from simstudy.protocols import Status


def three_groups(n, gap=2.0):
    return mixture.simulate(1, n, weights=[1 / 3] * 3, means=[-gap, 0, gap])


def stripes():
    """Two long parallel clusters, which Euclidean distance cuts across."""
    rng = np.random.default_rng(0)
    labels = np.arange(400) % 2
    return np.column_stack([labels + 0.1 * rng.normal(size=400), 10 * rng.normal(size=400)]), labels


def test_isodata_matches_scipy():
    x = np.random.default_rng(0).normal(size=(300, 3)) * [1, 2, 5]
    centres, labels = kmeans2(x, x[:4].copy(), iter=100, minit="matrix")
    result, order = mixture.isodata(x, start=x[:4]), np.argsort(centres[:, 0])
    np.testing.assert_allclose(result.means, centres[order], atol=1e-12)
    np.testing.assert_array_equal(order[result.labels], labels)


def test_the_scalar_kernel_matches_isodata():
    y, centres, labels = three_groups(200), np.array([-1.0, 0.0, 0.5]), np.zeros(200, dtype=int)
    result = mixture.isodata(y, start=centres)
    assert isodata_1d(y, centres, labels, 100) == Status.OK
    np.testing.assert_allclose(centres, result.means)
    np.testing.assert_array_equal(labels, result.labels)
    assert isodata_1d(y, np.array([0.0, 99.0]), labels, 100) == Status.EMPTY_STATE
    assert isodata_1d(y, np.array([0.0, 0.1]), labels, 1) == Status.OUT_OF_ITERATIONS


@pytest.mark.parametrize(("gap", "limit"), [(1.5, 0.4054), (2.0, 0.5295), (3.0, 0.7627)])
def test_isodata_variance_tends_to_its_biased_limit(gap, limit):
    n = 100_000
    result = mixture.isodata(three_groups(n, gap), 3, equal_variance=True)
    assert result.variances[0] == pytest.approx(limit, abs=4 * limit * np.sqrt(3 / n))


def test_one_macqueen_pass_matches_a_plain_loop():
    y, start = three_groups(200), [-1.0, 0.0, 1.0]
    centres, sizes = np.array(start), np.ones(3)
    for value in y:
        k = np.abs(value - centres).argmin()
        sizes[k] += 1
        centres[k] += (value - centres[k]) / sizes[k]
    result = mixture.macqueen(y, start=start)
    assert (result.status, result.iterations) == (Status.OK, 1)
    np.testing.assert_array_equal(result.labels, np.abs(y[:, None] - centres).argmin(axis=1))


def test_macqueen_converges_to_a_fixed_point_of_isodata():
    y = three_groups(500)
    result = mixture.macqueen(y, start=[-5, -4, 0], passes=None)
    assert result.iterations > 2
    np.testing.assert_array_equal(mixture.isodata(y, start=result.means).labels, result.labels)


def test_the_relative_rule_stops_isodata_sooner():
    y = three_groups(20_000)
    exact, rough = (mixture.isodata(y, start=[-3, -2, 0], stop=s) for s in ("labels", "relative"))
    assert rough.status == Status.OK
    assert rough.iterations < exact.iterations


@pytest.mark.parametrize("method", [mixture.isodata, mixture.macqueen])
@pytest.mark.parametrize("distance", ["scaled", "mahalanobis"])
def test_statistical_distances_ignore_units(method, distance):
    x, labels = stripes()
    start = [[0, -0.5], [1, 0.5]]
    assert np.mean(method(x, start=start).labels == labels) < 0.7
    result = method(x, start=start, distance=distance, equal_variance=True)
    assert np.mean(result.labels == labels) > 0.99


@pytest.mark.parametrize("distance", ["scaled", "mahalanobis"])
def test_final_labels_are_nearest_in_each_clusters_own_metric(distance):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(300, 2)) @ [[1, 0.8], [0, 0.6]] + np.outer(np.arange(300) % 2, [5, 0])
    result = mixture.isodata(x, 2, distance=distance)
    metric = result.variances * (np.eye(2) if distance == "scaled" else 1)
    gaps = x[:, None] - result.means
    squares = np.einsum("tki,kij,tkj->tk", gaps, np.linalg.inv(metric), gaps)
    assert result.status == Status.OK
    np.testing.assert_array_equal(result.labels, squares.argmin(axis=1))


def test_drawing_labels_removes_the_variance_bias():
    y = three_groups(20_000, 3.0)
    drawn = mixture.monte_carlo_kmeans(y, 3, equal_variance=True, rng=1)
    fit = mixture.fit(y, components=3, equal_variance=True, restarts=0)
    assert drawn.variances[0] == pytest.approx(fit.params["sigma2"], abs=fit.se["sigma2"])
    wrong = 1 - (drawn.probabilities**2).sum(axis=1).mean()
    agreement = drawn.probabilities[np.arange(len(y)), drawn.labels].mean()
    assert 1 - agreement == pytest.approx(wrong, abs=4 * np.sqrt(wrong / len(y)))


@pytest.mark.parametrize("method", [mixture.isodata, mixture.macqueen, mixture.monte_carlo_kmeans])
def test_an_empty_cluster_is_named(method):
    result = method(three_groups(100), start=[0, 1e3])
    assert result.status == Status.EMPTY_STATE
    assert np.isfinite(result.mixture).all()


def test_ties_do_not_merge_the_starting_means():
    result = mixture.isodata([0] * 50 + [1, 1, 5, 5], 3)
    assert result.means == pytest.approx([0, 1, 5])


def test_a_misspelt_distance_gets_a_hint():
    with pytest.raises(SettingError, match="did you mean mahalanobis"):
        mixture.isodata(three_groups(50), 2, distance="mahalanobi")


def test_the_methods_run_in_a_study():
    methods = {
        "em": mixture.MixtureEM(equal_variance=True),
        "isodata": mixture.Isodata(equal_variance=True),
        "macqueen": mixture.MacQueen(equal_variance=True),
        "drawn": mixture.MonteCarloKMeans(equal_variance=True, sweeps=40),
    }
    study = simstudy.Study(
        process=mixture.GaussianMixture,
        design={"n": [400]},
        estimators=methods,
        replicates=60,
        seed=1,
    )
    rows = simstudy.run(study, n_jobs=1).query("parameter == 'sigma2'").set_index("estimator")
    score = rows["bias"] / rows["bias_mcse"]
    assert (score[["em", "drawn"]].abs() < 4).all()
    assert (score[["isodata", "macqueen"]] < -4).all()
