"""The comparison of models by an information criterion, as every family reports it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.models.common import regression

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.models.common.fit import Fit

#: Keywords of a family's `fit` that fix the size of a model, such as {"p": 2, "q": 1}.
Sizes = Mapping[str, Any]


class RankedModel(NamedTuple):
    """One of the models in a `Ranking`.

    Attributes
    ----------
    settings : dict
        The keywords that make the family's ``fit`` fit this model, such as ``{"p": 2}``.
    loglik : float
        Its log-likelihood.
    n_params : int
        The parameters that the criterion counts.
    points : int
        The number of points on which it was compared.
    score : float
        The value of the criterion. Smaller is better.
    passed_over : str
        Why it was not chosen, if that was not for its score; or else empty.
    """

    settings: Sizes
    loglik: float
    n_params: int
    points: int
    score: float
    passed_over: str = ""

    @classmethod
    def scored(
        cls,
        settings: Sizes,
        criterion: str,
        loglik: float,
        n_params: int,
        points: int,
        passed_over: str = "",
    ) -> "RankedModel":
        """A model with its score.

        Parameters
        ----------
        settings, loglik, n_params, points, passed_over
            The attributes of those names.
        criterion : str
            ``aic``, ``aicc`` or ``bic``.

        Returns
        -------
        RankedModel
            With the value of `criterion` as its `score`.
        """
        score = regression.criterion(criterion, loglik, n_params, points)
        return cls(settings, loglik, n_params, points, score, passed_over)

    def score_by(self, criterion: str) -> float:
        """Score the model by any criterion, whichever one made the choice.

        Parameters
        ----------
        criterion : str
            ``aic``, ``aicc`` or ``bic``.

        Returns
        -------
        float
            From `loglik`, `n_params` and `points`.
        """
        return regression.criterion(criterion, self.loglik, self.n_params, self.points)


@dataclass(frozen=True, repr=False)
class Ranking:
    """The models that a fit compared, and the one that it chose.

    Attributes
    ----------
    criterion : str
        ``aic``, ``aicc`` or ``bic``.
    models : tuple of RankedModel
        Every model, from the lowest score to the highest.
    best : RankedModel
        The model that was chosen.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> ranking = ar.fit(ar.simulate(0, 1000, phi=[0.5, -0.3]), max_p=3).ranking
    >>> ranking.best.settings, ranking.table()["p"].tolist()
    ({'p': 2}, [2, 3, 1, 0])
    """

    criterion: str
    models: tuple[RankedModel, ...]
    best: RankedModel

    def table(self) -> "pd.DataFrame":
        """The comparison as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each of `models`: its settings, ``loglik``, ``n_params``, ``points``, its
            score under the criterion's name, whether it was ``chosen``, and ``passed_over``.
        """
        import pandas as pd

        rows = [
            {
                **model.settings,
                "loglik": model.loglik,
                "n_params": model.n_params,
                "points": model.points,
                self.criterion: model.score,
                "chosen": model is self.best,
                "passed_over": model.passed_over,
            }
            for model in self.models
        ]
        table = pd.DataFrame(rows)
        for name in self.best.settings:
            values = [row[name] for row in rows]
            if None in values:  # pandas would turn the whole numbers beside it into floats
                table[name] = pd.Series(values, dtype=object)
        return table

    def __repr__(self) -> str:
        chosen = ", ".join(f"{name}={value}" for name, value in self.best.settings.items())
        return f"<Ranking: {self.criterion.upper()} chose {chosen} from {len(self.models)} models>"

    def __str__(self) -> str:
        return self.table().to_string(index=False)

    def _repr_html_(self) -> str:
        return self.table().to_html(index=False)


def rank_models(criterion: str, models: Iterable[RankedModel]) -> Ranking:
    """Choose the lowest score that is not passed over, or if there is none, the lowest of all.

    Of equal scores the earlier wins, so list the smaller models first.
    """
    ordered = tuple(sorted(models, key=attrgetter("score")))
    best = next((model for model in ordered if not model.passed_over), ordered[0])
    return Ranking(criterion, ordered, best)


def choose(criterion: str, models: Iterable[RankedModel], best: RankedModel) -> Ranking:
    """The ranking of a family that has its own rule for the `best` of its `models`."""
    return Ranking(criterion, tuple(sorted(models, key=attrgetter("score"))), best)


def select(fit: Callable[..., "Fit"], y: ArrayLike, **settings: Any) -> Ranking:
    """Compare the orders, delays, regimes, components or breaks of any family's model.

    Parameters
    ----------
    fit : callable
        A family's ``fit``, such as ``arma.fit``.
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    **settings
        The arguments of `fit`. A size that is None is selected, up to its ``max_`` setting, by the
        ``criterion``: ``aic``, ``aicc`` or ``bic``.

    Returns
    -------
    Ranking
        That of ``fit(y, **settings)``, which has it as the attribute ``ranking``.

    Raises
    ------
    SettingError
        If the settings leave nothing to select.

    Examples
    --------
    >>> from simstudy.models import arma, select
    >>> y = arma.simulate(0, 1000, phi=[0.6])
    >>> select(arma.fit, y, max_p=2, max_q=1)
    <Ranking: BIC chose p=1, q=0 from 6 models>
    """
    if not callable(fit):
        raise checks.refuse("fit", fit, "a family's function fit, such as arma.fit")
    fitted = fit(y, **settings)
    if fitted.ranking is None:
        raise SettingError(
            f"The settings allow only one model, {fitted.model}: give None for a size to select it."
        )
    return fitted.ranking
