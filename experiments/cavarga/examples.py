"""The report's worked examples, and its comparison with the R package tsDyn."""

import math
from contextlib import suppress

import numpy as np

from simstudy.errors import FitError
from simstudy.models.common.regression import Regression, least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.threshold import Skeleton
from simstudy.protocols import FloatArray

from . import setar_as_printed as setar
from . import smooth
from . import star_as_printed as star
from .chapter import Chapter, cells, numbered, published
from .data import TRAIN, Data

_TIES = "A threshold falls among equal differences that only rounding error tells apart."
_SETAR = "As printed, with the errors of the SETAR estimator."


def _formulas(chapter: Chapter, x: FloatArray) -> None:
    counts, variances = np.array([10, 10]), np.array([0.5, 0.7])
    chapter.add("example.ic_setar", setar.criteria([2, 2], counts, variances), basis="formula")
    step = Skeleton(np.ones((2, 4)), [0.0])
    logistic = Skeleton(np.ones((2, 3)), [0.2], transition="logistic", gamma=[1.0])
    last = {"skeleton_setar": step.predict(x[:100]), "skeleton_star": logistic.predict(x[:10])}
    chapter.add("example", {name: values[-1] for name, values in last.items()})
    passed = [
        Skeleton(np.ones((2, 1)), [c], transition="logistic", gamma=[gamma]).weights(0.3)[1]
        for c, gamma in ((0.2, 10.0), (-0.1, 1.0), (0.2, 5.0))
    ]
    chapter.add("example.logistic", numbered("g", passed), basis="formula")
    for regimes, c, gamma in ((2, [0.2], [10.0]), (3, [-0.1, 0.2], [1.0, 5.0])):
        first_row = star.regressors(x, 2, 1, np.array(c), np.array(gamma))[0]
        chapter.add(f"example.star_basis_m{regimes}", numbered("x", first_row))
        wrong, right = (star.criteria(len(x), 2, 0.027, regimes, power) for power in (-1, 1))
        chapter.add(f"example.ic_star_m{regimes}", wrong, right, smooth.LIKELIHOOD, basis="formula")


def _setar_example(chapter: Chapter, name: str, model: setar.Setar) -> None:
    values = {
        **cells("phi", model.coef),
        **cells("se", model.se),
        **numbered("resid", model.residuals[:5]),
        **numbered("n", model.counts),
        **numbered("order", model.orders),
        "sigma2": model.sigma2,
    }
    if name.startswith("setar_m"):
        variances = model.variances(np.maximum(model.orders, model.d).tolist())
        criteria = model.pooled_criteria()
    else:
        # Chapter 1 left the order 3 in a global variable, and these two examples penalise that.
        variances, criteria = model.variances(model.p), model.separate_criteria(3)
    note = _SETAR if model.thresholds == (0.0,) else f"{_SETAR} {_TIES}"
    chapter.add(f"example.{name}", values | numbered("var", variances) | criteria, note=note)


def _setars(chapter: Chapter, x: FloatArray, best: setar.Setar) -> None:
    for name, d, thresholds in (
        ("setar2_c0", 2, [0.0]),
        ("setar2_cm01", 1, [-0.1]),
        ("setar_m2", 1, [-0.1]),
        ("setar_m3", 1, [-0.1, 0.2]),
        ("setar_m4", 1, [-0.1, 0.1, 0.2]),
    ):
        # Whether a regime between tied values has any points depends on the release of the data.
        with suppress(FitError):
            model = setar.estimate(x, 2, d, thresholds)
            _setar_example(chapter, name, model)
            if name == "setar_m3":
                entries = {f"r{i + 1}_c{j + 1}": v for (i, j), v in np.ndenumerate(model.inverse)}
                chapter.add("example.xtx_inverse", entries, note=_TIES)
    test = setar.lr_test(best)
    chapter.add("example.lr_p2_d2", test, note="An LR against AR(7), with the wrong null law.")
    note = "The report hard-codes this value; ours is the root of its own formula."
    chapter.add("example.lr_p2_d2", {"critical": test["critical"]}, note=note)
    chapter.differences.append(
        f"The LR test's 5% point is hard-coded as {published('example.lr_p2_d2.critical'):.9f}; "
        "the report's formula gives "
        f"{test['critical']:.9f}."
    )


def _lstars(chapter: Chapter, x: FloatArray) -> None:
    leftover = smooth.leftover_residuals(x)
    for d, c, gamma in (
        (1, [-0.1], [10]),
        (1, [-0.1, 0.1], [10, 11]),
        (2, [0], [10]),
        (2, [0, 0.2], [10, 12]),
    ):
        model = star.estimate(x, 2, d, c, gamma)
        stem = f"example.lstar_m{len(model.coef)}_p2_d{d}"
        # The delay in the derivatives is a global variable too, and is still 1.
        se = star.standard_errors(model._replace(d=1), model.residuals if d == 1 else leftover)
        residuals = numbered("resid", model.residuals[:5])
        chapter.add(stem, {**cells("phi", model.coef), **residuals, "sigma2": model.sigma2})
        right = cells("se", smooth.correct_errors(model))
        chapter.add(stem, cells("se", se), right, smooth.SANDWICH)
        chapter.add(stem, model.criteria(), model.criteria(power=1), smooth.LIKELIHOOD)


def _splits(x: FloatArray, p: int, d: int, start: int, trim: float) -> dict[float, Regression]:
    """A fit at each threshold. Unlike the library, tsDyn parts values that differ by 1e-15."""
    lags, z = lag_matrix(x, p, start), x[start - d : len(x) - d]
    fewest, fits = math.floor(trim * len(z)), {}
    for c in np.unique(z).tolist():
        high = z > c
        if fewest <= high.sum() <= len(z) - fewest:
            design = setar.weighted_lags(np.column_stack([~high, high]), lags)
            fits[c] = least_squares(design, x[start:])
    return fits


def _tsdyn(chapter: Chapter, x: FloatArray) -> None:
    n = len(x)
    for top in (2, 7):
        scores = sorted(
            n * math.log(fit.rss / n) + math.log(n) * (2 * p + 3)
            for p in range(1, top + 1)
            for d in range(1, top + 1)
            for fit in _splits(x, p, d, top, 0.1).values()
        )
        ranked = {f"rank{rank}.bic": bic for rank, bic in enumerate(scores[:10], 1)}
        chapter.add(f"tsdyn_select.m{top}", ranked, note=_TIES)
    for p in (2, 3):
        c, fit = min(_splits(x, p, 1, p, 0.15).items(), key=lambda item: item[1].rss)
        values = {**cells("phi", fit.coef.reshape(2, -1)), "c": c, "sigma2": fit.rss / (n - p)}
        note = f"tsDyn's default delay 1, whatever the delay of the model compared with it. {_TIES}"
        chapter.add(f"tsdyn_setar.p{p}_d1", values, note=note)


def run(data: Data, two_regimes: list[setar.Setar]) -> Chapter:
    """Numbers that the report prints to show its functions at work."""
    chapter, x = Chapter(), data.raw[:TRAIN]
    _formulas(chapter, data.raw)
    _setars(chapter, x, next(model for model in two_regimes if model.p == model.d == 2))
    _lstars(chapter, data.raw)
    _tsdyn(chapter, x)
    distinct, computed = len(np.unique(data.clean[:TRAIN])), len(np.unique(x))
    if computed > distinct:
        chapter.differences.append(
            f"Subtraction in binary turns the {distinct} distinct training differences into "
            f"{computed}. The worked examples and the tsDyn tables can put a threshold between "
            "copies of one value."
        )
    return chapter
