"""Estimators of Markov-switching models for studies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models import mixture
from simstudy.models.common.aliases import Orders
from simstudy.models.common.known import KNOWN, declared, is_known, level_of
from simstudy.models.common.meanings import estimator_meanings, with_meanings
from simstudy.models.common.series import Seed, as_series
from simstudy.models.markov.fitting import fit
from simstudy.models.markov.methods import METHODS, Method, count_moves, run_method, starting_point
from simstudy.models.markov.names import describe, named_values
from simstudy.models.markov.selection import points_needed
from simstudy.protocols import Batch, Estimates, Estimator
from simstudy.streams import Streams

#: Methods that take the points as independent.
CLUSTERINGS = ("isodata", "macqueen", "mixture_em", "monte_carlo_kmeans")
#: The largest order that BIC compares, as in `fit`.
MAX_P = 4


@dataclass(frozen=True)
class Labelling:
    """A method of `fit_by`, or a clustering that ignores time, as an estimator for studies.

    Parameters
    ----------
    method : str
        Any method of `fit_by`; or ``isodata``, ``macqueen``, ``mixture_em`` or
        ``monte_carlo_kmeans``, from the mixture family. ``alternating`` is a heuristic.
    regimes, p : int or str
        The number of regimes and the order. ``known`` takes the process's. A clustering has no
        lags.
    switching_variance : bool
        Give each regime its own variance; not with ``alternating``.
    sweeps : int
        How often a method that draws labels draws them. It averages the last half.
    max_iterations : int
        The most sweeps of the methods that draw nothing.
    tolerance : float
        Baum-Welch and ``mixture_em`` stop at a smaller gain in log-likelihood.
    backcast : bool
        Let ``alternating`` predict the values before the series, and so fit all n points.
    """

    method: str
    regimes: int | str = KNOWN
    p: int | str = KNOWN
    switching_variance: bool = False
    sweeps: int = 100
    max_iterations: int = 500
    tolerance: float = 1e-4
    backcast: bool = False
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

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
        """Fit every series of a batch.

        Parameters
        ----------
        batch : Batch
            The replicates, with what the process declares about them.
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Estimates
            The parameters, the labels, and ``stay``, the mean probability of staying. A
            clustering's comes from its labels.
        """
        method = self._settings(batch.known)
        if self.method in CLUSTERINGS:
            return self._cluster(method, batch, streams)
        shape, rows, fits = method.shape, [], []
        needed, model = points_needed(shape), describe(shape)
        series = [as_series(y, needed, needed_for=model) for y in batch.y]
        starts = batch.shared(
            ("markov start", method.regimes),
            lambda: [starting_point(y, method.regimes) for y in series],
        )
        for (data, means), rng in zip(starts, streams, strict=True):
            found = run_method(method, data, means, rng)
            fits.append(found)
            stay = np.diag(found.model.transition).mean()
            rows.append({**named_values(found.model, shape), "stay": stay})
        return Estimates(
            {name: np.array([row[name] for row in rows]) for name in rows[0]},
            status=np.array([found.status for found in fits]),
            states=np.array([found.labels for found in fits]),
            kind=kinds.SWITCHING_MEAN,
        )

    def _cluster(self, method: Method, batch: Batch, streams: Streams) -> Estimates:
        count, pooled, limit = method.regimes, not method.switching_variance, method.max_iterations
        estimator: Estimator
        if self.method == "isodata":
            estimator = mixture.Isodata(count, pooled, max_iterations=limit)
        elif self.method == "macqueen":
            estimator = mixture.MacQueen(count, pooled)
        elif self.method == "monte_carlo_kmeans":
            estimator = mixture.MonteCarloKMeans(count, pooled, sweeps=method.sweeps)
        else:
            estimator = mixture.MixtureEM(
                count,
                pooled,
                restarts=0,
                tolerance=self.tolerance,
                max_iterations=limit,
                accelerate=False,
            )
        found = estimator.estimate(batch, streams)
        assert found.states is not None
        values = {name: v for name, v in found.values.items() if not name.startswith("weight")}
        stay = [np.diag(count_moves(labels, method.regimes)).mean() for labels in found.states]
        return replace(found, values={**values, "stay": np.array(stay)})


@with_meanings()
def maximum_likelihood(
    y: ArrayLike,
    *,
    regimes: int | str | None = KNOWN,
    p: Orders | str | None = KNOWN,
    form: str = KNOWN,
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    restarts: int | None = None,
    level: float | None = None,
    known: Mapping[str, Any] | None = None,
    future: ArrayLike | None = None,
    rng: Seed = 0,
) -> dict[str, Any]:
    """`fit` on one series, as an estimator for studies (``markov_ml``).

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    regimes, p : int or str or None
        The number of regimes and the order. ``known`` takes the process's. None, or a process that
        declares none, chooses by BIC.
    form : str
        ``intercept`` or ``mean``. ``known`` takes the process's, or else ``intercept``.
    switching_ar, switching_variance : bool, optional
        As in `fit`. Where the form is the process's, whatever switches in the process does so by
        default too.
    restarts : int, optional
        The number of random starts, as in `fit`.
    level : float, optional
        The probability of the forecast's interval; by default the study's.
    known : dict, optional
        What the process declares. The study supplies it.
    future : array_like, optional
        The held-out values, if there are any. The study supplies them.
    rng : int or numpy.random.Generator
        The seed or generator of the random starts.

    Returns
    -------
    dict
        The fit's estimates, and a one-step forecast if a value is held out. A lag that BIC drops is
        0.
    """
    level = level_of(known, level)
    flags = {"switching_ar": switching_ar, "switching_variance": switching_variance}
    if is_known(form) and known:
        flags |= {name: True for name, flag in flags.items() if flag is None and known.get(name)}
    form = declared(known, "form", form, otherwise="intercept")
    p = declared(known, "p", p, otherwise=None)
    fitted = fit(
        y,
        regimes=declared(known, "regimes", regimes, otherwise=None),
        p=p,
        form=form,
        switching_ar=flags["switching_ar"],
        switching_variance=flags["switching_variance"],
        max_p=MAX_P,
        restarts=restarts,
        rng=rng,
    )
    estimates = fitted.estimates() | {"kind": fitted.kind}
    if p is None:
        switches = form == "intercept" if flags["switching_ar"] is None else flags["switching_ar"]
        for suffix in [f"_{k}" for k in range(fitted.regimes)] if switches else [""]:
            estimates |= {f"phi{lag + 1}{suffix}": 0.0 for lag in range(fitted.p, MAX_P)}
    if future is not None:
        estimates |= fitted.forecast(1, level=level, rng=rng).estimates()
    return estimates
