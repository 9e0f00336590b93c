"""Markov-switching fits beside statsmodels and hmmlearn."""

import logging
import warnings

import timing  # isort: skip
import numpy as np
from hmmlearn.hmm import GaussianHMM
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from simstudy.io import load_dataset
from simstudy.models import markov

ITERATIONS = 50


def hamilton() -> None:
    y = load_dataset("hamilton_gnp").growth.to_numpy()

    def ours():
        return markov.fit(y, regimes=2, p=4, form="mean")

    def theirs():
        return MarkovAutoregression(y, k_regimes=2, order=4, switching_ar=False).fit()

    timing.compare(
        "Hamilton's GNP fit with standard errors, default starts",
        timing.cpu_seconds(ours),
        "statsmodels MarkovAutoregression",
        timing.cpu_seconds(theirs, repeats=3, warm=False),
        20,
        f"log-likelihood {ours().loglik:.4f} against {theirs().llf:.4f}",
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

    timing.compare(
        f"Baum-Welch, 3 states, {ITERATIONS} iterations, n = {n:,}",
        timing.cpu_seconds(ours),
        "hmmlearn GaussianHMM, scaling form",
        timing.cpu_seconds(theirs),
        target,
        f"log-likelihood {ours().loglik:.4f} against {theirs().score(y[:, None]):.4f}; "
        "ours includes a final smoothing pass",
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
    reached = {}

    def peer(y):
        lags = np.column_stack([y[1:-1], y[:-2]])
        try:
            return MarkovRegression(y[2:], 2, exog=lags, switching_variance=True).fit().llf
        except (np.linalg.LinAlgError, RuntimeError, ValueError):
            return -np.inf

    def seconds(name, loglik):
        def run():
            reached[name] = int((np.array([loglik(y) for y in series]) >= truths).sum())

        return timing.cpu_seconds(run, repeats=1, warm=False) / count

    timing.compare(
        "Olteanu's two-regime AR(2), n = 400, default starts",
        seconds("ours", lambda y: markov.fit(y, regimes=2, p=2).loglik),
        "statsmodels MarkovRegression",
        seconds("theirs", peer),
        1,
        f"{reached['ours']} of {count} reach the true parameters' likelihood, against "
        f"{reached['theirs']}",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    hamilton()
    baum_welch(500, 5)
    baum_welch(100_000, 2)
    olteanu()
