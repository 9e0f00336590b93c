"""How often a fit raises a concern, on series that deserve none and on series that do.

    python benchmarks/concerns.py [SERIES]

It fails if a healthy design is flagged in over 10% of its series, or a flawed one in under half.
"""

import sys
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from simstudy import notices
from simstudy.models import Fit, ar, arma, breaks, markov, mcwm, mixture, star, threshold

STEPS = 24
SWITCHING = {"transition": 0.95, "const": [0, 3], "phi": [0.3], "sigma": [1, 0.5]}


def monthly(y: np.ndarray) -> pd.Series:
    return pd.Series(y, pd.period_range("2000-01", periods=len(y), freq="M"))


def two_regimes(seed: int) -> np.ndarray:
    return threshold.simulate(seed, 200, coef=[[1, 0.6, -0.5], [-1, -0.4, 0.2]], thresholds=0)


def states(seed: int, separation: float) -> Fit:
    y = mcwm.MCWM(n=400, separation=separation, beta=[[-2.3, 0], [2.3, 0]]).sample(seed).y
    return mcwm.fit(y, p=1)


def clusters(seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return rng.normal(5.0 * (rng.random(200) < 0.4))


HEALTHY: dict[str, Callable[[int], Fit]] = {
    "AR(1), 0.8, n = 60": lambda s: ar.fit(ar.simulate(s, 60, phi=[0.8])),
    "AR(1), 120 months": lambda s: ar.fit(monthly(ar.simulate(s, 120, phi=[0.5]))),
    "ARMA(1, 1), n = 200": lambda s: arma.fit(
        arma.simulate(s, 200, phi=[0.6], theta=[0.4]), p=1, q=1
    ),
    "SETAR, n = 200": lambda s: threshold.fit(two_regimes(s), p=2, d=1),
    "STAR, n = 200": lambda s: star.fit(two_regimes(s), p=2, d=1),
    "Markov, n = 200": lambda s: markov.fit(markov.simulate(s, 200, **SWITCHING), p=1),
    "MCWM, separation 6": lambda s: states(s, 6),
    "Mixture, n = 200": lambda s: mixture.fit(clusters(s), components=2),
    "Breaks, n = 120": lambda s: breaks.fit(breaks.simulate(s, 120, levels=[0, 2])),
}
FLAWED: dict[str, Callable[[int], Fit]] = {
    "AR(1) of seasonal AR, 0.5, 120 months": lambda s: ar.fit(
        monthly(ar.simulate(s, 120, phi=[0] * 11 + [0.5])), p=1
    ),
    "MCWM, separation 2": lambda s: states(s, 2),
}


def flagged(design: Callable[[int], Fit], count: int) -> tuple[int, Counter[str]]:
    """The fits with a concern or a doubted forecast, and the count of each kind."""
    total, kinds = 0, Counter[str]()
    for seed in range(count):
        doubts: list[str] = []
        fit = design(seed)
        with notices.shown_by(doubts.append):
            fit.forecast(STEPS)
        found = {concern.kind for concern in fit.concerns} | {"forecast" for _ in doubts}
        total += bool(found)
        kinds.update(found)
    return total, kinds


def main(count: int) -> int:
    failed = False
    for title, designs in (("Healthy", HEALTHY), ("Flawed", FLAWED)):
        print(title)
        for name, design in designs.items():
            total, kinds = flagged(design, count)
            print(f"  {name:40} {total:4} of {count}  {dict(kinds) or ''}")
            failed |= total > 0.1 * count if designs is HEALTHY else total < 0.5 * count
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 100))
