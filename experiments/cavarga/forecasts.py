"""Chapter 5: forecasts with the report's two errors, and without them."""

import math

import numpy as np

from simstudy.models.threshold import Skeleton
from simstudy.protocols import FloatArray
from simstudy.report.paper.scorecard import Value

from . import figures
from .chapter import PREFIX, Chapter, numbered, printed_models
from .data import TRAIN, Data
from .setar_as_printed import Setar, estimate
from .thresholds import Models

PATHS = 100
#: A forecast explodes if its MSE is this many times the variance of the training data.
EXPLOSIVE = 10
#: The central share of repeats within which one printed draw counts as consistent.
SPAN = (0.001, 0.999)
_SCRAMBLED = "The forecast step fills the coefficient matrix by column."
_LATE = f"{_SCRAMBLED} Forecasts are scored one quarter late, and 19 errors are divided by 20."


def scrambled(model: Setar) -> Skeleton:
    """The model that the report forecasts with: coefficients stored by row, read by column."""
    regimes = len(model.coef)
    return Skeleton(model.coef.reshape(-1, regimes).T, model.thresholds, model.d)


def late_mse(forecasts: FloatArray, x: FloatArray) -> FloatArray:
    """The report's score of `forecasts` (..., 19): the last training value comes first."""
    test = x[TRAIN:]
    squares = ((forecasts[..., :-1] - test[1:]) ** 2).sum(axis=-1) + (x[TRAIN - 1] - test[0]) ** 2
    return squares / (len(test) + 1)


def _mse(forecasts: FloatArray, x: FloatArray) -> float:
    return float(np.mean((forecasts - x[TRAIN:]) ** 2))


def _one_step(skeleton: Skeleton, x: FloatArray) -> FloatArray:
    return skeleton.predict(x)[TRAIN - len(x) :]


def _paths(
    model: Setar, skeleton: Skeleton, method: str, shape: tuple[int, int], rng: np.random.Generator
) -> FloatArray:
    if method == "mc":
        return skeleton.paths(model.x, rng.normal(0, math.sqrt(model.sigma2), shape))
    return skeleton.paths(model.x, rng.choice(model.residuals, shape))


def _draw(repeats: FloatArray, corrected: float, note: str) -> Value:
    """Our side of a printed number that is one random draw: the median and range of repeats."""
    low, high = np.quantile(repeats, SPAN)
    note += f" One draw: 99.8% of {len(repeats):,} repeats lie in [{low:.4g}, {high:.4g}]."
    return Value(float(np.median(repeats)), corrected=corrected, span=(low, high), note=note)


def _score(
    chapter: Chapter, model: Setar, x: FloatArray, repeats: int, rng: np.random.Generator
) -> dict:
    key, steps = model.key.replace(".", "_"), len(x) - TRAIN
    wrong, right = scrambled(model), model.skeleton
    calm = np.zeros(steps)
    for stem, forecast in (
        (f"skeleton.{key}.h", lambda skeleton: skeleton.paths(model.x, calm)[0]),
        (f"one_step.{key}.t", lambda skeleton: _one_step(skeleton, x)),
    ):
        chapter.add(
            "forecast", numbered(stem, forecast(wrong)), numbered(stem, forecast(right)), _SCRAMBLED
        )
    mse, true_mse = float(late_mse(_one_step(wrong, x), x)), _mse(_one_step(right, x), x)
    chapter.add(f"mse.{key}", {"one_step": mse}, {"one_step": true_mse}, _LATE)
    chapter.add(f"rmse.{key}", {"one_step": mse**0.5}, {"one_step": true_mse**0.5}, _LATE)
    whole = scrambled(estimate(x, model.p, model.d, model.thresholds))
    chapter.add(
        f"rmse_refit.{key}",
        {"one_step": late_mse(_one_step(whole, x), x) ** 0.5},
        {"one_step": true_mse**0.5},
        f"{_LATE} The model is also refitted on the test data.",
    )
    row = {"model": model.name, "one step": mse, "one step, corrected": true_mse}

    for method, label in (("mc", "Monte Carlo"), ("boot", "bootstrap")):
        paths = _paths(model, wrong, method, (repeats * PATHS, steps), rng)
        means = paths.reshape(repeats, PATHS, steps).mean(axis=1)
        true_mean = _paths(model, right, method, (20_000, steps), rng).mean(axis=0)
        scores, true_mse = late_mse(means, x), _mse(true_mean, x)
        # The Monte Carlo figures average twice as many paths as the table does.
        in_figure = (
            late_mse((means + np.roll(means, 1, axis=0)) / 2, x) if method == "mc" else scores
        )
        chapter.values[f"{PREFIX}mse.{key}.{method}"] = _draw(scores, true_mse, _LATE)
        chapter.values[f"{PREFIX}rmse.{key}.{method}"] = _draw(in_figure**0.5, true_mse**0.5, _LATE)
        for step in range(steps):
            value = _draw(means[:, step], true_mean[step], _SCRAMBLED)
            chapter.values[f"{PREFIX}forecast.{method}_path.{key}.h{step + 1}"] = value
        row |= {label: float(np.median(scores)), f"{label}, corrected": true_mse}
    return row


def run(data: Data, models: Models, repeats: int, seed: int) -> Chapter:
    """Score the final twelve. Each random score of the report is repeated `repeats` times."""
    chapter, rng = Chapter(), np.random.default_rng(seed)
    shown = {f"setar{m}.p{p}_d{d}" for m in (2, 3) for p, d in printed_models(f"mse.setar{m}_")}
    shown -= {model.key for model in models.final}
    others = [model for model in models.two + models.three if model.key in shown]
    rows = [_score(chapter, model, data.raw, repeats, rng) for model in models.final + others]
    table = chapter.table(
        "setar_forecasts",
        "Mean squared errors of the final twelve on the 19 test quarters: as the report computes "
        "them (medians of repeats), and with the same fits forecast and scored correctly.",
        rows[: len(models.final)],
        main=True,
    )
    wrong = table[["Monte Carlo", "bootstrap"]].to_numpy()
    right = table[["Monte Carlo, corrected", "bootstrap, corrected"]].to_numpy()
    limit = EXPLOSIVE * data.raw[:TRAIN].var()
    exploding, still = ((scores.max(axis=1) > limit).sum() for scores in (wrong, right))
    chapter.summary = (
        f"Chapter 5 reads the coefficients in the wrong order. {exploding} of its {len(table)} "
        f"models then have explosive forecasts (an MSE above {EXPLOSIVE} times the variance of the "
        f"data), and in the right order {still or 'none'} {'do' if still > 1 else 'does'}."
    )
    chapter.differences += [
        f"{chapter.summary} Multi-step MSEs of up to {wrong.max():.3g} become {right.min():.3f} to "
        f"{right.max():.3f}.",
        "Forecasts are also scored one quarter late, and the sum of 19 errors is divided by 20. "
        f"The one-step MSE of {rows[0]['model']} is {rows[0]['one step']:.4f} as printed and "
        f"{rows[0]['one step, corrected']:.4f} with both errors removed.",
    ]
    shape = (2000, len(data.raw) - TRAIN)
    fans = [
        (m.name, _paths(m, scrambled(m), "mc", shape, rng), _paths(m, m.skeleton, "mc", shape, rng))
        for m in models.final
    ]
    single = [
        (m.name, _one_step(scrambled(m), data.raw), _one_step(m.skeleton, data.raw))
        for m in models.final
    ]
    chapter.plots += [figures.one_step(data, single), figures.fans(data, fans)]
    return chapter
