"""A univariate Gaussian mixture as a model for a user's series."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common import concerns, regression
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import fits_series, forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import PATHS
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.selection import RankedModel, Ranking, rank_models
from simstudy.models.common.series import Seed, as_generator, as_series, future_inputs
from simstudy.models.mixture.gaussian import SCREEN_TOLERANCE, USABLE, em, is_spurious
from simstudy.models.mixture.points import MAX_COMPONENTS, count_components
from simstudy.models.mixture.records import Clustering, Mixture, cdf, name_parameters, quantile
from simstudy.models.numerics.information import covariance_root, delta_method
from simstudy.protocols import FloatArray, Status

_TROUBLE = {
    Status.DEGENERATE: "A component collapsed onto one value, where the likelihood has no bound; "
    "its variance is shown at the floor. Use fewer components or equal_variance=true.",
    Status.EMPTY_STATE: "A component lost all its points. Use fewer components or another start.",
    Status.OUT_OF_ITERATIONS: "EM was still rising at max_iterations. The likelihood is flat, as "
    "it is when there are too many components.",
    Status.LIKELIHOOD_FELL: "The likelihood fell during EM, which only rounding can cause.",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class MixtureFit(Fit):
    """A fitted Gaussian mixture, with everything that a `Fit` has.

    Its ``residuals`` are deviations from the overall mean, and its ``states`` are each point's
    likeliest component.

    Attributes
    ----------
    mixture : Mixture
        The parameters as arrays, in order of the means.
    probabilities : ndarray
        (n, K) posterior probabilities.
    iterations : int
        The EM steps taken.
    """

    mixture: Mixture
    probabilities: FloatArray = field(repr=False)
    iterations: int

    kind = kinds.MIXTURE

    @property
    def bic_path(self) -> dict[int, float]:
        """BIC by number of components, for those that were tried and had a proper maximum."""
        models = () if self.ranking is None else self.ranking.models
        path = {m.settings["components"]: m.score_by("bic") for m in models if not m.passed_over}
        if self.status in USABLE and self.bic is not None:
            path[len(self.mixture.weights)] = self.bic
        return dict(sorted(path.items()))

    def details(self) -> dict[str, Any]:
        """The fit's own results.

        Returns
        -------
        dict
            ``components``, ``iterations`` and ``bic_path``.
        """
        return {
            "components": len(self.mixture.weights),
            "iterations": self.iterations,
            "bic_path": {str(count): value for count, value in self.bic_path.items()},
        }

    def tests(self) -> list[TestResult]:
        """Test the data against the fitted mixture.

        Returns
        -------
        list of TestResult
            The Kolmogorov-Smirnov test, which fitting the parameters makes conservative.
        """
        from scipy.stats import kstest

        result = kstest(cdf(self.mixture, self.y), "uniform")
        name = "Kolmogorov-Smirnov, fitted mixture (conservative)"
        return [TestResult(name, float(result.statistic), float(result.pvalue))]

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """The mixture's own mean, spread and quantiles, which are the same at every step.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 100,000.
        level : float
            The probability of each interval, between 0 and 1.
        rng : int or numpy.random.Generator
            Unused, since nothing is simulated.
        exog : array_like, optional
            Must be None, since the model has no inputs.

        Returns
        -------
        Forecast
            The mean, standard deviation and interval of each step.
        """
        steps, level = check_horizon(steps, level)
        future_inputs(exog, steps, 0)
        weights, means, variances = self.mixture
        mean = weights @ means
        sd = math.sqrt(weights @ (variances + (means - mean) ** 2))
        lower, upper = quantile(self.mixture, [0.5 - level / 2, 0.5 + level / 2])
        ones = np.ones(steps)
        return Forecast(mean * ones, sd * ones, lower * ones, upper * ones, level)

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> FloatArray:
        weights, means, variances = self.mixture
        component = rng.choice(len(weights), (PATHS, steps), p=weights)
        return rng.normal(means[component], np.sqrt(variances)[component])

    def _concerns(self) -> list[Concern]:
        if not self.se:
            return []
        found = concerns.thin_regimes(self.params, self.probabilities.argmax(axis=1), 0)
        if not found and is_spurious(self.mixture.weights, self.mixture.variances, self.n):
            text = "One component is a few nearly equal points, and may well be chance."
            found.append(Concern("thin_regime", text))
        return found + concerns.weak_separation(self.probabilities)

    def _probabilities(self) -> FloatArray:
        return self.probabilities


def _free_parameters(count: int, pooled: bool) -> int:
    return 2 * count if pooled else 3 * count - 1


def _standard_errors(y: FloatArray, result: Clustering, pooled: bool) -> dict[str, float]:
    """From the observed information (Louis's formula); none where it is singular.

    The parameters are ordered as all weights, all means and all variances, each in a unit that
    keeps the matrix well scaled. `free` maps the unconstrained parameters onto them.
    """
    weights, means, variances = result.mixture
    count = len(weights)
    scores, information = np.empty((3 * count, len(y))), np.zeros((3 * count, 3 * count))
    for k in range(count):
        share, z = result.probabilities[:, k], (y - means[k]) / math.sqrt(variances[k])
        own = np.array([np.full(len(y), 1 / weights[k]), z, (z * z - 1) / 2])
        size, first, second = share.sum(), share @ z, share @ (z * z)
        complete = [[size / weights[k] ** 2, 0, 0], [0, size, first], [0, first, second - size / 2]]
        scores[k::count] = own * share
        information[k::count, k::count] = np.array(complete) - scores[k::count] @ own.T
    information += scores @ scores.T
    free = np.eye(3 * count)
    free[0, 1:count] = -1.0
    if pooled:
        free[2 * count :, 2 * count] = 1.0
    free = free[:, 1 : _free_parameters(count, pooled) + 1]
    root = covariance_root(free.T @ information @ free, relative=1e-10)
    if root is None:
        return {}
    errors = delta_method(free, root).reshape(3, count)
    errors *= [np.ones(count), np.sqrt(variances), variances]
    named = name_parameters(Mixture(*errors), pooled)
    return {name: float(value) for name, value in named.items() if value > 0}


def _select(
    y: FloatArray, most: int, criterion: str, settings: dict[str, Any]
) -> tuple[Mixture, Ranking, list[str]]:
    """Add components until two in a row fail to lower the criterion. Rough maxima are enough."""
    rough = {**settings, "tolerance": max(SCREEN_TOLERANCE, 1e-6 * len(y))}
    models, mixtures, notes = [], {}, []
    for count in range(1, most + 1):
        result = em(y, count, **rough)
        assert result.loglik is not None
        mixtures[count], flaw = result.mixture, ""
        if result.status not in USABLE or is_spurious(result.weights, result.variances, len(y)):
            flaw = "a component shrank onto a few points"
            notes.append(
                f"With {count} components, one shrank onto a few points from every start (ties or "
                "an outlier can do this), so that number was not considered."
            )
        size = _free_parameters(count, settings["equal_variance"])
        models.append(
            RankedModel.scored({"components": count}, criterion, result.loglik, size, len(y), flaw)
        )
        ranking = rank_models(criterion, models)
        best = ranking.best.settings["components"]
        if count == best + 2:
            break
    if best == most > 1:
        notes.append(f"{criterion.upper()} chose the most components that were tried, {most}.")
    return mixtures[best], ranking, notes


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    components: int | None = None,
    equal_variance: bool = False,
    max_components: int = 6,
    criterion: str = "bic",
    start: Mixture | ArrayLike | None = None,
    restarts: int = 10,
    tolerance: float = 1e-8,
    max_iterations: int = 5_000,
    rng: Seed = 0,
) -> MixtureFit:
    """Fit independent draws from sum_k weight_k N(mean_k, sigma2_k), by maximum likelihood.

    Parameters
    ----------
    y : array_like
        (n,) the values, at least three for each component.
    components : int, optional
        Their number, at most 100. None takes it from `start`, or else adds components until two in
        a row fail to lower the `criterion`.
    equal_variance : bool
        One variance for all components.
    max_components : int
        The most that selection tries.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which their number is selected.
    start : Mixture or array_like, optional
        A `Mixture`, or the means alone. By default the means start at the quantiles (2k + 1) / 2K.
    restarts : int
        The random starts that are tried as well. They are compared on at most 5,000 points.
    tolerance : float
        EM stops when a step gains less log-likelihood than this.
    max_iterations : int
        The most EM steps.
    rng : int or numpy.random.Generator
        The seed or generator of the random starts.

    Returns
    -------
    MixtureFit
        With the parameters ``weight_k``, ``mean_k`` and ``sigma2_k`` (or one ``sigma2``), numbered
        from 0 in order of the means.

    Notes
    -----
    EM is accelerated by Varadhan and Roland's squared extrapolation. The standard errors come from
    the observed information, by Louis's formula.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> y = mixture.simulate(1, 400, weights=[0.3, 0.7], means=[-3, 2])
    >>> mixture.fit(y).mixture.means.round(1).tolist()
    [-3.1, 1.9]
    """
    pooled = checks.flag("equal_variance", equal_variance)
    most = checks.whole("max_components", max_components, 1, MAX_COMPONENTS)
    settings: dict[str, Any] = {
        "equal_variance": pooled,
        "restarts": restarts,
        "tolerance": checks.number("tolerance", tolerance, 0),
        "max_iterations": max_iterations,
        "accelerate": True,
        "rng": as_generator(rng),
    }
    criterion = checks.choice("criterion", criterion, regression.CRITERIA)
    ranking = None
    notes: list[str] = []
    if components is None and start is None:
        y = as_series(y, 3, needed_for="a Gaussian mixture")
        start, ranking, notes = _select(y, min(most, len(y) // 3), criterion, settings)
        settings["restarts"] = 0
    count = count_components(components, start)
    y = as_series(y, 3 * count, needed_for=f"a mixture of {count} component(s)")
    result = em(y, count, start=start, **settings)
    assert result.loglik is not None
    se = _standard_errors(y, result, pooled) if result.status == Status.OK else {}
    if result.status != Status.OK:
        notes.append(_TROUBLE[result.status])
    elif not se:
        notes.append("The components cannot be told apart, so there are no standard errors.")
    size = _free_parameters(count, pooled)
    model = "Gaussian mixture, " + ("1 component" if count == 1 else f"{count} components")
    return MixtureFit(
        model=f"{model}, equal variances" if pooled else model,
        y=y,
        params={name: float(x) for name, x in name_parameters(result.mixture, pooled).items()},
        se=se,
        residuals=y - result.weights @ result.means,
        states=result.labels,
        status=result.status,
        loglik=result.loglik,
        aic=regression.criterion("aic", result.loglik, size, len(y)),
        bic=regression.criterion("bic", result.loglik, size, len(y)),
        notes=tuple(notes),
        mixture=result.mixture,
        probabilities=result.probabilities,
        iterations=result.iterations,
        ranking=ranking,
    )
