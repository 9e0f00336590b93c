"""Lyman's modified cluster-weighted model: autoregressions joined by logistic transitions."""

from simstudy.models.common.naming import as_function
from simstudy.models.mcwm.estimators import (
    ClusterWeighted,
    LeastSquares,
    MaximumLikelihood,
    RootN,
    ThesisEM,
    YuleWalker,
)
from simstudy.models.mcwm.fitting import fit
from simstudy.models.mcwm.process import MCWM, simulate
from simstudy.models.mcwm.result import MCWMFit

cluster_weighted = as_function(ClusterWeighted, "cluster_weighted")
least_squares = as_function(LeastSquares, "least_squares", takes_exog=True)
maximum_likelihood = as_function(MaximumLikelihood, "maximum_likelihood", takes_exog=True)
root_n = as_function(RootN, "root_n", takes_exog=True)
thesis_em = as_function(ThesisEM, "thesis_em", takes_exog=True)
yule_walker = as_function(YuleWalker, "yule_walker", takes_exog=True)

__all__ = [
    "MCWM",
    "ClusterWeighted",
    "LeastSquares",
    "MCWMFit",
    "MaximumLikelihood",
    "RootN",
    "ThesisEM",
    "YuleWalker",
    "cluster_weighted",
    "fit",
    "least_squares",
    "maximum_likelihood",
    "root_n",
    "simulate",
    "thesis_em",
    "yule_walker",
]
