"""Gaussian mixtures, k-means clustering and the two-part uniform mixture."""

from simstudy.models.mixture.estimators import Isodata, MacQueen, MixtureEM, MonteCarloKMeans
from simstudy.models.mixture.fitting import MixtureFit, fit
from simstudy.models.mixture.gaussian import em
from simstudy.models.mixture.kmeans import isodata, macqueen, monte_carlo_kmeans
from simstudy.models.mixture.process import GaussianMixture, simulate
from simstudy.models.mixture.records import Mixture, cdf, density, quantile
from simstudy.models.mixture.uniform import TwoUniforms, UniformMoments, fit_uniform

__all__ = [
    "GaussianMixture",
    "Isodata",
    "MacQueen",
    "Mixture",
    "MixtureEM",
    "MixtureFit",
    "MonteCarloKMeans",
    "TwoUniforms",
    "UniformMoments",
    "cdf",
    "density",
    "em",
    "fit",
    "fit_uniform",
    "isodata",
    "macqueen",
    "monte_carlo_kmeans",
    "quantile",
    "simulate",
]
