"""The 6 x 6 ARMA order grid at n = 200, beside statsmodels and statsforecast.

Every program fits each order by exact likelihood with a mean. A cell is "as good" if our
log-likelihood is at most 0.001 below the peer's; cells where the peer crashes are counted apart.
The likelihoods have local maxima, so our answer counts as worse if under 95% of cells are as good.
Our grid starts each order from its neighbours' fits, which the peers cannot, so a second row fits
the orders one call at a time, as they do.
"""

import warnings
from functools import partial

from timing import compare, cpu_seconds, finish  # isort: skip

import numpy as np
from statsforecast.arima import arima
from statsmodels.tsa.arima.model import ARIMA

from simstudy.models import arma

N, SIZE, SLACK = 200, 6, 1e-3
MIXTURE = {"kind": "mixture", "weights": [0.3, 0.7], "means": [1, 3], "sds": [0.6, 2]}
PROCESSES = (
    {"phi": [0.4], "noise": MIXTURE},
    {"theta": [-0.5, -0.4], "const": 3},
    {"phi": [1.2, -0.5], "theta": [0.4]},
)


def statsmodels_loglik(y, p, q):
    return ARIMA(y, order=(p, 0, q), trend="c").fit(cov_type="none").llf


def statsforecast_loglik(y, p, q):
    return arima(y, order=(p, 0, q), method="ML")["loglik"]


def peer_grids(loglik, series, out):
    for index, p, q in np.ndindex(out.shape):
        try:
            out[index, p, q] = loglik(series[index], p, q)
        except (ValueError, np.linalg.LinAlgError):
            out[index, p, q] = np.nan


def our_grids(series):
    """With standard errors for every cell, which statsforecast computes too."""
    grids = [arma.select(y) for y in series]
    return np.array([[grid.fit(*order).loglik for order in grid.status] for grid in grids])


def our_calls(series):
    orders = list(np.ndindex(SIZE, SIZE))
    return np.array([[arma.fit(y, p=p, q=q).loglik for p, q in orders] for y in series])


def main():
    warnings.simplefilter("ignore")
    series = [arma.simulate(seed, N, **process) for seed, process in enumerate(PROCESSES)]
    ways = [
        (way, fits(series).reshape(-1, SIZE, SIZE), cpu_seconds(partial(fits, series), 3, False))
        for way, fits in (("as one grid", our_grids), ("one order a call", our_calls))
    ]
    for peer, loglik, target in (
        ("statsmodels", statsmodels_loglik, 20),
        ("statsforecast", statsforecast_loglik, 5),
    ):
        loglik(series[0], 1, 1)
        theirs = np.empty((len(series), SIZE, SIZE))
        peer_seconds = cpu_seconds(partial(peer_grids, loglik, series, theirs), 1, warm=False)
        for way, ours, seconds in ways:
            gain = (ours - theirs)[np.isfinite(theirs)]
            share = np.mean(gain > -SLACK)
            quality = (
                f"likelihood as good in {share:.1%} of {gain.size} cells (target 95%), better by "
                f"over 0.05 in {np.mean(gain > 0.05):.0%}, worse by over 0.05 in "
                f"{np.mean(gain < -0.05):.0%}; the peer crashed in {theirs.size - gain.size} more"
            )
            compare(
                f"ARMA orders, {SIZE} x {SIZE}, n = {N}, {way}",
                seconds / len(series),
                peer,
                peer_seconds / len(series),
                target if way == "as one grid" else 1,
                quality,
                as_good=share >= 0.95,
            )


if __name__ == "__main__":
    main()
    finish()
