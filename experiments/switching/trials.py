"""Small experiments for the claims that the two studies do not reach."""

import itertools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simstudy.models import markov, mixture
from simstudy.protocols import FloatArray
from simstudy.streams import Streams

from .as_printed import isodata_until_one_percent, printed_means

SHORT = 8


class Average(NamedTuple):
    """A mean with its Monte Carlo standard error."""

    value: float
    mcse: float

    @classmethod
    def of(cls, values: FloatArray | list[float]) -> "Average":
        """From one value for each replicate."""
        return cls(float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(len(values))))


def design(n: int = 500, gap: float = 2.0) -> markov.MarkovAR:
    """One cell of the study `mean_switching`."""
    return markov.MarkovAR(n=n, transition=0.9, mean=[-gap, 0, gap], burn_in=0)


def isodata_limit(gap: float) -> float:
    """ISODATA's pooled variance on endless data from unit normals at -gap, 0 and gap.

    By symmetry the centres are -c, 0 and c, where c is the mean of the data above c / 2.
    """
    normal, centre, share = NormalDist(), gap, 0.0
    for _ in range(1000):
        tails = [(mean, centre / 2 - mean) for mean in (-gap, 0.0, gap)]
        share = sum(normal.cdf(-edge) for _, edge in tails) / 3
        centre = sum(m * normal.cdf(-edge) + normal.pdf(edge) for m, edge in tails) / 3 / share
    return 1 + 2 * gap**2 / 3 - 2 * share * centre**2


def greedy_shortfall(streams: Streams) -> Average:
    """How far the greedy path's log density is below the best path's, at the true parameters."""
    process = design()
    model, series = process.model, process.simulate(streams).y
    return Average.of([model.viterbi(y).logprob - model.greedy(y).logprob for y in series])


def viterbi_hits(streams: Streams) -> int:
    """On how many short series Viterbi's path is the best of all 3^SHORT, found by listing them."""
    process = design(SHORT, gap=1.5)
    model, paths = process.model, np.array(list(itertools.product(range(3), repeat=SHORT)))
    prior = np.log(model.transition)[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    hits = 0
    for y in process.simulate(streams).y:
        best = paths[(prior - 0.5 * ((y - model.level[paths]) ** 2).sum(axis=1)).argmax()]
        hits += np.array_equal(best, model.viterbi(y).states)
    return hits


def viterbi_leads(streams: Streams) -> dict[str, Average]:
    """How far the Viterbi fit's log-likelihood is above that of other parameters.

    The likelihood is the notes' own: the joint density of the series and its best labels.
    """
    process = design()
    leads: dict[str, list[float]] = {"the greedy fit": [], "Baum-Welch": [], "the truth": []}
    for y in process.simulate(streams).y:
        own, greedy, baum_welch = (
            markov.fit_by(y, method, regimes=3).parameters
            for method in ("viterbi", "greedy", "baum_welch")
        )
        reached = own.viterbi(y).logprob
        for values, rival in zip(leads.values(), (greedy, baum_welch, process.model), strict=True):
            values.append(reached - rival.viterbi(y).logprob)
    return {name: Average.of(values) for name, values in leads.items()}


def m_step_factor(streams: Streams) -> Average:
    """The top mean after one printed M-step from the maximum, as a multiple of what it was."""
    ratios = []
    for y in design(gap=3.0).simulate(streams).y:
        fitted = mixture.em(y, 3, equal_variance=True)
        ratios.append(printed_means(y, fitted.probabilities)[-1] / fitted.means[-1])
    return Average.of(ratios)


def shift_effect(streams: Streams, shift: float) -> Average:
    """The share of labels that change under the 1% rule when `shift` is added to the data."""
    changed = []
    for y in design().simulate(streams).y:
        start = np.quantile(y, [1 / 6, 1 / 2, 5 / 6])
        plain, moved = (isodata_until_one_percent(y + by, start + by).labels for by in (0, shift))
        changed.append(np.mean(plain != moved))
    return Average.of(changed)


def covariance_errors(streams: Streams, n: int) -> Average:
    """The largest error in the covariances that EM finds for two bivariate normals that differ."""
    centres = np.array([[0.0, 0.0], [2.5, 0.0]])
    covariances = np.array([[[1.0, 0.7], [0.7, 1.0]], [[0.5, -0.4], [-0.4, 2.0]]])
    roots, errors = np.linalg.cholesky(covariances), []
    for rng in streams:
        labels = rng.integers(2, size=n)
        points = centres[labels] + (roots[labels] @ rng.standard_normal((n, 2, 1)))[..., 0]
        errors.append(np.abs(mixture.em(points, 2, tolerance=1e-4).variances - covariances).max())
    return Average.of(errors)
