"""Fitted regimes are scored against the true ones that they stand for."""

from functools import partial
from itertools import permutations

import numpy as np
import pytest

import simstudy
from simstudy import Estimates, Regimes, Sample, Study
from simstudy.models import markov, mcwm, mixture, threshold

MEANS = (-4.0, 0.0, 5.0)
MOVES = np.array([[0.7, 0.2, 0.1], [0.05, 0.8, 0.15], [0.25, 0.35, 0.4]])


def rows(process, estimator, replicates=30, **settings):
    study = Study(process, {"e": estimator}, replicates=replicates, **settings)
    return simstudy.run(study, n_jobs=1).set_index("parameter")


def three_regimes(rng, declared=True):
    states = rng.permutation(np.arange(30) % 3)
    truth = {f"mean_{k}": mean for k, mean in enumerate(MEANS)}
    truth |= {f"p_{i}_{j}": MOVES[i, j] for i in range(3) for j in range(3)}
    return Sample(states, truth, states=states, regimes=Regimes() if declared else None)


def shuffled(y, rng, labels=True):
    """The truth itself under random numbers. Each regime has an SE and limits of its own."""
    true_of = rng.permutation(3)
    values = {"found_1": 1.0, "found_2": 2.0}
    for j, k in enumerate(true_of):
        values |= {f"mean_{j}": MEANS[k], f"mean_{j}_se": k + 1.0}
        values |= {f"mean_{j}_lower": MEANS[k] - k - 1, f"mean_{j}_upper": MEANS[k] + 1}
        values |= {f"p_{j}_{i}": MOVES[k, other] for i, other in enumerate(true_of)}
    return values | ({"states": np.argsort(true_of)[y]} if labels else {})


class Shuffled:
    def estimate(self, batch, streams):
        fits = [shuffled(y, rng) for y, rng in zip(batch.y, streams, strict=True)]
        states = np.array([fit.pop("states") for fit in fits])
        return Estimates({name: [fit[name] for fit in fits] for name in fits[0]}, states=states)


@pytest.mark.parametrize(
    ("estimator", "match", "used"),
    [
        (shuffled, "auto", "states"),
        (Shuffled, "auto", "states"),
        (shuffled, "truth", "truth"),
        (partial(shuffled, labels=False), "auto", "truth"),
    ],
)
def test_everything_of_a_regime_moves_with_it(estimator, match, used):
    found = rows(three_regimes, estimator, match=match)
    scored = found[found["truth"].notna()]
    assert len(scored) == 12
    assert (scored["rmse"] == 0).all()
    assert set(scored["matched"]) == {used}
    means = found.loc[["mean_0", "mean_1", "mean_2"]]
    assert means["modelse"].tolist() == pytest.approx([1, 2, 3])
    assert means["width"].tolist() == pytest.approx([2, 3, 4])
    assert found.loc[["found_1", "found_2"], "mean"].tolist() == [1, 2]
    assert found["mean"].get("misclassification", 0) == 0


def test_without_matching_the_labels_are_as_wrong_as_the_parameters():
    found = rows(three_regimes, shuffled, match="none")
    assert found.loc["mean_0", "rmse"] > 3
    assert found.loc["misclassification", "mean"] > 0.4
    assert set(found["matched"]) == {""}


def test_an_undeclared_process_is_matched_on_request_and_otherwise_noted():
    process = partial(three_regimes, declared=False)
    with pytest.warns(UserWarning, match="declares no regimes"):
        assert rows(process, shuffled).loc["mean_0", "rmse"] > 3
    assert rows(process, shuffled, match="states").loc["mean_0", "rmse"] == 0
    with pytest.warns(UserWarning, match="needs states"):
        rows(process, partial(shuffled, labels=False), match="states")


def test_a_vector_and_a_contrast_can_be_declared():
    def process(rng):
        declared = Regimes(["mu"], contrasts=["gap"], labels=["last"])
        return Sample(rng.random(1), {"mu": [1, 4], "gap": 3, "last": 1}, regimes=declared)

    def backward(y):
        return {
            "mu": [4, 1],
            "mu_se": [2, 1],
            "gap": -3,
            "gap_lower": -9,
            "gap_upper": -2,
            "last": 0,
        }

    found = rows(process, backward)
    assert found["rmse"].tolist() == [0] * 4
    assert found.loc[["mu1", "mu2"], "modelse"].tolist() == [1, 2]
    assert found.loc["gap", ["cover", "width"]].tolist() == [1, 7]


def test_a_contrast_against_one_of_three_regimes_is_refused():
    def process(rng):
        truth = {"mu_0": 0, "mu_1": 1, "mu_2": 2, "odds_1": 1, "odds_2": 2}
        return Sample(rng.random(1), truth, regimes=Regimes(contrasts=["odds"]))

    with pytest.raises(simstudy.SettingError, match="both that it compares"):
        rows(process, lambda y: {"mu_0": 1.0})


def test_the_nearest_truth_does_not_depend_on_units_or_heed_a_parameter_that_hardly_differs():
    def process(rng):
        truth = {"mean_0": 0, "mean_1": 1, "sigma2_0": 1e-6, "sigma2_1": 9e-6}
        return Sample(rng.random(1), truth, regimes=Regimes())

    def noisy(y, rng):
        return {"mean_0": rng.normal(0, 500), "mean_1": rng.normal(0, 500)} | {
            "sigma2_0": 8e-6,
            "sigma2_1": 2e-6,
        }

    assert rows(process, noisy).loc["sigma2_0", "mean"] == pytest.approx(2e-6)


