"""Chapters 2 to 4: the SETAR searches and their tests, beside the library's values."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.errors import FitError
from simstudy.models import diagnostics, threshold
from simstudy.protocols import FloatArray

from . import figures
from . import setar_as_printed as printed
from .chapter import TEXT_AGAINST_TABLE, Chapter, cells, numbered, printed_models, published
from .data import TRAIN, Data
from .setar_as_printed import ALPHA, MAX_ORDER, Setar

KEPT = 12
_PRUNED = "Set to zero without a refit, by a standard error that is too small."
_NO_SIGMA = "The standard error leaves out the residual variance."
_COUNTED = "Points are counted by x[t], where x[t-d] sets the regime."
_CRITERION = (
    "Built on wrong regime counts and a pruned fit. Corrected: n ln(RSS/n) plus the penalty, on "
    "the points that all models share."
)


class Models(NamedTuple):
    """The searches by BIC, and the report's final twelve."""

    two: list[Setar]
    three: list[Setar]
    final: list[Setar]


class Refit(NamedTuple):
    """The library's estimates, with `coef` and `se` as (regimes, p + 1)."""

    coef: FloatArray
    se: FloatArray
    counts: FloatArray
    variance: float


def refit(model: Setar, clean: FloatArray, skip: int = 0) -> Refit:
    """The right fit with the same order, delay and thresholds, without the first `skip` points.

    It is NaN where a regime of the printed fit is too small, or exists only by rounding error.
    """
    cuts, shape = list(model.thresholds), model.coef.shape
    try:
        fit = threshold.fit(
            clean[skip:TRAIN], p=model.p, d=model.d, regimes=shape[0], thresholds=cuts
        )
    except FitError:
        nothing = np.full(shape, np.nan)
        return Refit(nothing, nothing, nothing[:, 0], math.nan)
    se = np.sqrt(fit.covariance.diagonal()).reshape(shape)
    return Refit(fit.skeleton.coef, se, fit.counts.astype(float), fit.rss / len(fit.residuals))


def _common_criteria(model: Setar, clean: FloatArray) -> dict[str, float]:
    rows = TRAIN - MAX_ORDER
    misfit = rows * math.log(refit(model, clean, MAX_ORDER - model.p).variance)
    size = model.coef.size + len(model.thresholds)
    return {"aic": misfit + 2 * size, "bic": misfit + math.log(rows) * size}


def _record(chapter: Chapter, models: list[Setar], clean: FloatArray, name: str) -> list[dict]:
    """One search: its table, and the printed models' coefficients, which are also returned."""
    right = [_common_criteria(model, clean) for model in models]
    ranks = np.argsort(np.argsort([each["bic"] for each in right])) + 1
    rows, coefficients = [], []
    for rank, (model, criteria, true_rank) in enumerate(zip(models, right, ranks, strict=True), 1):
        fit, key, regimes = refit(model, clean), model.key, len(model.coef)
        coef, se = fit.coef, fit.se
        cuts = {"c": model.thresholds[0]} if regimes == 2 else numbered("c", model.thresholds)
        chapter.add(key, cuts, note="The first grid point of a stretch that gives the same fit.")
        chapter.add(key, numbered("n", model.counts), numbered("n", fit.counts), _COUNTED)
        chapter.add(key, numbered("p", model.orders), note="The lags that survive pruning.")
        ranked = {**model.criteria(), "rank": rank}
        chapter.add(key, ranked, {**criteria, "rank": true_rank}, _CRITERION)
        unpruned = {"sigma2": fit.variance}
        chapter.add(key, {"sigma2": model.sigma2}, unpruned, "Corrected: without pruning.")
        phi = cells("phi", model.coef)
        chapter.add(key, phi)
        chapter.add(key, {k: v for k, v in phi.items() if v == 0}, cells("phi", coef), _PRUNED)
        chapter.add(key, cells("se", model.se), cells("se", se), _NO_SIGMA)
        rows.append(
            {
                "model": model.name,
                "counts": "/".join(map(str, model.counts)),
                "true counts": "/".join(f"{count:g}" for count in fit.counts),
                "sigma2": model.sigma2,
                "AIC": ranked["aic"],
                "BIC": ranked["bic"],
                "corrected BIC": criteria["bic"],
                "corrected rank": true_rank,
            }
        )
        coefficients += [
            {
                "model": model.name,
                "regime": at[0] + 1,
                "lag": at[1],
                "as printed": model.coef[at],
                "SE as printed": model.se[at] or math.nan,
                "least squares": coef[at],
                "correct SE": se[at],
            }
            for at in (np.ndindex(coef.shape) if rank <= KEPT else ())
        ]
    caption = f"The {name}-regime search as printed, best BIC first, with corrected values."
    chapter.table(f"setar_{name}_regimes", caption, rows)
    caption = f"Coefficients of the best {name}-regime models; lag 0 is the constant."
    chapter.table(f"setar_{name}_regime_coefficients", caption, coefficients)
    return coefficients


