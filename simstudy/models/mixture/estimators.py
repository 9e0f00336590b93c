"""The clustering methods as estimators for studies."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.scores import collect
from simstudy.models.common.settings import sweeps_and_burn_in
from simstudy.models.mixture.fitting import fit
from simstudy.models.mixture.gaussian import MAX_ITERATIONS, MAX_RESTARTS, em, make_options
from simstudy.models.mixture.kmeans import DISTANCES, isodata, macqueen, monte_carlo_kmeans
from simstudy.models.mixture.points import MAX_COMPONENTS
from simstudy.models.mixture.records import Clustering, Mixture, name_parameters
from simstudy.protocols import Batch, Estimates
from simstudy.streams import Streams


@dataclass(frozen=True)
class _Method:
    """What the clustering estimators share."""

    components: int = 2
    equal_variance: bool = False
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings("sampler")

    def __post_init__(self) -> None:
        checks.whole("components", self.components, 1, MAX_COMPONENTS)
        checks.flag("equal_variance", self.equal_variance)

    def _collect(self, fits: Iterable[Clustering]) -> Estimates:
        results = list(fits)
        stacked = Mixture(*np.array([result.mixture for result in results]).transpose(1, 2, 0))
        return Estimates(
            name_parameters(stacked, self.equal_variance),
            status=np.array([result.status for result in results]),
            states=np.array([result.labels for result in results]),
            kind=kinds.MIXTURE,
        )


@dataclass(frozen=True)
class MixtureEM(_Method):
    """`fit` on each series, as an estimator for studies (``mixture_em``).

    Parameters
    ----------
    components : int
        The number of components, at most 100.
    equal_variance : bool
        One variance for all components.
    restarts : int
        The random starts that are tried beside the quantiles.
    stop : str
        The stopping rule, as in `em`. Any but ``likelihood`` runs the plain `em`.
    tolerance : float, optional
        The limit of that rule; by default as in `em`.
    max_iterations : int
        The most EM steps.
    accelerate : bool, optional
        False runs the plain `em`, which gives no standard errors.
    """

    restarts: int = 10
    stop: str = "likelihood"
    tolerance: float | None = None
    max_iterations: int = 5_000
    accelerate: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        make_options(self.equal_variance, self.stop, self.tolerance, self.max_iterations)
        checks.whole("restarts", self.restarts, 0, MAX_RESTARTS)
        if self.accelerate is not None and checks.flag("accelerate", self.accelerate):
            checks.choice("stop", self.stop, ["likelihood"])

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
            ``weight_k``, ``mean_k`` and ``sigma2_k`` (or one ``sigma2``), with labels and a status.
        """
        settings, generators = asdict(self), list(streams)
        del settings["accelerate"]
        if self.accelerate is False or self.stop != "likelihood":
            series = zip(batch.y, generators, strict=True)
            return self._collect(em(y, **settings, rng=rng) for y, rng in series)
        given = {k: value for k, value in settings.items() if k != "stop" and value is not None}

        def one(row: int) -> dict[str, Any]:
            model = fit(batch.y[row], **given, rng=generators[row])
            return model.estimates() | {"kind": model.kind}

        return collect(batch, one)


@dataclass(frozen=True)
class Isodata(_Method):
    """`isodata` on each series, as an estimator for studies.

    Parameters
    ----------
    components : int
        The number of clusters, at most 100.
    equal_variance : bool
        Pool the variances, in the distance and in the result.
    distance : str
        ``euclidean``; ``scaled``, by each variable's variance in the cluster; or ``mahalanobis``.
    stop : str
        ``labels`` stops when no label changes, and ``relative`` when no parameter changes by the
        share `tolerance`.
    tolerance : float, optional
        That share; by default 0.01.
    max_iterations : int
        The most passes over the data.
    """

    distance: str = "euclidean"
    stop: str = "labels"
    tolerance: float | None = None
    max_iterations: int = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("distance", self.distance, DISTANCES)
        checks.choice("stop", self.stop, ("labels", "relative"))
        make_options(self.equal_variance, self.stop, self.tolerance, self.max_iterations)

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
            ``weight_k``, ``mean_k`` and ``sigma2_k`` (or one ``sigma2``), with labels and a status.
        """
        settings = asdict(self)
        return self._collect(isodata(y, **settings) for y in batch.y)


@dataclass(frozen=True)
class MacQueen(_Method):
    """`macqueen` on each series, as an estimator for studies.

    Parameters
    ----------
    components : int
        The number of clusters, at most 100.
    equal_variance : bool
        Pool the variances, in the distance and in the result.
    distance : str
        ``euclidean``; ``scaled``, by each variable's variance in the cluster; or ``mahalanobis``.
    passes : int or None
        The passes over the data; MacQueen's procedure has one. None goes on until no label changes,
        for at most 500.
    """

    distance: str = "euclidean"
    passes: int | None = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("distance", self.distance, DISTANCES)
        if self.passes is not None:
            checks.whole("passes", self.passes, 1, MAX_ITERATIONS)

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
            ``weight_k``, ``mean_k`` and ``sigma2_k`` (or one ``sigma2``), with labels and a status.
        """
        settings = asdict(self)
        return self._collect(macqueen(y, **settings) for y in batch.y)


@dataclass(frozen=True)
class MonteCarloKMeans(_Method):
    """`monte_carlo_kmeans` on each series, as an estimator for studies.

    Parameters
    ----------
    components : int
        The number of components, at most 100.
    equal_variance : bool
        One variance for all components.
    sweeps : int
        How often all the labels are drawn.
    burn_in : int, optional
        The first sweeps, which are left out of the averages; by default half of them.
    """

    sweeps: int = 100
    burn_in: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        sweeps_and_burn_in(self.sweeps, self.burn_in)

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
            ``weight_k``, ``mean_k`` and ``sigma2_k`` (or one ``sigma2``), with labels and a status.
        """
        settings = asdict(self)
        return self._collect(
            monte_carlo_kmeans(y, **settings, rng=rng)
            for y, rng in zip(batch.y, streams, strict=True)
        )
