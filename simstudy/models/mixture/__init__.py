"""Gaussian mixtures, k-means clustering and the two-part uniform mixture."""

from simstudy.models.common.naming import as_function
from simstudy.models.mixture.estimators import Isodata, MacQueen, MixtureEM, MonteCarloKMeans
from simstudy.models.mixture.fitting import MixtureFit, fit
from simstudy.models.mixture.gaussian import em
from simstudy.models.mixture.kmeans import isodata, macqueen, monte_carlo_kmeans
from simstudy.models.mixture.process import GaussianMixture, simulate
from simstudy.models.mixture.records import Mixture, cdf, density, quantile
from simstudy.models.mixture.uniform import TwoUniforms, UniformMoments, fit_uniform

batch_kmeans = as_function(Isodata, "batch_kmeans")
maximum_likelihood = as_function(MixtureEM, "maximum_likelihood")
method_of_moments = as_function(UniformMoments, "method_of_moments")
online_kmeans = as_function(MacQueen, "online_kmeans")
stochastic_em = as_function(MonteCarloKMeans, "stochastic_em")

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
    "batch_kmeans",
    "cdf",
    "density",
    "em",
    "fit",
    "fit_uniform",
    "isodata",
    "macqueen",
    "maximum_likelihood",
    "method_of_moments",
    "monte_carlo_kmeans",
    "online_kmeans",
    "quantile",
    "simulate",
    "stochastic_em",
]
