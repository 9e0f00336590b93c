"""Estimators of Markov-switching models for studies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models import mixture
from simstudy.models.common.known import KNOWN, declared
from simstudy.models.common.series import Seed, as_series
from simstudy.models.markov.fitting import fit, points_needed
from simstudy.models.markov.labelling import METHODS, Method, count_moves, run_method
from simstudy.models.markov.names import describe, named_values
from simstudy.protocols import Batch, Estimates
from simstudy.streams import Streams

#: Methods that take the points as independent.
CLUSTERINGS = ("isodata", "macqueen", "mixture_em", "monte_carlo_kmeans")


@dataclass(frozen=True)
class Labelling:
    """Any method of `fit_by`, or a clustering of the values that ignores their order.

    `regimes` and `p` are by default the process's true ones. Besides the parameters it gives
    `stay`, the mean probability of staying; a clustering's comes from its labels.
    """

    method: str
    regimes: int | str = KNOWN
    p: int | str = KNOWN
    switching_variance: bool = False
    sweeps: int = 100
    max_iterations: int = 500
    tolerance: float = 1e-4
    backcast: bool = False

    def __post_init__(self) -> None:
        checks.choice("method", self.method, (*CLUSTERINGS, *METHODS))
        self._settings({"regimes": 1, "p": 0})

    def _settings(self, known: Mapping[str, Any]) -> Method:
        clustering = self.method in CLUSTERINGS
        if clustering and self.p not in (KNOWN, 0):
            raise checks.refuse("p", self.p, f"0, because {self.method} has no AR terms")
        return Method(
            "greedy" if clustering else self.method,
            regimes=declared(known, "regimes", self.regimes),
            p=0 if clustering else declared(known, "p", self.p),
            switching_variance=self.switching_variance,
            sweeps=self.sweeps,
            max_iterations=self.max_iterations,
            tolerance=self.tolerance,
            backcast=self.backcast,
        )

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Estimates, labels and a status for each series."""
        method = self._settings(batch.known)
        if self.method in CLUSTERINGS:
            return self._cluster(method, batch, streams)
        shape, rows, fits = method.shape, [], []
        for y, rng in zip(batch.y, streams, strict=True):
            series = as_series(y, points_needed(shape), needed_for=describe(shape))
            fits.append(found := run_method(method, series, rng))
            stay = np.diag(found.model.transition).mean()
            rows.append({**named_values(found.model, shape), "stay": stay})
        return Estimates(
            {name: np.array([row[name] for row in rows]) for name in rows[0]},
            status=np.array([found.status for found in fits]),
            states=np.array([found.labels for found in fits]),
        )

    def _cluster(self, method: Method, batch: Batch, streams: Streams) -> Estimates:
        size, limit = (method.regimes, not method.switching_variance), method.max_iterations
        estimator: Any = {
            "isodata": mixture.Isodata(*size, max_iterations=limit),
            "macqueen": mixture.MacQueen(*size),
            "mixture_em": mixture.MixtureEM(*size, tolerance=self.tolerance, max_iterations=limit),
            "monte_carlo_kmeans": mixture.MonteCarloKMeans(*size, sweeps=method.sweeps),
        }[self.method]
        found = estimator.estimate(batch, streams)
        values = {name: v for name, v in found.values.items() if not name.startswith("weight")}
        stay = [np.diag(count_moves(labels, method.regimes)).mean() for labels in found.states]
        return replace(found, values={**values, "stay": np.array(stay)})


def maximum_likelihood(
    y: Any,
    *,
    regimes: Any = KNOWN,
    p: Any = KNOWN,
    form: str = "intercept",
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    restarts: int = 10,
    level: float = 0.95,
    known: Mapping[str, Any] | None = None,
    future: Any = None,
    rng: Seed = 0,
) -> dict[str, Any]:
    """`fit` as an estimator, with a one-step forecast if the process holds a value out.

    `regimes` and `p` are by default the process's. None, or a process that declares none, chooses
    them by BIC.
    """
    fitted = fit(
        y,
        regimes=declared(known, "regimes", regimes, otherwise=None),
        p=declared(known, "p", p, otherwise=None),
        form=form,
        switching_ar=switching_ar,
        switching_variance=switching_variance,
        restarts=restarts,
        rng=rng,
    )
    estimates = fitted.estimates()
    if future is not None:
        estimates |= fitted.forecast(1, level=level, rng=rng).estimates()
    return estimates