def test_fewer_and_more_regimes_than_the_process_has():
    def two(y):
        return {"mean_0": 5.0, "mean_1": -4.0, "states": (y != 2).astype(int) * (y != 1)}

    def four(y):
        return {"mean_0": 9.0, "mean_1": 5.0, "mean_2": 0.0, "mean_3": -4.0}

    with pytest.warns(UserWarning, match="another number of regimes"):
        fewer = rows(three_regimes, two, match="truth")
    assert fewer["rmse"].dropna().to_dict() == {"mean_0": 0, "mean_2": 0}
    with pytest.warns(UserWarning, match="another number of regimes"):
        more = rows(three_regimes, four)
    assert more["mean"].to_dict() == {"mean_0": -4, "mean_1": 0, "mean_2": 5, "mean_3": 9}


def test_six_regimes_are_matched_too():
    def process(rng):
        return Sample(rng.random(1), {"mu": np.arange(6.0)}, regimes=Regimes("mu"))

    assert (rows(process, lambda y, rng: {"mu": rng.permutation(6)})["rmse"] == 0).all()


def test_a_lag_that_the_matched_regime_lacks_is_zero():
    def process(rng):
        truth = {"const_0": 0, "const_1": 9, "phi1_0": 0.5, "phi1_1": 0.4, "phi2_1": 0.3}
        return Sample(rng.random(1), truth, regimes=Regimes())

    fit = {"const_0": 9, "const_1": 0, "phi1_0": 0.4, "phi1_1": 0.5, "phi2_1": 0.1}
    found = rows(process, lambda y: fit)["mean"]
    assert found[["phi1_0", "phi1_1", "phi2_0", "phi2_1"]].tolist() == pytest.approx(
        [0.5, 0.4, 0.1, 0]
    )


def test_the_summary_does_not_depend_on_the_batches():
    def erratic(y, rng):
        values = shuffled(y, rng, labels=rng.random() < 0.5)
        if rng.random() < 0.3:
            values["status"] = "unlucky"
        if rng.random() < 0.3:
            values |= {"mean_3": 20.0, "extra": 1.0}
        return values

    with pytest.warns(UserWarning, match="another number"):
        whole, *split = (rows(three_regimes, erratic, 40, batch_size=size) for size in (40, 1, 7))
    assert all(whole.equals(each) for each in split)
    assert whole.loc["mean_0", "matched"] == "states | truth"


def test_regimes_that_differ_only_in_variance():
    chain = partial(markov.MarkovAR, n=500, transition=0.95, const=[0, 0], sigma=[3, 1])
    found = rows(chain, markov.maximum_likelihood, 20).loc[["sigma2_0", "sigma2_1"]]
    assert (found["bias"].abs() < 4 * found["bias_mcse"]).all()
    assert found["mean"].tolist() == pytest.approx([9, 1], rel=0.1)
    scales = mixture.GaussianMixture(600, [0.2, 0.8], [0, 0], [4, 1])
    found = rows(scales, mixture.MixtureEM, 20).loc[["sigma2_0", "sigma2_1"]]
    assert found["mean"].tolist() == pytest.approx([16, 1], rel=0.15)


def test_log_odds_change_sign_with_the_states():
    settings = {"n": 1500, "sigma": 1.0}
    rising = mcwm.MCWM(mean=[-4, 4], phi=[[0.5], [0.2, -0.4]], **settings)
    falling = mcwm.MCWM(mean=[4, -4], phi=[[0.2, -0.4], [0.5]], **settings)
    assert falling.truth["beta1_0"] == pytest.approx(-rising.truth["beta1_1"])
    found = rows(falling, mcwm.MaximumLikelihood(search="quick"), 20)
    assert set(falling.truth) <= set(found.index)
    scored = found.loc[list(falling.truth)]
    assert (scored["bias"].abs() < 0.05 * scored["truth"].abs() + 4 * scored["bias_mcse"]).all()
    assert found.loc["next_state", "exact"] > 0.7


@pytest.mark.parametrize("order", list(permutations(range(3)))[3:5])
def test_permuting_a_process_permutes_its_summary(order):
    def summary(order):
        process = markov.MarkovAR(
            n=400,
            transition=MOVES[np.ix_(order, order)],
            const=np.take(MEANS, order),
            sigma=np.take([0.5, 1.0, 0.7], order),
        )
        return rows(process, partial(markov.maximum_likelihood, restarts=0), 25)

    listed, permuted = summary((0, 1, 2)), summary(order)

    def original(name):
        stem, *numbers = name.split("_")
        return "_".join([stem, *(str(order[int(number)]) for number in numbers)])

    permuted = permuted.rename(index=original).loc[listed.index]
    np.testing.assert_allclose(permuted["truth"], listed["truth"])
    error = np.hypot(listed["mean_mcse"], permuted["mean_mcse"])
    assert ((permuted["mean"] - listed["mean"]).abs() <= 4 * error).all()


@pytest.mark.parametrize("match", ["auto", "states", "truth"])
def test_regimes_that_thresholds_order_are_never_renumbered(match):
    def backward(y, sample):
        return {"const_0": -1.0, "const_1": 1.0, "states": 1 - sample.states}

    process = threshold.TAR(n=50, coef=[[1, 0.5], [-1, -0.3]], thresholds=[0])
    found = rows(process, backward, 3, match=match)
    assert found["mean"].to_dict() == {"const_0": -1, "const_1": 1, "misclassification": 1}