def _test(chapter: Chapter, model: Setar, clean: FloatArray, draws: int, seed: int) -> dict:
    """Hansen's conditions, the linearity test that they choose, and BDS on the residuals."""
    stem, flags = f"p{model.p}_d{model.d}", printed.hansen_flags(model)
    true_flags = threshold.hansen_conditions(model.skeleton)
    wrong = "The code returns condition 3 as condition 1, and its condition 2 is always true."
    conditions, true_conditions = numbered("cond", flags), numbered("cond", true_flags[:2])
    chapter.add(f"hansen.{stem}", conditions, true_conditions, wrong)
    chapter.add(f"hansen.{stem}", {"cond3": flags[2]})
    sup_f = threshold.sup_f_test(clean[:TRAIN], p=model.p, d=model.d, draws=draws, rng=seed)
    if all(flags):
        test = printed.lr_test(model)
        right = {**sup_f.result()._asdict(), "critical": sup_f.critical_value()}
        wrong = "An LR against AR(7) with the wrong null law. Corrected: bootstrap sup-F."
        chapter.add(f"linearity.{stem}", test, right, wrong)
    else:
        test = printed.lm_test(model.x, model.p, model.d)
        chapter.add(f"linearity.{stem}", test)
    p_values = np.array([each.p_value for each in diagnostics.bds_grid(model.residuals)])
    share, mean = float(np.mean(p_values > ALPHA)), float(p_values.mean())
    wrong = "Printed as the mean p-value, which is given as the corrected value."
    chapter.add(f"bds.{stem}", {"share": share}, {"share": mean}, wrong)
    return {
        "model": model.name,
        "test": "LR" if all(flags) else "LM",
        "statistic": test["statistic"],
        "p-value": test["p_value"],
        "sup-F": sup_f.statistic,
        "bootstrap p-value": sup_f.p_value,
        "BDS share above 0.05": share,
        "BDS mean p-value": mean,
    }


def _equilibria(chapter: Chapter, models: list[Setar]) -> None:
    for model in models:
        ends = printed.equilibria(model.skeleton, np.linspace(-0.2, 0.5, 21), 3 * TRAIN)[:, -1]
        found = numbered("equilibrium", np.unique(ends.round(4)) + 0.0)
        chapter.add(model.key, found, note="Printed under another model's name.")


def run(data: Data, draws: int, seed: int) -> tuple[Chapter, Models]:
    """The two-regime search, its tests, and three regimes for the models that BDS flags."""
    chapter, x = Chapter(), data.raw[:TRAIN]
    two = printed.search_two(x)
    best = two[:KEPT]
    coefficients = _record(chapter, two, data.clean, "two")
    shown = printed_models("hansen.")
    tested = best + [model for model in two[KEPT:] if (model.p, model.d) in shown]
    _equilibria(chapter, tested)
    rows = [_test(chapter, model, data.clean, draws, seed) for model in tested][:KEPT]
    caption = "Linearity and BDS tests of the best twelve as printed, beside the bootstrap sup-F."
    tests = chapter.table("setar_tests", caption, rows)
    rejects = (tests["p-value"] < ALPHA).tolist()
    nonlinear = [model for model, chosen in zip(best, rejects, strict=True) if chosen]
    others = [model for model, chosen in zip(best[:3], rejects, strict=False) if not chosen]
    for name, drawn, caption in (
        ("nonlinear", nonlinear, "Section 3.4: the two-regime SETARs that reject linearity"),
        ("two_regimes", others, "Chapter 2: those of the best three that do not reject linearity"),
    ):
        if drawn:
            chapter.plots.append(figures.setar_fits(data, drawn, name, caption))

    passed = tests["BDS share above 0.05"] > 0.5
    flagged = [model for model, good in zip(best, passed, strict=True) if not good]
    delays = {model.d for model in flagged}
    three = printed.search_three(x, sorted(delays | {d for _, d in printed_models("setar3.")}))
    _record(chapter, three, data.clean, "three")
    caption = "Section 4.5: the best six three-regime SETARs"
    chapter.plots.append(figures.setar_fits(data, three[:6], "three_regimes", caption))
    staying = [model for model, good in zip(best, passed, strict=True) if good]
    final = printed.by_bic(staying + [m for m in three if m.d in delays][: len(flagged)])
    for rank, model in enumerate(final, 1):
        note = "Two different BIC formulas share this ranking. Corrected: one, on a common sample."
        bic = {"bic": model.criteria()["bic"]}
        chapter.add(f"final.rank{rank}", bic, _common_criteria(model, data.clean), note)

    rejected = len(nonlinear)
    counts = {
        "lr_eligible": (tests["test"] == "LR").sum(),
        "linearity_rejected": KEPT - rejected,
        "bds_flagged": len(flagged),
    }
    chapter.add("text", counts, note=TEXT_AGAINST_TABLE, cause="misprint")
    lr = tests.loc[tests["test"] == "LR", "statistic"]
    kept = [row for row in coefficients if row["as printed"]]
    ratios = [row["correct SE"] / row["SE as printed"] for row in kept]
    clear = sum(abs(row["least squares"]) > 2 * row["correct SE"] for row in coefficients)
    chapter.differences += [
        f"SETAR standard errors leave out the residual variance; the right ones are "
        f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f} times as large. The wrong ones are "
        "used to set coefficients to zero "
        f"without a refit: of {len(coefficients)} in the best twelve models {len(kept)} are kept, "
        f"and {clear} exceed two true standard errors.",
        "Regime counts and variances group points by x[t] and not by x[t-d], and two- and "
        "three-regime models are ranked together by different BIC formulas, each on its own "
        "sample. Every printed SETAR criterion is affected.",
        "The check of Hansen's conditions returns the third in place of the first, and its second "
        "cannot fail. The LR test that it selects compares every model with an AR(7) and uses the "
        "limit law of the threshold estimate. "
        "A true likelihood ratio is never negative; "
        f"this one is for {(lr < 0).sum()} of {len(lr)} models.",
        f"{counts['lr_eligible']} models meet the conditions as coded, where the text says "
        f"{published('text.lr_eligible'):g}; {KEPT - rejected} of {KEPT} do not reject linearity, "
        f"where it says {published('text.linearity_rejected'):g}; and BDS flags {len(flagged)}, "
        f"where it says {published('text.bds_flagged'):g}. What it calls the mean p-value of BDS "
        "is the share of eight p-values above 0.05.",
    ]
    return chapter, Models(two, three, final)
