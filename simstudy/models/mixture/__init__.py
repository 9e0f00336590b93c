"""Gaussian mixtures, k-means clustering and the two-part uniform mixture."""

from simstudy.models.mixture.gaussian import em
from simstudy.models.mixture.hard import isodata_1d
from simstudy.models.mixture.kmeans import isodata, macqueen, monte_carlo_kmeans
from simstudy.models.mixture.model import MixtureFit, fit
from simstudy.models.mixture.records import Clustering, Mixture, cdf, density, quantile
from simstudy.models.mixture.study import (
    Isodata,
    MacQueen,
    MixtureEM,
    MixtureProcess,
    MonteCarloKMeans,
    simulate,
)
from simstudy.models.mixture.uniform import UniformMixture, fit_uniform

__all__ = [
    "Clustering",
    "Isodata",
    "MacQueen",
    "Mixture",
    "MixtureEM",
    "MixtureFit",
    "MixtureProcess",
    "MonteCarloKMeans",
    "UniformMixture",
    "cdf",
    "density",
    "em",
    "fit",
    "fit_uniform",
    "isodata",
    "isodata_1d",
    "macqueen",
    "monte_carlo_kmeans",
    "quantile",
    "simulate",
]
