"""Chapter 6: the STAR tests and the LSTAR search, beside corrected values."""

import numpy as np

from simstudy.errors import FitError
from simstudy.models import star
from simstudy.protocols import FloatArray

from . import figures
from . import star_as_printed as printed
from .chapter import TEXT_AGAINST_TABLE, Chapter, cells, printed_models
from .data import TRAIN, Data
from .setar_as_printed import equilibria
from .star_as_printed import Lstar

_LEAK = "Computed on training and test data together. Corrected: on the training data."
LIKELIHOOD = "The likelihood has 1/sigma2 in place of sigma2."
SANDWICH = (
    "The sandwich has a wrong sign in the Hessian and, from the third example on, another model's "
    "residuals. Corrected: the right sandwich for the same fit."
)


def leftover_residuals(x: FloatArray) -> FloatArray:
    """Those of a worked example, which stay in a global variable and enter every later SE."""
    return printed.estimate(x, 2, 1, (-0.1, 0.1), (10, 11)).residuals


def correct_errors(model: Lstar) -> FloatArray:
    """The library's sandwich standard errors of the same fit."""
    settings = {"gamma": model.gamma.tolist(), "thresholds": model.c.tolist()}
    fit = star.fit(model.x, p=model.p, d=model.d, regimes=len(model.coef), **settings)
    try:
        return np.sqrt(fit.sandwich().diagonal())[: model.coef.size].reshape(model.coef.shape)
    except FitError:  # a singular Hessian: no standard error exists
        return np.full(model.coef.shape, np.nan)


def _tests(chapter: Chapter, x: FloatArray) -> list[tuple[int, int]]:
    for kind in printed.POWERS:
        for p, d in printed_models(f"star_lm.{kind}."):
            test, right = (printed.lm_test(part, p, d, kind) for part in (x, x[:TRAIN]))
            chapter.add(f"star_lm.{kind}.p{p}_d{d}", test, right, _LEAK)
            chapter.add(f"star_lm.{kind}.p{p}_d{d}", {"critical": test["critical"]})
    rows, found = [], {}
    for kind in ("lstar", "estar"):
        found[kind], honest = (printed.rejections(part, kind) for part in (x, x[:TRAIN]))
        count, true_count = ({"rejections": len(pairs)} for pairs in (found[kind], honest))
        chapter.add(f"star_lm.{kind}", count, true_count, _LEAK)
        rows += [
            {
                "alternative": kind.upper(),
                "p": p,
                "d": d,
                "limit": printed.ALPHA / (3 * p),
                "p-value, all data": printed.lm_test(x, p, d, kind)["p_value"],
                "p-value, training data": printed.lm_test(x[:TRAIN], p, d, kind)["p_value"],
            }
            for p, d in sorted({*found[kind], *honest})
        ]
    caption = "Orders and delays at which linearity is rejected, on either sample."
    chapter.table("star_tests", caption, rows)
    chapter.add(
        "text", {"star_models": len(found["lstar"])}, note=TEXT_AGAINST_TABLE, cause="misprint"
    )
    return found["lstar"]


def _summary(model: Lstar) -> dict[str, float]:
    return {"c": model.c[0], "sigma2": model.sigma2, **cells("phi", model.coef)}


def run(data: Data) -> Chapter:
    """An LSTAR for each order and delay at which linearity is rejected."""
    chapter, x = Chapter(), data.raw
    rejected, leftover = _tests(chapter, x), leftover_residuals(x)
    pairs = sorted({*rejected, *printed_models("lstar.")})
    models = sorted((printed.search(x, *pair) for pair in pairs), key=lambda m: m.criteria()["bic"])
    rows, coefficients, ends = [], [], []
    for model in models:
        key, honest = f"lstar.p{model.p}_d{model.d}", printed.search(x[:TRAIN], model.p, model.d)
        se, true_se = printed.standard_errors(model, leftover), correct_errors(model)
        paths = equilibria(model.skeleton, np.linspace(-0.6, 0.6, 21), 3 * len(x))
        ends.append(paths)
        chapter.add(key, _summary(model), _summary(honest), _LEAK)
        chapter.add(key, {"gamma": model.gamma[0]}, note="The grid of slopes ends at 10.")
        chapter.add(key, model.criteria(), model.criteria(power=1), LIKELIHOOD)
        chapter.add(key, cells("se", se), cells("se", true_se), SANDWICH)
        chapter.add(key, {"equilibrium": np.median(paths[:, -1])})
        rows.append(
            {
                "model": model.name,
                "sigma2": model.sigma2,
                "BIC": model.criteria()["bic"],
                "corrected BIC": model.criteria(power=1)["bic"],
                "equilibrium": np.median(paths[:, -1]),
                "on the training data": honest.name,
            }
        )
        coefficients += [
            {
                "model": model.name,
                "regime": at[0] + 1,
                "lag": at[1],
                "estimate": model.coef[at],
                "SE as printed": se[at],
                "correct SE": true_se[at],
            }
            for at in np.ndindex(se.shape)
        ]
    chapter.table("lstar", "The LSTAR search as printed, with corrected values.", rows)
    table = chapter.table("lstar_coefficients", "Lag 0 is the constant of an LSTAR.", coefficients)
    ratios = table["SE as printed"] / table["correct SE"]
    chapter.differences += [
        "Chapter 6 tests and fits on the training and test data together. On the training data "
        f"alone, {rows[0]['model']} becomes {rows[0]['on the training data']}.",
        f"{LIKELIHOOD[:-1]}, so that worse STAR fits score better: the best BIC, "
        f"{rows[0]['BIC']:.2f}, is really {rows[0]['corrected BIC']:.2f}.",
        "STAR standard errors use the residuals of an earlier example and a wrong sign in the "
        f"Hessian. They are {ratios.min():.2f} to {ratios.max():.2f} times the right ones.",
    ]
    chapter.plots.append(figures.lstar_fits(data, models, ends))
    return chapter
