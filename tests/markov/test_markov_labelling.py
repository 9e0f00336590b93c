"""The labelling methods, their studies and the test of the 2003 lecture notes' claims."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simstudy
from simstudy.cli.reproduce import findings
from simstudy.errors import SettingError
from simstudy.experiments.switching.claims import judge
from simstudy.experiments.switching.trials import isodata_limit
from simstudy.models import markov, mixture
from simstudy.models.markov.methods import METHODS
from simstudy.protocols import Status

Y = markov.simulate(0, 300, transition=0.9, mean=[-2, 0, 2])
AR = markov.MarkovAR(n=2000, transition=0.95, mean=[0, 8], phi=[0.5, -0.2]).sample(0)

# From a separate implementation, on 300 series (30 at n = 5,000), to two figures. Variance in the
# cells of CELLS, then the probability of staying and the share of wrong labels at (500, 2).
CELLS = [(500, 1.5), (500, 2), (500, 3), (5000, 2)]
INDEPENDENT = {
    "isodata": (0.40, 0.52, 0.75, 0.53, 0.59, 0.23),
    "macqueen": (0.40, 0.53, 0.76, 0.53, 0.59, 0.24),
    "mixture_em": (0.89, 0.98, 1.00, 1.00, None, 0.24),
    "monte_carlo_kmeans": (0.94, 1.03, 1.01, 1.01, 0.52, 0.32),
    "greedy": (0.45, 0.63, 0.90, 0.65, 0.72, 0.17),
    "monte_carlo_greedy": (1.00, 1.03, 0.99, 1.00, 0.68, 0.25),
    "viterbi": (0.86, 0.95, 0.96, 0.99, 0.90, 0.065),
    "baum_welch": (0.98, 0.99, 0.99, 1.00, 0.89, 0.063),
    "backward_sampling": (0.96, 0.98, 0.99, 1.00, 0.88, 0.091),
}


@pytest.mark.parametrize("method", ["greedy", "viterbi"])
def test_chosen_labels_are_a_fixed_point(method):
    fit = markov.fit_by(Y, method, regimes=3)
    model, labels = fit.parameters, fit.states
    assert fit.status == Status.OK
    assert_allclose(model.level, [Y[labels == k].mean() for k in range(3)], atol=1e-9)
    assert_allclose(model.sigma2, np.mean((Y - model.level[labels]) ** 2))
    moves = np.bincount(3 * labels[:-1] + labels[1:], minlength=9).reshape(3, 3) + 0.5
    assert_allclose(model.transition, moves / moves.sum(axis=1, keepdims=True))
    even = markov.specify(
        transition=model.transition, mean=model.level, sigma=model.sigma2**0.5, initial=[1 / 3] * 3
    )
    assert np.array_equal(getattr(even, method)(Y).states, labels)


def test_baum_welch_follows_hmmlearn_step_for_step():
    hmm = pytest.importorskip("hmmlearn.hmm")
    peer = hmm.GaussianHMM(3, n_iter=7, tol=-np.inf, init_params="", covars_prior=0.0)
    peer.startprob_, peer.transmat_ = np.full(3, 1 / 3), np.full((3, 3), 1 / 3)
    peer.means_, peer.covars_ = np.array([[-1.0], [0.0], [1.0]]), np.full((3, 1), Y.var() / 4)
    peer.fit(Y[:, None])
    settings = {"switching_variance": True, "max_iterations": 7, "tolerance": None}
    fit = markov.fit_by(Y, "baum_welch", regimes=3, start=[1, -1, 0], **settings)
    assert (fit.status, fit.iterations) == (Status.OUT_OF_ITERATIONS, 7)
    assert_allclose(fit.parameters.level, peer.means_.ravel(), atol=1e-5)
    assert_allclose(fit.transition, peer.transmat_, atol=1e-5)
    assert fit.loglik == pytest.approx(peer.score(Y[:, None]), abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_distant_means_with_ar_errors(method):
    fit = markov.fit_by(AR.y, method, p=2, sweeps=20)
    assert fit.status == Status.OK
    assert np.mean(fit.states != AR.states[2:]) < 0.005
    for name in ("phi1", "phi2", "sigma2", "p_0_0", "mean_1"):
        assert fit.params[name] == pytest.approx(
            AR.truth[name], abs=0.15 if "mean" in name else 0.1
        )


def test_alternating_without_lags_is_isodata():
    fit = markov.fit_by(Y, "alternating", regimes=3)
    assert np.array_equal(fit.states, mixture.isodata(Y, 3).labels)


def test_backcasting_adds_the_first_points_to_the_regression():
    y = AR.y[:80]
    plain, backcast = (
        markov.fit_by(y, "alternating", p=1, start=[0, 8], backcast=b) for b in (False, True)
    )
    deviations = y - plain.parameters.level[AR.states[:80]]
    phi = deviations[1:] @ deviations[:-1] / (deviations[:-1] @ deviations[:-1])
    lags = np.append(phi * deviations[0], deviations[:-1])
    assert plain.params["phi1"] == pytest.approx(phi)
    assert backcast.params["phi1"] == pytest.approx(lags @ deviations / (lags @ lags))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_unvisited_states_ties_and_outliers(method):
    empty = markov.fit_by(Y, method, regimes=3, start=[-1, 1, 1000])
    tied = markov.fit_by((Y > 0) * 1.0, method, regimes=2)
    wild = markov.fit_by(np.where(np.arange(300) == 9, 1e12, Y), method, p=1)
    assert (empty.status, tied.status) == (Status.EMPTY_STATE, Status.DEGENERATE)
    assert abs(wild.params["phi1"]) < 1
    for fit in (empty, tied, wild):
        assert np.isfinite([*fit.params.values(), fit.loglik]).all()
        assert_allclose(fit.transition.sum(axis=1), 1)


def test_draws_follow_the_seed():
    first, again, other = (
        markov.fit_by(Y, "backward_sampling", sweeps=4, rng=seed).params for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("vitterbi", {}, "did you mean viterbi"),
        ("greedy", {"backcast": True}, "backcast"),
        ("greedy", {"start": [1, 2, 3]}, "start="),
        ("backward_sampling", {"sweeps": 5, "burn_in": 5}, "burn_in=5"),
    ],
)
def test_bad_settings_are_refused(method, settings, message):
    with pytest.raises(SettingError, match=message):
        markov.fit_by(Y, method, **settings)


def test_isodata_limit():
    assert_allclose(
        [isodata_limit(gap) for gap in (1.5, 2, 3)], [0.4054, 0.5295, 0.7627], atol=6e-5
    )


def test_verdicts_follow_the_numbers():
    assert judge([1, 2], 0.1) == "holds"
    assert judge([1, 0.2], 0.1) == "undecided"
    assert judge([1, -0.4], 0.1) == "fails"


def disagreements(rows):
    """The rows from `compared` that are further from INDEPENDENT than chance explains."""
    found = []
    for method, cell, column, mean, mcse, count in rows:
        if (theirs := INDEPENDENT[method][column]) is not None:
            error = mcse * (1 + count / (300 if cell[0] == 500 else 30)) ** 0.5
            if not abs(mean - theirs) <= 3.3 * error + 0.005:
                found.append((method, cell, column, mean, theirs))
    return found


def compared(summary):
    table = summary.set_index(["estimator", "parameter", "n", "gap"])
    wanted = [("sigma2", cell) for cell in CELLS]
    wanted += [("stay", (500, 2)), ("misclassification", (500, 2))]
    for method in INDEPENDENT:
        for column, (parameter, cell) in enumerate(wanted):
            row = table.loc[(f"markov_{method}", parameter, *cell)]
            yield method, cell, column, row["mean"], row.mean_mcse, row.n_ok


@pytest.mark.slow
def test_mean_switching_agrees_with_a_separate_implementation():
    assert (
        disagreements(compared(simstudy.run(simstudy.load_study("mean_switching"), n_jobs=1))) == []
    )


@pytest.mark.slow
def test_the_quick_preset_agrees_and_judges_the_claims(tmp_path):
    result = findings("switching", out=tmp_path, full=False, data=None, n_jobs=1)
    (summary,) = tmp_path.rglob("mean_switching*/summary.parquet")
    assert disagreements(compared(pd.read_parquet(summary))) == []
    claims = result.tables[0].frame.set_index("claim").verdict
    assert result.scorecard.empty
    assert result.tables[0].main
    for words, verdict in {
        "ISODATA's variance": "holds",
        "Greedy labelling makes": "holds",
        "Viterbi's path": "holds",
        "labels included": "holds",
        "printed M-step": "fails",
        "not identifiable": "fails",
    }.items():
        assert claims[claims.index.str.contains(words)].tolist() == [verdict]
    assert len(result.differences) == (claims == "fails").sum()
