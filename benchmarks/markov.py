"""Markov-switching fits beside statsmodels and hmmlearn, one series a call.

statsmodels gets as many random starts as we do. Each program adds starts of its own from the data.
"""

import inspect
import logging
import time
import warnings

import timing  # isort: skip
import numpy as np
from hmmlearn.hmm import GaussianHMM
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from simstudy.io import load_dataset
from simstudy.models import markov

ITERATIONS, STARTS = 50, 10
#: Log-likelihoods this close are one optimum.
SLACK = 1e-3


def searched(model):
    """A statsmodels fit from seeded random starts. Its older versions use NumPy's global state."""
    if "rng" in inspect.signature(model.fit).parameters:
        return model.fit(search_reps=STARTS, rng=np.random.default_rng(0))
    np.random.seed(0)  # noqa: NPY002
    return model.fit(search_reps=STARTS)


def hamilton() -> None:
    y = load_dataset("hamilton_gnp").growth.to_numpy()

    def ours():
        return markov.fit(y, regimes=2, p=4, form="mean", restarts=STARTS)

    def theirs():
        return searched(MarkovAutoregression(y, k_regimes=2, order=4, switching_ar=False))

    mine, peers = ours().loglik, theirs().llf
    timing.compare(
        f"Hamilton's GNP fit with standard errors, {STARTS} random starts",
        timing.cpu_seconds(ours),
        "statsmodels MarkovAutoregression",
        timing.cpu_seconds(theirs, repeats=3, warm=False),
        20,
        f"log-likelihood {mine:.4f} against {peers:.4f}",
        as_good=mine > peers - SLACK,
    )


def baum_welch(n: int, target: float) -> None:
    y = markov.simulate(1, n, transition=0.9, mean=[-2, 0, 2])
    start = np.quantile(y, [1 / 6, 1 / 2, 5 / 6])

    def ours():
        return markov.fit_by(
            y,
            "baum_welch",
            regimes=3,
            switching_variance=True,
            start=start,
            max_iterations=ITERATIONS,
            tolerance=None,
        )

    def theirs():
        model = GaussianHMM(
            3,
            n_iter=ITERATIONS,
            tol=-np.inf,
            init_params="",
            covars_prior=0.0,
            implementation="scaling",
        )
        model.startprob_, model.transmat_ = np.full(3, 1 / 3), np.full((3, 3), 1 / 3)
        model.means_, model.covars_ = start[:, None], np.full((3, 1), y.var() / 4)
        return model.fit(y[:, None])

    mine, peers = ours().loglik, theirs().score(y[:, None])
    timing.compare(
        f"Baum-Welch, 3 states, {ITERATIONS} iterations, n = {n:,}",
        timing.cpu_seconds(ours),
        "hmmlearn GaussianHMM, scaling form",
        timing.cpu_seconds(theirs),
        target,
        f"log-likelihood {mine:.4f} against {peers:.4f}; ours includes a final smoothing pass",
        as_good=mine > peers - SLACK,
    )


def olteanu(count: int = 10) -> None:
    process = markov.MarkovAR(
        n=400,
        transition=[[0.9, 0.1], [0.2, 0.8]],
        const=[0.2, 0.3],
        phi=[[0.5, 0.1], [0.9, -0.1]],
        sigma=[0.03, 0.02],
    )
    series = [process.sample(seed).y for seed in range(count)]
    truths = np.array([process.model.smooth(y).loglik for y in series])

    def ours(y):
        return markov.fit(y, regimes=2, p=2, restarts=STARTS).loglik

    def peer(y):
        lags = np.column_stack([y[1:-1], y[:-2]])
        try:
            return searched(MarkovRegression(y[2:], 2, exog=lags, switching_variance=True)).llf
        except (np.linalg.LinAlgError, RuntimeError, ValueError):
            return np.nan

    def timed(fit, y):
        start = time.process_time()
        return fit(y), time.process_time() - start

    ours(series[0])
    mine, our_seconds = np.transpose([timed(ours, y) for y in series])
    peers, peer_seconds = np.transpose([timed(peer, y) for y in series])
    # A crash is neither a miss nor a time, so both are compared where the peer finished.
    finished = np.isfinite(peers)
    task = f"Olteanu's two-regime AR(2), n = 400, {STARTS} random starts"
    if not finished.any():
        print(f"{task}: statsmodels crashed on all {count} series")
        return
    lower = int((mine < peers - SLACK).sum())
    timing.compare(
        task,
        our_seconds[finished].mean(),
        "statsmodels MarkovRegression",
        peer_seconds[finished].mean(),
        1,
        f"{(mine >= truths).sum()} of {count} reach the true parameters' likelihood, against "
        f"{(peers >= truths).sum()} of the {finished.sum()} that the peer finished "
        f"({(~finished).sum()} crashed); ours is lower in {lower}",
        as_good=lower == 0,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    hamilton()
    baum_welch(500, 5)
    baum_welch(100_000, 2)
    olteanu()
    timing.finish()
