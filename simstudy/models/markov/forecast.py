"""Out-of-sample forecasts of a Markov-switching autoregression."""

from collections.abc import Iterator

import numpy as np

from simstudy.errors import FitError
from simstudy.models.common.forecast import Forecast
from simstudy.models.markov.layout import joint_regimes
from simstudy.models.markov.model import MarkovModel
from simstudy.models.numerics.quantiles import quantiles
from simstudy.protocols import FloatArray, IntArray

#: So many futures are simulated; over a long horizon fewer, to keep to MOST_DRAWS values.
PATHS, FEWEST_PATHS, MOST_DRAWS = 20_000, 1_000, 20_000_000


def _endings(model: MarkovModel, y: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each joint state's regime, and its (S, p) last values of what the AR terms act on."""
    history = joint_regimes(model.regimes, model.memory)
    lags = np.tile(y[::-1][: model.p], (len(history), 1))
    if model.memory:
        lags -= model.level[history[:, :-1]]
    return history[:, 0], lags


def exact_moments(
    model: MarkovModel, y: FloatArray, last: FloatArray, moves: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mean and standard deviation of each step, for transition matrices `moves` (h, K, K).

    Carries E[v v'; regime k] forward, where v is (1, the last p + 1 values).
    """
    regimes, p = model.regimes, model.p
    now, lags = _endings(model, y)
    # Each regime adds `inner` within the recursion, and `outer` to its result.
    inner, outer = np.zeros(regimes), model.level - y[-1]
    if model.form == "intercept":  # Measured from the last value, so that variances do not cancel.
        inner, outer = outer + y[-1] * model.phi.sum(axis=1), inner
        lags = lags - y[-1]
    start = np.column_stack([np.ones(len(now)), lags, np.zeros(len(now))])
    moments = np.zeros((regimes, p + 2, p + 2))
    np.add.at(moments, now, last[:, None, None] * start[:, :, None] * start[:, None, :])
    advance = np.tile(np.eye(p + 2, k=-1), (regimes, 1, 1))
    advance[:, 0, 0], advance[:, 1, 0], advance[:, 1, 1:-1] = 1.0, inner, model.phi
    mean, square = np.empty(len(moves)), np.empty(len(moves))
    for step, transition in enumerate(moves):
        moments = advance @ np.tensordot(transition, moments, (0, 0)) @ advance.transpose(0, 2, 1)
        share, first = moments[:, 0, 0], moments[:, 0, 1]
        moments[:, 1, 1] += share * model.sigma2
        mean[step] = first.sum() + share @ outer
        square[step] = moments[:, 1, 1].sum() + 2 * first @ outer + share @ outer**2
    return mean + y[-1], np.sqrt(np.maximum(square - mean**2, 0.0))


def _futures(
    model: MarkovModel,
    y: FloatArray,
    last: FloatArray,
    inputs: FloatArray,
    rng: np.random.Generator,
    paths: int | None = None,
) -> Iterator[FloatArray]:
    """The values of many simulated futures, one step at a time."""
    paths = paths or min(PATHS, max(FEWEST_PATHS, MOST_DRAWS // len(inputs)))
    now, lags = _endings(model, y)
    chosen = rng.choice(len(last), size=paths, p=last)
    state, lags, value = now[chosen], lags[chosen], np.full(paths, y[-1])
    for exog in inputs:
        if model.logits is None:
            chance = model.transition[state]
        else:
            own = [value] if model.feedback else []
            rows = [np.ones(paths), *own, *np.outer(exog, np.ones(paths))]
            chance = np.exp(model.log_transitions(np.array(rows))[state, :, np.arange(paths)])
        uniform, below, state = rng.random(paths), np.zeros(paths), np.zeros(paths, dtype=np.int64)
        for regime in range(model.regimes - 1):
            below += chance[:, regime]
            state += uniform >= below
        carried = np.einsum("ij,ij->i", model.phi[state], lags)
        carried += np.sqrt(model.sigma2)[state] * rng.standard_normal(paths)
        value = model.level[state] + carried
        lags = np.column_stack([carried if model.form == "mean" else value, lags])[:, : model.p]
        yield value


def futures(
    model: MarkovModel,
    y: FloatArray,
    last: FloatArray,
    inputs: FloatArray,
    rng: np.random.Generator,
    paths: int | None = None,
) -> FloatArray:
    """Simulated futures (paths, h), with the arguments of `forecast`."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.column_stack(list(_futures(model, y, last, inputs, rng, paths)))


def forecast(
    model: MarkovModel,
    y: FloatArray,
    last: FloatArray,
    inputs: FloatArray,
    level: float,
    rng: np.random.Generator,
) -> Forecast:
    """Forecasts from joint-state probabilities `last`; `inputs` (h, k) is exog before each step.

    Interval limits are quantiles of simulated futures. The mean and standard deviation are exact,
    except beyond the first step when the series drives its own transitions.
    """
    steps = len(inputs)
    table = np.empty((4, steps))
    with np.errstate(over="ignore", invalid="ignore"):
        for step, values in enumerate(_futures(model, y, last, inputs, rng)):
            lower, upper = quantiles(values, [0.5 - level / 2, 0.5 + level / 2])
            table[:, step] = values.mean(), values.std(ddof=1), lower, upper
        exact = 1 if model.feedback else steps
        moves = np.broadcast_to(model.transition, (exact, *model.transition.shape))
        if model.logits is not None:
            own = [y[-1:]] if model.feedback else []
            rows = [np.ones(exact), *own, *inputs[:exact].T]
            moves = np.exp(model.log_transitions(np.array(rows))).transpose(2, 0, 1)
        table[:2, :exact] = exact_moments(model, y, last, moves)
    if not np.isfinite(table).all():
        step = int(np.isfinite(table).all(axis=0).argmin()) + 1
        raise FitError(f"The fitted model is explosive: its forecast overflows at step {step}.")
    return Forecast(table[0], table[1], table[2], table[3], level)
