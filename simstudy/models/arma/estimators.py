"""ARMA fits as an estimator for studies, and the scoring that piecewise methods share."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import count, pairwise, takewhile
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models.arma.fitting import CRITERIA, MAX_GRID_ORDER, MAX_ORDER, SEARCHES, fit
from simstudy.models.arma.problem import MAX_DIFFERENCES
from simstudy.models.arma.result import ArmaFit
from simstudy.models.common.fit import Forecast
from simstudy.protocols import LOWER, SE, UPPER, Batch, Estimates, Status
from simstudy.streams import Streams

_PARAMETER = re.compile(r"(p|q|mean|sigma2|phi\d+|theta\d+)(?:_(\d+))?")


def collect(batch: Batch, one: Callable[[int], dict[str, Any]]) -> Estimates:
    """Stack `one(row)` over a batch. Names may be missing from a row, as may `states`."""
    rows: list[dict[str, Any]] = []
    for row in range(len(batch.y)):
        try:
            rows.append(one(row))
        except FitError:
            rows.append({"status": Status.DEGENERATE})
    status = np.array([row.pop("status") for row in rows])
    labels, states = [row.pop("states", None) for row in rows], None
    if given := [item for item in labels if item is not None]:
        states = np.array([np.zeros_like(given[0]) if item is None else item for item in labels])
    names = dict.fromkeys(name for row in rows for name in row)
    values = {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
    return Estimates(values, status, states, frozenset(names) - {"forecast"})


def horizon(batch: Batch) -> int:
    """How many steps the batch holds out; one if it holds none."""
    return 1 if batch.future is None else batch.future.shape[1]


def forecast_scores(forecast: Forecast, batch: Batch, row: int) -> dict[str, Any]:
    """The next value's forecast and interval, and averages over all the held-out steps."""
    scores = {
        "forecast": forecast.mean[0],
        "forecast" + LOWER: forecast.lower[0],
        "forecast" + UPPER: forecast.upper[0],
    }
    if horizon(batch) > 1:
        future = batch.future[row]
        scores["path_cover"] = np.mean((forecast.lower <= future) & (future <= forecast.upper))
        scores["path_width"] = np.mean(forecast.upper - forecast.lower)
        scores["path_squared_error"] = np.mean((forecast.mean - future) ** 2)
    return scores


def regime_scores(parts: Sequence[ArmaFit], batch: Batch, row: int) -> dict[str, Any]:
    """Consecutive fits' estimates under the names of the true parameters, with their breaks.

    Each true regime is matched to the fit that overlaps it most, so methods that find different
    numbers of breaks can be compared. A lag that the order leaves out is 0, with no doubt.
    """
    truth = {name: value[row] if np.ndim(value) else value for name, value in batch.truth.items()}
    ends = np.cumsum([part.n for part in parts])
    dates = [truth[name] for name in takewhile(truth.__contains__, map("break{}".format, count(1)))]
    starts = np.concatenate([[0], ends[:-1]])
    matched = [
        parts[int(np.argmax(np.minimum(ends, stop) - np.maximum(starts, start)))]
        for start, stop in pairwise([0, *dates, ends[-1]])
    ]
    scores: dict[str, Any] = {}
    for name in truth:
        if (match := _PARAMETER.fullmatch(name)) and int(match[2] or 0) < len(matched):
            part = matched[int(match[2] or 0)]
            scores[name] = {"p": part.p, "q": part.q, **part.params}.get(match[1], 0.0)
            if match[1] not in ("p", "q", "sigma2"):
                scores[name + SE] = part.se.get(match[1], 0.0)
    found = ends[:-1]
    if "n_breaks" in truth:
        scores |= {"n_breaks": len(found), "false_break": len(found) > truth["n_breaks"]}
    if len(found):
        for number, date in enumerate(dates, 1):
            scores[f"break{number}"] = found[np.argmin(np.abs(found - date))]
    return scores | {"status": max(part.status for part in parts)}


@dataclass(frozen=True)
class ArmaEstimator:
    """`fit` on each series, with its forecast. The settings are those of `fit`.

    An order left as None is the one that the process declares, unless `select` is true or it
    declares none. Inputs are regressors; their future is unknown, so there is then no forecast.
    """

    p: int | None = None
    q: int | None = None
    d: int | None = None
    select: bool = False
    mean: bool | None = None
    method: str = "ml"
    criterion: str = "bic"
    max_p: int = 3
    max_q: int = 2
    search: str = "quick"
    level: float = 0.95

    def __post_init__(self) -> None:
        for name, most in (("p", MAX_ORDER), ("q", MAX_ORDER), ("d", MAX_DIFFERENCES)):
            if getattr(self, name) is not None:
                checks.whole(name, getattr(self, name), 0, most)
        if self.mean is not None:
            checks.flag("mean", self.mean)
        checks.flag("select", self.select)
        checks.choice("method", self.method, ("ml", "css"))
        check_selection(self)
        checks.number("level", self.level, 0, 1)

    def fits(self, batch: Batch) -> Callable[[int], ArmaFit]:
        """The fit of each row, made once for all the estimators that ask for the same one."""
        settings = asdict(self)
        del settings["select"], settings["level"]
        declared: Mapping[str, Any] = {} if self.select else batch.known
        for name in ("p", "q"):
            if settings[name] is None:
                settings[name] = declared.get(name)
        if self.d is None:
            settings["d"] = batch.known.get("d", 0)

        def one(row: int) -> ArmaFit:
            exog = None if batch.exog is None else batch.exog[row]
            return fit(batch.y[row], **settings, exog=exog)

        return lambda row: batch.shared(("arma", row, *settings.values()), lambda: one(row))

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Coefficients with standard errors, orders and forecast scores."""
        fits = self.fits(batch)

        def one(row: int) -> dict[str, Any]:
            model = fits(row)
            scores = regime_scores([model], batch, row)
            own = model.estimates()
            if not self.select:
                scores = own | {k: v for k, v in scores.items() if "break" not in k}
            if batch.exog is not None:
                return {name: own[name] for name in own if name.startswith("beta")} | scores
            forecast = model.forecast(horizon(batch), level=self.level)
            return scores | forecast_scores(forecast, batch, row)

        return collect(batch, one)


def check_selection(settings: Any) -> None:
    """Check an estimator's `criterion`, `max_p`, `max_q` and `search`."""
    checks.choice("criterion", settings.criterion, CRITERIA)
    checks.whole("max_p", settings.max_p, 0, MAX_GRID_ORDER)
    checks.whole("max_q", settings.max_q, 0, MAX_GRID_ORDER)
    checks.choice("search", settings.search, SEARCHES)
