"""Threshold and smooth-transition models against a NumPy refit per threshold, and tsDyn's times.

The tsDyn times are quoted, not measured here: tsDyn 11.0.5.2 on R 4.2, one thread of a shared AMD
EPYC, on simulated SETAR series with p = 2 and d = 1. Those ratios are guides only.
"""

import math

from timing import compare, cpu_seconds, duration, finish

# isort: split
import numpy as np

from simstudy.models import star, threshold

QUOTED = "tsDyn (quoted guide, not run here)"
NOT_COMPARED = "other data; answers are compared in the tests"
MODEL = {"p": 2, "d": 1}


def series(n):
    return threshold.simulate(1, n, coef=[[0.5, 0.5, -0.3], [-0.5, -0.3, 0.2]], thresholds=[0.0])


def refit_per_threshold(y):
    """The least RSS and its threshold, with two least-squares fits for each candidate."""
    design = np.column_stack([np.ones(len(y) - 2), y[1:-1], y[:-2]])
    response, z = y[2:], y[1:-1]
    fewest, best = math.ceil(0.15 * len(z)), (math.inf, math.nan)
    for candidate in np.sort(z)[fewest - 1 : len(z) - fewest]:
        low = z <= candidate
        rss = sum(np.linalg.lstsq(design[part], response[part])[1][0] for part in (low, ~low))
        best = min(best, (rss, candidate))
    return best


def against_numpy():
    y = series(2000)
    model, (rss, found) = threshold.fit(y, **MODEL), refit_per_threshold(y)
    same = "same threshold" if model.thresholds[0] == found else "DIFFERENT threshold"
    compare(
        "SETAR search and fit, n = 2,000",
        cpu_seconds(lambda: threshold.fit(y, **MODEL)),
        "NumPy refit per threshold",
        cpu_seconds(lambda: refit_per_threshold(y), repeats=3),
        100,
        f"{same}, RSS differs by {abs(model.rss / rss - 1):.0e}",
        as_good=model.rss <= rss * (1 + 1e-9),
    )


def against_quoted_times():
    short, long = series(200), series(2000)
    model = threshold.fit(short, **MODEL)

    def bootstrap():
        for alternative in (2, 3):
            threshold.sup_f_test(short, **MODEL, alternative=alternative, trim=0.1, draws=100)

    def forecast():
        model.forecast(20, method="monte_carlo", paths=1000)

    for task, call, quoted in [
        ("SETAR, n = 200", lambda: threshold.fit(short, **MODEL), 0.030),
        ("SETAR, n = 2,000", lambda: threshold.fit(long, **MODEL), 0.89),
        ("Three regimes, n = 200", lambda: threshold.fit(short, **MODEL, regimes=3), 0.061),
        ("Three regimes, n = 2,000", lambda: threshold.fit(long, **MODEL, regimes=3), 2.9),
        ("LSTAR, n = 200", lambda: star.fit(short, **MODEL), 0.63),
        ("Sup-F against 2 and 3 regimes, 100 draws, n = 200", bootstrap, 8.6),
        ("Forecast, 1,000 paths of 20 steps", forecast, 0.68),
    ]:
        compare(task, cpu_seconds(call), QUOTED, quoted, 100, NOT_COMPARED)


def growth():
    """The time for each point should hardly grow: only the sort is more than linear."""
    print("\n| SETAR search and fit, n | time | for each point |\n|---|---|---|")
    for n in (2_000, 10_000, 30_000, 100_000):
        y = series(n)
        seconds = cpu_seconds(lambda y=y: threshold.fit(y, **MODEL))
        print(f"| {n:,} | {duration(seconds)} | {duration(seconds / n)} |")


if __name__ == "__main__":
    against_numpy()
    against_quoted_times()
    growth()
    finish()
