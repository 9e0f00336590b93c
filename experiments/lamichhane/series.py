"""The two simulated series, regenerated from the seeds of Appendix B with R's and SAS's streams."""

import math
from collections.abc import Iterator
from itertools import islice
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simstudy.protocols import FloatArray


class Series(NamedTuple):
    """A simulated series and the innovations that drove it."""

    y: FloatArray
    noise: FloatArray


def r_uniforms(seed: int, size: int) -> FloatArray:
    """R's `set.seed(seed); runif(size)`: a Mersenne Twister filled by a congruential generator."""
    words = []
    for _ in range(51 + 624):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    twister = np.random.MT19937(0)
    key = np.array(words[51:], dtype=np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    return twister.random_raw(size) / 2**32


def r_normals(uniforms: FloatArray) -> FloatArray:
    """R's `rnorm`, which inverts the distribution function at a point made of two uniforms."""
    fine = (np.floor(2**27 * uniforms[::2]) + uniforms[1::2]) / 2**27
    return np.array([NormalDist().inv_cdf(u) for u in fine])


def sas_normals(seed: int) -> Iterator[float]:
    """SAS's `rannor(seed)`: the cosine half of Box and Muller's pair, from a Lehmer generator."""
    modulus, multiplier = 2**31 - 1, 397204094
    while True:
        first = seed * multiplier % modulus
        seed = first * multiplier % modulus
        yield math.sqrt(-2 * math.log(first / modulus)) * math.cos(2 * math.pi * seed / modulus)


def _autoregression(phi: float, noise: FloatArray) -> FloatArray:
    y = noise.copy()
    for t in range(1, len(y)):
        y[t] += phi * y[t - 1]
    return y


def example1() -> Series:
    """AR(1) with coefficient 0.4 and noise 0.3 N(1, 0.6^2) + 0.7 N(3, 2^2). It has no break."""
    uniforms = r_uniforms(123, 600)
    z = r_normals(uniforms[:400])
    noise = np.where(uniforms[400:] < 0.3, 1 + 0.6 * z, 3 + 2 * z)
    return Series(_autoregression(0.4, noise), noise)


def example2() -> Series:
    """100 points of an AR(1) about 0, then 100 of an MA(2) about 3, each after 51 dropped."""
    first, second = (np.array(list(islice(sas_normals(seed), 151))) for seed in (32565, 1234))
    average = 3 + np.convolve(second, [1, -0.5, -0.4])[:151]
    return Series(
        np.concatenate([_autoregression(0.7, first)[51:], average[51:]]),
        np.concatenate([first[51:], second[51:]]),
    )
