"""Chapter 4's three analyses, with the splits, orders and estimators that its tables really use."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simstudy.errors import FitError
from simstudy.io import load_dataset
from simstudy.models import arma, bootstrap, bpbf, breaks, diagnostics, mixture
from simstudy.models.arma.grid import OrderGrid
from simstudy.models.bootstrap.blocks import Bootstrap
from simstudy.models.breaks.partitions import Partitions
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.protocols import FloatArray

from . import series

Order = tuple[int, int]
COVARIATES = ["temperature", "rain", "precipitation"]


@dataclass(frozen=True)
class Case:
    """One series with the dissertation's models: `orders` is for the whole and for each part."""

    title: str
    y: FloatArray
    split: int
    orders: tuple[Order, Order, Order]
    method: str

    @cached_property
    def pieces(self) -> list[FloatArray]:
        """The whole series and its two parts."""
        return [self.y, self.y[: self.split], self.y[self.split :]]

    @cached_property
    def fits(self) -> list[arma.ARMAFit]:
        """The model of each piece."""
        return [
            arma.fit(piece, p=p, q=q, method=self.method)
            for piece, (p, q) in zip(self.pieces, self.orders, strict=True)
        ]

    @property
    def whole(self) -> arma.ARMAFit:
        """The classical fit."""
        return self.fits[0]

    @property
    def parts(self) -> list[arma.ARMAFit]:
        """The fits of the two parts."""
        return self.fits[1:]

    @cached_property
    def residuals(self) -> FloatArray:
        """The two parts' residuals, joined."""
        return np.concatenate([part.residuals for part in self.parts])

    @cached_property
    def path(self) -> Partitions:
        """The search on a constant and time, with segments of at least a fifth of the series."""
        return breaks.select(self.y, trend=True, min_fraction=0.2)

    @property
    def bic_breaks(self) -> tuple[int, ...]:
        """The dates that BIC prefers, where the dissertation always takes one."""
        return self.path.breaks[int(self.path.bic.argmin())]

    def weights_from_parts(self, *, one_step: bool) -> list[float]:
        """Each part's weight by EM from its share and moments. Appendix B stops after one step."""
        shares = np.array([part.n / len(self.y) for part in self.parts])
        means = np.array([part.residuals.mean() for part in self.parts])
        variances = np.array([part.residuals.var(ddof=1) for part in self.parts])
        result = mixture.em(
            self.residuals,
            start=mixture.Mixture(shares, means, variances),
            max_iterations=1 if one_step else 5_000,
            accelerate=not one_step,
        )
        # The means are all but equal, so a component is known by the rank of its variance.
        return result.weights[np.argsort(result.variances)][np.argsort(variances)].tolist()


@dataclass(frozen=True)
class Analysis:
    """Everything that the scorecard, the tables and the figures share."""

    example1: Case
    example2: Case
    otolith: Case
    noise2: FloatArray
    lake: pd.DataFrame
    grids: list[OrderGrid]
    table7: mixture.MixtureFit
    resampled: Bootstrap
    resampled_mixture: Bootstrap

    @property
    def cases(self) -> list[Case]:
        """The three series in the dissertation's order."""
        return [self.example1, self.example2, self.otolith]


def otolith_case(o18: FloatArray) -> Case:
    """Tables 12 to 14."""
    return Case("Otolith", o18, 22, ((1, 0), (1, 1), (1, 0)), "css")


def covariate_coefficients(lake: pd.DataFrame) -> dict[str, float]:
    """The regression of the oxygen isotope on the weather."""
    design = np.column_stack([np.ones(len(lake)), lake[COVARIATES]])
    coef = least_squares(design, lake["o18"].to_numpy()).coef
    return dict(zip(COVARIATES, coef[1:].tolist(), strict=True))


def minic(y: FloatArray, p: int) -> float:
    """SAS's MINIC criterion of an AR(p), which Tables 8 and 12 print as BIC.

    The regression skips as many points as the long autoregression has lags, and that order is the
    one from 5 to 10 with the lowest Yule-Walker AIC.
    """
    n, rho = len(y), np.concatenate([[1.0], diagnostics.autocorrelations(y, 10)])

    def aic(order: int) -> float:
        lags, target = np.arange(order), rho[1 : order + 1]
        phi = np.linalg.solve(rho[np.abs(lags[:, None] - lags)], target)
        return math.log(1 - phi @ target) + 2 * order / n

    centred, start = y - y.mean(), min(range(5, 11), key=aic) + p
    rss = least_squares(lag_matrix(centred, p, start, constant=False), centred[start:]).rss
    return math.log(rss / n) + p * math.log(n) / n


def _ar1(y: FloatArray) -> dict[str, float]:
    fit = arma.fit(y, p=1, q=0)
    if fit.status:
        raise FitError(fit.status.reason)
    return {"mean": fit.mean, "phi1": fit.params["phi1"]}


def analyse(resamples: int, rng: np.random.Generator) -> Analysis:
    """Fit everything. Only the bootstraps, of the last 12 otolith years and of EM, are random."""
    example1 = Case("Example 1", series.example1().y, 124, ((0, 4), (0, 3), (2, 2)), "ml")
    y2, noise2 = series.example2()
    lake = load_dataset("otolith")
    otolith = otolith_case(lake["o18"].to_numpy())
    table7 = mixture.fit(example1.residuals, components=2)
    return Analysis(
        example1=example1,
        example2=Case("Example 2", y2, 100, ((3, 0), (1, 0), (0, 2)), "css"),
        otolith=otolith,
        noise2=noise2,
        lake=lake,
        grids=[arma.select(piece) for piece in example1.pieces],
        table7=table7,
        resampled=bootstrap.run(otolith.pieces[2], _ar1, length=6, draws=resamples, rng=rng),
        resampled_mixture=bpbf.bootstrap_em(
            example1.residuals,
            table7.mixture,
            breaks=[example1.split],
            draws=resamples // 5,
            rng=rng,
        ),
    )
