"""The clustering methods as estimators for studies."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np

from simstudy import checks
from simstudy.models.common.settings import sweeps_and_burn_in
from simstudy.models.mixture.gaussian import MAX_ITERATIONS, MAX_RESTARTS, em, make_options
from simstudy.models.mixture.kmeans import DISTANCES, isodata, macqueen, monte_carlo_kmeans
from simstudy.models.mixture.points import MAX_COMPONENTS
from simstudy.models.mixture.records import Clustering, Mixture, name_parameters
from simstudy.protocols import Batch, Estimates
from simstudy.streams import Streams


@dataclass(frozen=True)
class _Method:
    components: int = 2
    equal_variance: bool = False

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
        )


@dataclass(frozen=True)
class MixtureEM(_Method):
    """`em` on each series."""

    restarts: int = 0
    stop: str = "likelihood"
    tolerance: float | None = None
    max_iterations: int = 5_000
    accelerate: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        make_options(self.equal_variance, self.stop, self.tolerance, self.max_iterations)
        checks.whole("restarts", self.restarts, 0, MAX_RESTARTS)
        if checks.flag("accelerate", self.accelerate):
            checks.choice("stop", self.stop, ["likelihood"])

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        settings = asdict(self)
        return self._collect(
            em(y, **settings, rng=rng) for y, rng in zip(batch.y, streams, strict=True)
        )


@dataclass(frozen=True)
class Isodata(_Method):
    """`isodata` on each series."""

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
        settings = asdict(self)
        return self._collect(isodata(y, **settings) for y in batch.y)


@dataclass(frozen=True)
class MacQueen(_Method):
    """`macqueen` on each series."""

    distance: str = "euclidean"
    passes: int | None = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("distance", self.distance, DISTANCES)
        if self.passes is not None:
            checks.whole("passes", self.passes, 1, MAX_ITERATIONS)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        settings = asdict(self)
        return self._collect(macqueen(y, **settings) for y in batch.y)


@dataclass(frozen=True)
class MonteCarloKMeans(_Method):
    """`monte_carlo_kmeans` on each series."""

    sweeps: int = 100
    burn_in: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        sweeps_and_burn_in(self.sweeps, self.burn_in)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        settings = asdict(self)
        return self._collect(
            monte_carlo_kmeans(y, **settings, rng=rng)
            for y, rng in zip(batch.y, streams, strict=True)
        )
