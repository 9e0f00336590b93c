"""The analysis by the library's methods alone, with what chapters 7 and 8 only name.

Everything is fitted to the 170 training differences and judged on the 19 that follow.
"""

from typing import NamedTuple

import numpy as np

from simstudy.models import ar, markov, star, threshold
from simstudy.models.common.fit import Fit
from simstudy.models.common.series import lag_matrix
from simstudy.notices import shown_by
from simstudy.protocols import FloatArray, Status

from . import figures
from .chapter import Chapter, printed_models
from .data import TRAIN, Data
from .setar_as_printed import ALPHA, MAX_ORDER

_SLOPES = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 500.0)


class Contender(NamedTuple):
    """A model's forecasts of the test period: one step at a time, and all from one origin."""

    name: str
    one_step: FloatArray
    one_origin: FloatArray


def _estimates(fits: dict[str, Fit]) -> list[dict]:
    return [
        {
            "model": model,
            "parameter": name,
            "estimate": round(value, 10),
            "SE": fit.se.get(name, np.nan),
        }
        for model, fit in fits.items()
        for name, value in fit.params.items()
    ]


def _setar(chapter: Chapter, y: FloatArray, draws: int, seed: int) -> threshold.ThresholdFit:
    ranking = threshold.select(y, max_p=MAX_ORDER, max_regimes=3)
    rows = [
        {
            "regimes": model.regimes,
            "order": model.orders[0],
            "delay": model.d,
            "thresholds": ", ".join(f"{c:g}" for c in model.thresholds),
            "BIC above the best": model.bic - ranking[0].bic,
        }
        for model in ranking[:10]
    ]
    caption = f"The best of {len(ranking)} linear and threshold models on a common sample."
    chapter.table("corrected_selection", caption, rows)
    best, linear = (next(m for m in ranking if m.regimes == count) for count in (2, 1))
    fit = threshold.fit(y, p=best.orders[0], d=best.d)
    tests = {
        "1 against 2 regimes, delay given": {"d": fit.d},
        "1 against 2 regimes, delay searched": {},
        "1 against 3 regimes, delay searched": {"alternative": 3},
        "2 against 3 regimes, delay searched": {"null": 2, "alternative": 3},
    }
    results = [
        threshold.sup_f_test(y, p=fit.p, draws=draws, rng=seed, **settings)
        for settings in tests.values()
    ]
    chapter.table(
        "corrected_tests",
        f"Bootstrap sup-F tests at order {fit.p}, with {draws:,} draws.",
        {
            "test": list(tests),
            "sup-F": [result.statistic for result in results],
            "5% point": [result.critical_value() for result in results],
            "p-value": [result.p_value for result in results],
        },
    )
    searched, third = results[1], results[3]
    margin = linear.bic - best.bic
    chapter.conclusions += [
        f"On a common sample the best two-regime model is {fit.model}, with the threshold "
        f"{fit.thresholds[0]:g} and {fit.counts[0]} and {fit.counts[1]} points in its regimes. Its "
        f"BIC is {abs(margin):.1f} {'below' if margin > 0 else 'above'} that of the best linear "
        f"model, AR({linear.orders[0]}).",
        f"Linearity is {'' if searched.p_value < ALPHA else 'not '}rejected: sup-F is "
        f"{searched.statistic:.2f}, with a bootstrap p-value of {searched.p_value:.3f} when the "
        f"delay is searched too. Against a third regime, with 15% of the points in each, "
        f"the p-value is {third.p_value:.3f}.",
    ]
    variances = {}
    for gamma in _SLOPES:
        smooth = star.fit(y, p=fit.p, d=fit.d, gamma=gamma)
        variances[gamma] = smooth.rss / len(smooth.residuals)
    chapter.conclusions.append(
        "The report's slope of 10 is only the end of its grid. The LSTAR's mean squared residual "
        f"is {variances[10]:.6f} there and {variances[500]:.6f} at 500, against "
        f"{fit.rss / len(fit.residuals):.6f} for the SETAR."
    )
    chapter.plots.append(figures.corrected(fit, searched.statistic, searched.draws, variances))
    return fit


