"""Gaussian mixture EM beside scikit-learn, from the same start and to the same tolerance.

scikit-learn's tolerance is on the mean log-likelihood, so it is given ours divided by n. Both are
called on one sample at a time.
"""

from timing import compare, cpu_seconds, finish  # isort: skip

import numpy as np
from sklearn.mixture import GaussianMixture

from simstudy.models import mixture

TOLERANCE, MAX_ITERATIONS = 1e-8, 20_000
#: EM crawls near its optimum, so two runs to one tolerance can end this far apart.
SLACK = 1e-4


def ours(samples, start, accelerate):
    settings = {"tolerance": TOLERANCE, "max_iterations": MAX_ITERATIONS, "accelerate": accelerate}
    return np.array([mixture.em(x, start=start, **settings).loglik for x in samples])


def peer(samples, start):
    count, n = len(start.weights), len(samples[0])
    means = np.reshape(start.means, (count, -1))
    precisions = np.linalg.inv(np.reshape(start.variances, (count, means.shape[1], -1)))
    # For one variable the spherical form is the same model, and scikit-learn's quickest.
    single = means.shape[1] == 1
    model = GaussianMixture(
        count,
        covariance_type="spherical" if single else "full",
        tol=TOLERANCE / n,
        reg_covar=0.0,
        max_iter=MAX_ITERATIONS,
        init_params="random_from_data",
        weights_init=start.weights,
        means_init=means,
        precisions_init=precisions.ravel() if single else precisions,
    )
    return np.array([model.fit(x.reshape(n, -1)).lower_bound_ * n for x in samples])


def row(task, samples, start, accelerate, target):
    gap = (ours(samples, start, accelerate) - peer(samples, start)).min()
    compare(
        task,
        cpu_seconds(lambda: ours(samples, start, accelerate)) / len(samples),
        "scikit-learn",
        cpu_seconds(lambda: peer(samples, start), repeats=3, warm=False) / len(samples),
        target,
        f"log-likelihood less the peer's: {gap:+.1e} at worst over {len(samples)} samples",
        as_good=gap > -SLACK,
    )


def main():
    noise = {"weights": [0.3, 0.7], "means": [1, 3], "sds": [0.6, 2]}
    samples = [mixture.simulate(seed, 200, **noise) for seed in range(10)]
    start = mixture.Mixture([0.5, 0.5], [1.5, 3.5], [1.0, 4.0])
    row("Mixture EM, n = 200, 2 components", samples, start, False, 30)
    row("The same with extrapolation, as in `fit`", samples, start, True, 30)

    rng, centres = np.random.default_rng(0), 2.5 * np.eye(3)
    clouds = [centres[rng.integers(3, size=2000)] + rng.normal(size=(2000, 3)) for _ in range(3)]
    start = mixture.Mixture([1 / 3] * 3, np.eye(3), [np.eye(3)] * 3)
    row("Mixture EM, n = 2,000, 3 variables, 3 components", clouds, start, False, 1)


if __name__ == "__main__":
    main()
    finish()
