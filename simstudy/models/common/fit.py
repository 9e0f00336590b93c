"""What every family's `fit` returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.measures.formulas import critical_value
from simstudy.models.common import levels
from simstudy.models.common.concerns import Concern
from simstudy.models.common.forecast import Forecast
from simstudy.models.common.gate import Origin, future_inputs_by_label
from simstudy.models.common.selection import Ranking
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.common.summary import Summary, summarise
from simstudy.protocols import SE, FloatArray, IntArray, Status
from simstudy.timeline import label_texts

if TYPE_CHECKING:
    import pandas as pd

#: The repr of a fit lists so many estimates.
_SHOWN = 6


class TestResult(NamedTuple):
    """The result of a hypothesis test.

    Attributes
    ----------
    name : str
        The test, with any settings that tell it from others.
    statistic : float
        The test statistic.
    p_value : float
        The probability, under the null hypothesis, of a statistic at least as extreme.
    df : float or None
        The degrees of freedom, if the null distribution has any.
    """

    name: str
    statistic: float
    p_value: float
    df: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit:
    """A model fitted to one series. Each family's ``fit`` returns a subclass with more fields.

    Attributes
    ----------
    model : str
        A short description, such as ``SETAR(2; 2, 2), delay 1``.
    y : ndarray
        (n,) the series, oldest first. Every array and position of a fit is in that order.
    params : dict
        The estimates by name.
    se : dict
        The standard errors, for the estimates that have one.
    residuals : ndarray
        (m,) the one-step errors of the last m points.
    states : ndarray of int or None
        (m,) the regime, segment or component of the last m points, from 0.
    status : Status
        Anything but ``OK`` means that the numbers are where the search stopped. Where there are no
        usable numbers at all, ``fit`` raises `FitError`.
    loglik, rss, aic, bic : float or None
        The log-likelihood, the residual sum of squares and two information criteria (smaller is
        better). Each is None where the method has none.
    notes : tuple of str
        Sentences that a reader of the estimates should see.
    concerns : tuple of Concern
        Those of the notes that are reasons not to trust the fit. Each has a ``text`` and a
        ``kind``: ``explosive``, ``thin_regime``, ``season``, ``standard_errors`` or ``no_noise``.
    ranking : Ranking or None
        The models that were compared, if a criterion chose among several.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> fit = ar.fit(ar.simulate(0, 1000, phi=[0.5]), p=1)
    >>> fit.conf_int().loc["phi1"].round(2).tolist()
    [0.45, 0.56]
    >>> list(fit.to_frame())
    ['y', 'fitted', 'residual']
    """

    model: str
    y: FloatArray = field(repr=False)
    params: Mapping[str, float]
    se: Mapping[str, float]
    residuals: FloatArray = field(repr=False)
    states: IntArray | None = field(default=None, repr=False)
    status: Status = Status.OK
    loglik: float | None = None
    rss: float | None = None
    aic: float | None = None
    bic: float | None = None
    notes: tuple[str, ...] = ()
    concerns: tuple[Concern, ...] = ()
    ranking: Ranking | None = field(default=None, repr=False)
    _origin: Origin = field(default=Origin(), repr=False, compare=False)

    #: Whether forecasts are linear in the shocks, so that only an explosive root can run away.
    _is_linear: ClassVar[bool] = False

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self.y)

    @property
    def index(self) -> "pd.Index":
        """The labels of the series in time order; positions from 0 if it had none."""
        import pandas as pd

        return pd.RangeIndex(self.n) if self._origin.labels is None else self._origin.labels

    def details(self) -> dict[str, Any]:
        """The family's own results, such as ``thresholds`` or ``breaks``.

        Returns
        -------
        dict
            Plain JSON values by name.
        """
        return {}

    def tests(self) -> list[TestResult]:
        """The family's own diagnostics, beside those that any residuals get.

        Returns
        -------
        list of TestResult
            Empty for a family that has none.
        """
        return []

    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Forecast the values after the series.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 100,000.
        level : float
            The probability of each interval, between 0 and 1.
        rng : int or numpy.random.Generator
            The seed or generator, for a family that simulates its forecasts.
        exog : array_like, optional
            The future inputs, one row a step, if the model was fitted with inputs.

        Returns
        -------
        Forecast
            The mean, standard error and interval of each step.

        Raises
        ------
        SettingError
            If the model makes no forecasts.
        """
        raise SettingError(f"{self.model} makes no forecasts: leave out forecast.")

    def estimates(self, level: float = 0.95) -> dict[str, Any]:
        """The fit in the form that an estimator returns to a study.

        Parameters
        ----------
        level : float
            The probability of the family's own intervals, such as those of a threshold or a date.

        Returns
        -------
        dict
            Each estimate, its standard error as ``NAME_se``, any ``states``, and the ``status``.
        """
        values: dict[str, Any] = {**self.params, **{k + SE: v for k, v in self.se.items()}}
        if self.states is not None:
            values["states"] = self.states
        return {**values, "status": self.status}

    def conf_int(self, level: float = 0.95) -> "pd.DataFrame":
        """Confidence intervals of the parameters.

        They are the estimate plus and minus a normal quantile of standard errors, and NaN without
        one. SETAR thresholds and break dates have intervals of their own.

        Parameters
        ----------
        level : float
            The probability of each interval, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            The columns ``lower`` and ``upper``, by parameter.
        """
        import pandas as pd

        limits = dict.fromkeys(self.params, (math.nan, math.nan)) | self._limits(level)
        table = pd.DataFrame(list(limits.values()), list(limits), ["lower", "upper"], dtype=float)
        return table.rename_axis("parameter")

    def diagnostics(self) -> list[TestResult]:
        """Test the fit and its residuals.

        Returns
        -------
        list of TestResult
            The family's own `tests`, then ``diagnostics.residual_tests`` with the season of the
            dates.
        """
        from simstudy.models.diagnostics import residual_tests

        common = residual_tests(self.residuals, self._fitted_lags(), period=self._origin.season)
        return [*self.tests(), *common]

    def summary(self, level: float = 0.95, *, diagnostics: bool = True) -> Summary:
        """The estimates, the family's own results, the notes and the diagnostics.

        Parameters
        ----------
        level : float
            The probability of each interval, between 0 and 1.
        diagnostics : bool
            False skips the tests, some of which are bootstraps.

        Returns
        -------
        str
            A string with the methods ``as_text`` and ``as_html``. A notebook shows the HTML.
        """
        level = checks.number("level", level, 0, 1)
        tests = self.diagnostics() if checks.flag("diagnostics", diagnostics) else []
        return summarise(self, level, tests)

    def to_frame(self) -> "pd.DataFrame":
        """The points that have a residual, with their labels.

        Returns
        -------
        pandas.DataFrame
            The columns ``y``, ``fitted`` and ``residual``; ``state`` if there are regimes; and
            ``probability_0``, ``probability_1``, ... if a point's regime is uncertain or a matter
            of degree.
        """
        import pandas as pd

        start = self.n - len(self.residuals)
        columns: dict[str, ArrayLike] = {
            "y": self.y[start:],
            "fitted": self._fitted(),
            "residual": self.residuals,
        }
        if self.states is not None:
            columns["state"] = self.states
        probabilities = self._probabilities()
        if probabilities is not None:
            columns |= {f"probability_{k}": column for k, column in enumerate(probabilities.T)}
        return pd.DataFrame(columns, self.index[start:])

    def forecast_frame(self, steps: int = 1, **settings: Any) -> "pd.DataFrame":
        """The result of `forecast` as a table.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 100,000.
        **settings
            The other arguments of `forecast`.

        Returns
        -------
        pandas.DataFrame
            The columns ``mean``, ``se``, ``lower`` and ``upper``, indexed by the dates that follow
            the series, or by ``step`` from 1 if these are not known.
        """
        columns = self.forecast(steps, **settings)._asdict()
        level = columns.pop("level")
        return self._future_frame(columns, level, settings.get("exog"))

    def forecast_levels(
        self,
        steps: int = 1,
        *,
        level: float = 0.95,
        rng: Seed = 0,
        exog: ArrayLike | None = None,
        original: ArrayLike | None = None,
        transform: str | Sequence[str] | None = None,
        period: int | None = None,
        **settings: Any,
    ) -> "pd.DataFrame":
        """Forecast the series as it was before ``io.transform`` took logarithms or differences.

        The intervals allow for the correlation between the errors of the steps.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 2,000.
        level : float
            The probability of each interval, between 0 and 1.
        rng : int or numpy.random.Generator
            The seed or generator of any simulated futures.
        exog : array_like, optional
            The future inputs, one row a step, if the model was fitted with inputs.
        original : array_like, optional
            The series before its transforms. It is needed only if the fitted one did not come
            straight from ``io.transform``, as when its end was held out.
        transform : str or list of str, optional
            The names of the transforms, if `original` was transformed by other means.
        period : int, optional
            The length of the season of a seasonal difference among them.
        **settings
            The other arguments of `forecast`.

        Returns
        -------
        pandas.DataFrame
            As `forecast_frame`, with the ``median`` too, which after a logarithm is below the mean.
        """
        steps = checks.whole("steps", steps, 1, levels.MAX_STEPS)
        past, lags = levels.history(self.y, self._origin, original, transform, period)
        inputs = future_inputs_by_label(self._origin, exog, steps)
        ahead = self.forecast(steps, level=level, rng=rng, exog=inputs, **settings)
        generator = as_generator(rng)
        joint = self._joint(steps, generator, inputs, **settings)
        columns = levels.in_levels(ahead.mean, joint, ahead.level, past, lags, generator)
        return self._future_frame(columns, ahead.level, exog)

    def __repr__(self) -> str:
        shown = [f"{name}={value:.4g}" for name, value in self.params.items()]
        if len(shown) > _SHOWN:
            shown[_SHOWN:] = ["..."]
        parts = [self.model, f"{self.n:,} points", ", ".join(shown)]
        if self.status != Status.OK:
            parts.append(Status(self.status).reason)
        if self.concerns:
            parts.append(f"concerns: {', '.join(concern.kind for concern in self.concerns)}")
        return f"<{type(self).__name__}: {'; '.join(parts)}>"

    def __str__(self) -> str:
        return self.summary(diagnostics=False).as_text()

    def _repr_html_(self) -> str:
        return self.summary(diagnostics=False).as_html()

    def _future_frame(
        self, columns: dict[str, FloatArray], level: float, exog: object
    ) -> "pd.DataFrame":
        import pandas as pd

        steps = len(columns["mean"])
        labels = self._origin.after(steps, exog)
        if labels is None:
            labels = pd.RangeIndex(1, steps + 1, name="step")
        frame = pd.DataFrame(columns, labels)
        frame.attrs["level"] = level
        return frame

    def _break_details(self, breaks: Sequence[int]) -> dict[str, Any]:
        """The last position of each segment, from 1, and its date if the series has any."""
        details: dict[str, Any] = {"breaks": list(breaks)}
        if breaks and self._origin.has_times:
            details["break_times"] = label_texts(self.index[np.array(breaks) - 1])
        return details

    # What follows is for a family to override.

    def _concerns(self) -> list[Concern]:
        """The family's own reasons not to trust this fit."""
        return []

    def _limits(self, level: float) -> dict[str, tuple[float, float]]:
        """The confidence intervals that exist."""
        z = critical_value(checks.number("level", level, 0, 1))
        values = self.params
        return {
            name: (values[name] - z * se, values[name] + z * se) for name, se in self.se.items()
        }

    def _fitted_lags(self) -> int:
        """The AR and MA lags, counted once over the regimes: what Ljung-Box loses in freedom."""
        return 0

    def _fitted(self) -> FloatArray:
        """The one-step predictions of the points that have a residual."""
        return self.y[self.n - len(self.residuals) :] - self.residuals

    def _probabilities(self) -> FloatArray | None:
        """(m, K): the regimes' probabilities or weights."""
        return None

    def _joint(
        self, steps: int, rng: np.random.Generator, exog: ArrayLike | None
    ) -> levels.Gaussian | FloatArray:
        """A forecast's joint distribution: its errors' covariance, or futures (paths, steps)."""
        raise SettingError(f"{self.model} has no joint forecast of several steps, as levels need.")
