"""A Markov-switching model from a user's own parameters."""

import numpy as np

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.models.common.aliases import Numbers, NumbersByRegime
from simstudy.models.common.settings import phi_by_regime, sd_by_regime
from simstudy.models.markov.layout import (
    MAX_ORDER,
    MAX_REGIMES,
)
from simstudy.models.markov.model import MarkovModel, ergodic
from simstudy.protocols import FloatArray


def _transition_matrix(value: NumbersByRegime, regimes: int) -> FloatArray:
    rows = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(rows, list | tuple):
        stay = checks.number("transition", rows, 0, 1, ends=True) if regimes > 1 else 1.0
        return np.where(np.eye(regimes, dtype=bool), stay, (1 - stay) / max(regimes - 1, 1))
    if len(rows) != regimes:
        raise checks.refuse("transition", value, f"a row for each of the {regimes} regimes")
    matrix = np.array([checks.probabilities("a row of transition", row, regimes) for row in rows])
    return matrix / matrix.sum(axis=1, keepdims=True)


def specify(
    *,
    transition: NumbersByRegime,
    const: Numbers | None = None,
    mean: Numbers | None = None,
    phi: NumbersByRegime = (),
    sigma: Numbers = 1.0,
    initial: Numbers | None = None,
) -> MarkovModel:
    """A Markov-switching model with given parameters and constant transition probabilities.

    Parameters
    ----------
    transition : float, list of float or list of lists
        K rows of probabilities, from row to column; or the probability of staying, with all other
        moves equally likely.
    const : float or list of float, optional
        Each regime's intercept, for the intercept form.
    mean : float or list of float, optional
        Each regime's mean, for Hamilton's mean form. Give this or `const`.
    phi : float, list of float or list of lists
        AR coefficients that all regimes share, or a list of them for each regime.
    sigma : float or list of float
        The errors' standard deviation, or one for each regime.
    initial : float or list of float, optional
        The probabilities of the first regime; by default the stationary ones.

    Returns
    -------
    MarkovModel
        Its methods ``smooth``, ``viterbi``, ``greedy`` and ``sample_paths`` find a series' regimes.

    Examples
    --------
    >>> from simstudy.models import markov
    >>> model = markov.specify(transition=0.9, mean=[0, 5])
    >>> model.viterbi([0.1, -0.4, 5.2, 4.7]).states.tolist()
    [0, 0, 1, 1]
    """
    if (const is None) == (mean is None):
        raise SettingError(
            "Give either const (each regime's intercept) or mean (each regime's mean), not "
            f"{'neither' if const is None else 'both'}."
        )
    name, value = ("const", const) if mean is None else ("mean", mean)
    level = np.array(checks.numbers(name, value))
    regimes = len(level)
    if not 1 <= regimes <= MAX_REGIMES:
        raise checks.refuse(name, value, f"a number for each of 1 to {MAX_REGIMES} regimes")
    spread = sd_by_regime("sigma", sigma, regimes)
    coefficients, orders = phi_by_regime(phi, regimes)
    if max(orders) > MAX_ORDER:
        raise checks.refuse("phi", phi, f"up to {MAX_ORDER} coefficients in a regime")
    matrix = _transition_matrix(transition, regimes)
    if initial is not None:
        initial = np.array(checks.probabilities("initial", initial, regimes))
    return MarkovModel(
        form="intercept" if mean is None else "mean",
        level=level,
        phi=coefficients,
        sigma2=spread**2,
        transition=matrix,
        initial=ergodic(matrix) if initial is None else initial,
    )