def _chapter_seven(chapter: Chapter, y: FloatArray, p: int, d: int) -> list[star.STARFit]:
    """Test each of the report's LSTARs, and fit two and three regimes at order `p`, delay `d`."""
    rows, chosen = [], list[star.STARFit]()
    for pair in sorted({(p, d), *printed_models("lstar.")}):
        two, three = (star.fit(y, p=pair[0], d=pair[1], regimes=count) for count in (2, 3))
        chosen = [two, three] if pair == (p, d) else chosen
        rows.append(
            {
                "p": pair[0],
                "d": pair[1],
                "gamma": two.gamma[0],
                "threshold": two.thresholds[0],
                "autocorrelation p-value": two.autocorrelation_test(4).p_value,
                "remaining nonlinearity p-value": two.remaining_nonlinearity_test().p_value,
                "BIC, 2 regimes": two.bic,
                "BIC, 3 regimes": three.bic,
            }
        )
    table = chapter.table(
        "chapter_7",
        "Chapter 7: LSTARs by nonlinear least squares, with LM tests of their residuals for "
        "autocorrelation to lag 4 and for a further transition. BICs compare within a row.",
        rows,
    )
    serial = int((table["autocorrelation p-value"] < ALPHA).sum())
    remaining = int((table["remaining nonlinearity p-value"] < ALPHA).sum())
    better = int((table["BIC, 3 regimes"] < table["BIC, 2 regimes"]).sum())
    chapter.conclusions.append(
        f"Chapter 7, which the report leaves empty: at the 5% level, {serial} of {len(table)} "
        f"LSTARs show residual autocorrelation and {remaining} remaining nonlinearity. BIC prefers "
        f"a third regime for {better} of them."
    )
    return chosen


def _chapter_eight(chapter: Chapter, y: FloatArray, seed: int) -> list[markov.MarkovFit]:
    fits = [markov.fit(y, regimes=count, p=1, rng=seed) for count in (2, 3)]
    linear = ar.fit(y, p=1)
    chapter.table(
        "chapter_8",
        "Chapter 8: Markov-switching AR(1) models, in which the constant, the slope and the "
        "variance all switch. `ergodic` is the long-run share of time in the regime.",
        [
            {
                "regimes": fit.regimes,
                "regime": regime,
                **{name: fit.params[f"{name}_{regime}"] for name in ("const", "phi1", "sigma2")},
                "stay": fit.transition[regime, regime],
                "ergodic": fit.ergodic[regime],
                "log-likelihood": fit.loglik,
                "BIC": fit.bic,
            }
            for fit in fits
            for regime in range(fit.regimes)
        ],
    )
    two, three = fits
    remarks = "".join(
        f" With {fit.regimes} regimes: {fit.status.reason}."
        for fit in fits
        if fit.status != Status.OK
    )
    chapter.conclusions.append(
        "Chapter 8, also empty: a two-regime Markov-switching AR(1) has the slopes "
        f"{two.params['phi1_0']:.2f} and {two.params['phi1_1']:.2f}, and its regimes persist with "
        f"probabilities {two.transition[0, 0]:.3f} and {two.transition[1, 1]:.3f}. BIC is "
        f"{linear.bic:.1f} for one regime, {two.bic:.1f} for two and {three.bic:.1f} for "
        f"three.{remarks}"
    )
    return fits


