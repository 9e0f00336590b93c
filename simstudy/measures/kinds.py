"""The kinds of model, which say whether two parameters of one name mean the same thing.

A process lists every kind that it is a case of, its own first. A fit or an estimator has one.
"""

import re

AR = "AR"
ARMA = "ARMA"
PIECEWISE_ARMA = "piecewise ARMA"
BREAKS = "break regression"
THRESHOLD = "threshold"
STAR = "smooth-transition"
MIXTURE = "Gaussian mixture"
#: The cluster-weighted model too: only its transitions differ, and they have names of their own.
SWITCHING_INTERCEPT = "switching-intercept"
SWITCHING_MEAN = "switching-mean"

#: What a stationary autoregression is a case of.
LINEAR = (AR, ARMA, PIECEWISE_ARMA)
#: The model itself numbers these regimes, by their thresholds.
ORDERED = (THRESHOLD, STAR)
#: Names that mean the same in every model.
MODEL_FREE = re.compile(r"forecast|next_state|regimes|n_breaks|break\d+")


def integrated(differences: int) -> str:
    """The kind of an ARMA model of a series that is differenced so many times."""
    return f"ARIMA(p, {differences}, q)" if differences else ARMA


def switching(form: str) -> str:
    """The kind of a Markov-switching model whose `form` is ``intercept`` or ``mean``."""
    return SWITCHING_MEAN if form == "mean" else SWITCHING_INTERCEPT
