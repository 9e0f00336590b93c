"""Chapter 1: an autoregression of the levels."""

import math

import numpy as np

from simstudy.models import ar, diagnostics
from simstudy.models.common.series import lag_matrix

from . import figures
from .chapter import Chapter, numbered, published
from .data import TRAIN, Data

MAX_ORDER = 30


def run(data: Data) -> Chapter:
    """Yule-Walker chooses the order, and exact likelihood fits it."""
    chapter, y = Chapter(), data.levels[:TRAIN]
    summary = {"min": y.min(), "max": y.max(), "mean": y.mean(), "median": np.median(y)}
    chapter.add("summary", {**summary, "variance": y.var(ddof=1)}, basis="data")

    # R's `ar` ranks orders by the Yule-Walker variance, a product over partial autocorrelations.
    partial = diagnostics.partial_autocorrelations(y, MAX_ORDER)
    aic = np.append(0, np.cumsum(TRAIN * np.log1p(-(partial**2)) + 2))
    order = max(int(aic.argmin()), 1)
    moments, exact = (ar.fit(y, p=order, method=method) for method in ("yw", "ml"))
    for stem, fit in (("ar_yw", moments), ("ar_ml", exact)):
        errors = numbered("se", (fit.se[f"phi{lag}"] for lag in range(1, order + 1)))
        chapter.add(stem, {**numbered("phi", fit.phi), **errors})
    chapter.add("ar_yw", {"order": order})

    predicted = lag_matrix(data.levels, order) @ [exact.params["const"], *exact.phi]
    rmse = math.sqrt(np.mean((data.levels[TRAIN:] - predicted[TRAIN - order :]) ** 2))
    chapter.add(
        "ar_ml", {"sigma2": exact.params["sigma2"], "loglik": exact.loglik, "aic": exact.aic}
    )
    level = {"mean": exact.params["mean"], "se_mean": exact.se["mean"], "rmse_1step": rmse}
    distance = abs(published("ar_ml.mean") - level["mean"]) / level["se_mean"]
    evidence = (
        f"The printed mean is {distance:.2g} standard errors from the maximum of the likelihood, "
        f"where the log-likelihood is {exact.loglik:.2f}; the report has "
        f"{published('ar_ml.loglik'):.2f}."
    )
    estimates = {**numbered("phi", exact.phi), **level}
    chapter.add("ar_ml", estimates, note=evidence, cause="better optimum")
    chapter.differences.append(
        f"Chapter 1: the AR({order}) has the mean {level['mean']:.4f}. {evidence}"
    )
    chapter.plots.append(figures.levels(data, partial, aic - aic.min(), predicted))
    return chapter
