"""Each claim of the 2003 notes as a margin that is positive if the claim is right."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simstudy.streams import Streams

from . import trials

#: A margin counts once it is this many Monte Carlo standard errors from zero.
SIGMAS = 3.0


class Claim(NamedTuple):
    """A row of the main table."""

    claim: str
    test: str
    result: str
    verdict: str


def judge(margin: ArrayLike, mcse: ArrayLike) -> str:
    """`holds` if every margin is clearly above zero, `fails` if any is clearly below it."""
    margin, noise = np.asarray(margin), SIGMAS * np.asarray(mcse)
    if (margin < -noise).any():
        return "fails"
    return "holds" if (margin > noise).all() else "undecided"


def pick(summary: pd.DataFrame, method: str, parameter: str) -> pd.DataFrame:
    """One method's rows for one parameter, a row for each cell in a fixed order."""
    rows = summary[(summary.estimator == f"markov_{method}") & (summary.parameter == parameter)]
    return rows.sort_values("cell").set_index("cell")


def span(values: pd.Series, form: str = ".2f") -> str:
    """The range of some values in words."""
    low, high = (format(end, form) for end in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def _too_small(summary: pd.DataFrame, method: str, claim: str) -> Claim:
    rows = pick(summary, method, "sigma2")
    return Claim(
        claim,
        "The mean estimate is below the true variance of 1 in every cell.",
        f"Estimates of {span(rows['mean'])}.",
        judge(-rows.bias, rows.bias_mcse),
    )


def _cures(summary: pd.DataFrame, method: str, biased: str, claim: str) -> Claim:
    new, old = pick(summary, method, "sigma2"), pick(summary, biased, "sigma2")
    return Claim(
        claim,
        "Its bias in the variance is less than half as large, in every cell.",
        f"Estimates of {span(new['mean'])}, against {span(old['mean'])}.",
        judge(old.bias.abs() / 2 - new.bias.abs(), np.hypot(old.bias_mcse / 2, new.bias_mcse)),
    )


def _pooled_gap(worse: pd.DataFrame, better: pd.DataFrame, measure: str) -> tuple[float, float]:
    """The mean over cells of a difference. Its error ignores the pairing, so it errs high."""
    mcse = np.hypot(worse[f"{measure}_mcse"], better[f"{measure}_mcse"])
    return (worse[measure] - better[measure]).mean(), np.hypot.reduce(mcse.to_numpy()) / len(mcse)


def from_study(means: pd.DataFrame) -> Iterator[Claim]:
    """The claims that the summary of `mean_switching` decides."""
    yield _too_small(means, "isodata", "ISODATA's variance estimate is too small.")
    yield _too_small(means, "macqueen", "So is that of MacQueen's k-means.")
    yield _cures(means, "mixture_em", "isodata", "A mixture model fitted by EM is the remedy.")
    drawn, em = (pick(means, name, "sigma2") for name in ("monte_carlo_kmeans", "mixture_em"))
    yield Claim(
        "Monte Carlo k-means is a poorer use of the probabilities than EM.",
        "Its mean squared error in the variance is larger, on average over the cells.",
        f"{drawn.mse.mean():.4f} against {em.mse.mean():.4f}.",
        judge(*_pooled_gap(drawn, em, "mse")),
    )
    yield _too_small(means, "greedy", "Greedy labelling makes the variance too small as well.")
    yield _cures(means, "monte_carlo_greedy", "greedy", "Drawing the greedy labels repairs that.")


def from_trials(streams: Streams) -> Iterator[Claim]:
    """The claims that need an experiment of their own, with one replicate for each stream."""
    shortfall = trials.greedy_shortfall(streams.child("greedy"))
    yield Claim(
        "The greedy path need not be the likeliest.",
        "At the true parameters its log density is below the best path's.",
        f"The best path's exceeds it by {shortfall.value:.1f} on average, over 500 points.",
        judge(*shortfall),
    )
    hits = trials.viterbi_hits(streams.child("viterbi"))
    yield Claim(
        "Viterbi's path is the likeliest.",
        f"It is the best of all {3**trials.SHORT:,} paths through {trials.SHORT} points.",
        f"On {hits} of {len(streams)} series.",
        "holds" if hits == len(streams) else "fails",
    )
    leads = trials.viterbi_leads(streams.child("classification"))
    yield Claim(
        "Alternating Viterbi labels with the M-step maximises the likelihood, labels included.",
        "On average it ends above each of three other sets of parameters with its best labels.",
        "Its log-likelihood leads "
        + ", ".join(f"{name} by {lead.value:.2f}" for name, lead in leads.items())
        + ".",
        judge([lead.value for lead in leads.values()], [lead.mcse for lead in leads.values()]),
    )
    factor = trials.m_step_factor(streams.child("m-step"))
    yield Claim(
        "The printed M-step updates a mixture's means.",
        "At the maximum it leaves them within 1% of where they are.",
        f"It multiplies them by {factor.value:.0f}, on 500 points.",
        judge(0.01 - abs(factor.value - 1), factor.mcse),
    )
    changed = trials.shift_effect(streams.child("shift"), shift=100.0)
    yield Claim(
        "A change in the means below 1% shows that ISODATA has converged.",
        "Adding 100 to the data changes under 1% of the labels.",
        f"The shift changes {changed.value:.1%} of the labels.",
        judge(0.01 - changed.value, changed.mcse),
    )
    small, large = (trials.covariance_errors(streams.child(f"n={n}"), n) for n in (250, 4000))
    yield Claim(
        "A multivariate mixture with unequal covariances is not identifiable.",
        "Sixteen times the data does not halve the largest error in the covariances.",
        f"The error in the covariances goes from {small.value:.2f} to {large.value:.2f}.",
        judge(large.value - small.value / 2, np.hypot(large.mcse, small.mcse / 2)),
    )