def _compare(chapter: Chapter, contenders: list[Contender], test: FloatArray, rivals: int) -> None:
    """The first contender is the linear benchmark, and the next `rivals` are nonlinear."""
    losses = [(each.one_step - test) ** 2 for each in contenders]
    gaps = [loss - losses[0] for loss in losses]
    table = chapter.table(
        "corrected_forecasts",
        f"Mean squared errors of correct fits on the {len(test)} test quarters. The gap is the "
        f"one-step MSE less that of the {contenders[0].name}, with its standard error.",
        {
            "model": [each.name for each in contenders],
            "one step": [loss.mean() for loss in losses],
            "gap": [gap.mean() for gap in gaps],
            "SE of gap": [gap.std(ddof=1) / len(gap) ** 0.5 for gap in gaps],
            "from one origin": [np.mean((each.one_origin - test) ** 2) for each in contenders],
        },
        main=True,
    )
    nonlinear = table.iloc[1 : rivals + 1]
    winners = nonlinear["model"][nonlinear["gap"] < -2 * nonlinear["SE of gap"]].tolist()
    chapter.conclusions.append(
        f"Out of sample, the one-step MSE is {losses[0].mean():.4f} for the {contenders[0].name} "
        f"and {nonlinear['one step'].min():.4f} to {nonlinear['one step'].max():.4f} for the "
        f"nonlinear models. {' and '.join(winners) or 'None of them'} beats it by two standard "
        f"errors; {len(test)} quarters can show only a large difference. From one origin, the "
        f"least MSE is {table['from one origin'].min():.4f} "
        f"({table['model'][table['from one origin'].idxmin()]})."
    )


def run(data: Data, draws: int, seed: int) -> Chapter:
    """Select, test and compare threshold, smooth-transition and Markov-switching models."""
    chapter, y, test = Chapter(), data.clean[:TRAIN], data.clean[TRAIN:]
    steps = len(test)
    setar = _setar(chapter, y, draws, seed)
    lstars = _chapter_seven(chapter, y, setar.p, setar.d)
    switching = _chapter_eight(chapter, y, seed)
    linear = ar.fit(y, p=setar.p)

    coef = [linear.params["const"], *linear.phi]
    fits: dict[str, Fit] = {f"AR({linear.p})": linear, "SETAR, 2 regimes": setar}
    fits |= {f"LSTAR, {fit.regimes} regimes": fit for fit in lstars}
    fits |= {f"Markov AR(1), {fit.regimes} regimes": fit for fit in switching}
    one_step = [
        lag_matrix(data.clean, linear.p) @ coef,
        *(fit.skeleton.predict(data.clean) for fit in (setar, *lstars)),
        *(fit.parameters.smooth(data.clean).fitted for fit in switching),
    ]
    paths, cautions = {}, []
    for name, fit in fits.items():
        said: list[str] = []
        with shown_by(said.append):
            paths[name] = fit.forecast(steps, level=0.6, rng=seed)
        cautions += [f"{name}, from one origin: {text}" for text in said]
    contenders = [
        Contender(name, means[-steps:], paths[name].mean)
        for name, means in zip(fits, one_step, strict=True)
    ]
    contenders += [
        Contender("last change", data.clean[TRAIN - 1 : -1], np.full(steps, y[-1])),
        Contender("no change", np.zeros(steps), np.zeros(steps)),
    ]
    _compare(chapter, contenders, test, len(fits) - 1)
    chapter.conclusions += cautions
    caption = (
        "The correct fits to the training data, with regimes from 0. A parameter has no standard "
        "error if it is a threshold of a SETAR, lies on a bound or is not identified."
    )
    chapter.table("corrected_estimates", caption, _estimates(fits))
    panels = [
        (lstars[1].model, lstars[1].weights, None),
        *(
            (f"Markov AR(1), {fit.regimes} regimes", fit.smoothed, fit.filtered)
            for fit in switching
        ),
    ]
    predictions = [
        (each.name, each.one_step, paths[each.name])
        for each in contenders
        if each.name.startswith("LSTAR")
    ]
    chapter.plots += [figures.regimes(data, panels), figures.star_forecasts(data, predictions)]
    return chapter
