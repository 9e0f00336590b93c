"""Lag polynomials: filtering with them, their roots and their reflection coefficients.

A polynomial is its coefficients from lag 0, which is 1. The model is ``ar(B) x = ma(B) e``, with
``ar = (1, -phi_1, ..., -phi_p)`` and ``ma = (1, theta_1, ..., theta_q)``.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray

#: The polynomial 1, of a model with no AR part or no MA part.
ONE = np.ones(1)


def lag_polynomials(phi: Iterable[float], theta: Iterable[float]) -> tuple[FloatArray, FloatArray]:
    """`ar` and `ma` from the coefficients."""
    return np.array([1.0, *(-value for value in phi)]), np.array([1.0, *theta], dtype=float)


@kernel
def run_filter(
    ar: FloatArray, ma: FloatArray, shocks: FloatArray, out: FloatArray, start: int
) -> None:
    """Solve ar(B) out = ma(B) shocks along each row, (R, n), given the columns before `start`."""
    for row in range(out.shape[0]):
        for t in range(start, out.shape[1]):
            value = 0.0
            for j in range(min(len(ma), t + 1)):
                value += ma[j] * shocks[row, t - j]
            for i in range(1, min(len(ar), t + 1)):
                value -= ar[i] * out[row, t - i]
            out[row, t] = value


def filtered(ar: FloatArray, ma: FloatArray, shocks: FloatArray) -> FloatArray:
    """ma(B) / ar(B) applied along the last axis of `shocks`, with zeros before the start."""
    rows = np.array(shocks, dtype=float, order="C", ndmin=2)
    out = np.empty_like(rows)
    run_filter(ar, ma, rows, out, 0)
    return out.reshape(shocks.shape)


def impulse_response(ar: FloatArray, ma: FloatArray, count: int) -> FloatArray:
    """The weights psi_0, ..., psi_(count-1) of ma(B) / ar(B)."""
    return filtered(ar, ma, np.eye(1, count)[0])


def inverse_roots(polynomial: FloatArray) -> NDArray[np.inexact]:
    """The reciprocals of the roots: all inside the unit circle for a stable polynomial."""
    if len(polynomial) <= 2:
        return -polynomial[1:]
    companion = np.eye(len(polynomial) - 1, k=-1)
    companion[:1] = -polynomial[1:]
    return np.linalg.eigvals(companion)


def invertible(ma: FloatArray) -> FloatArray:
    """The polynomial with the same autocorrelations and no root inside the unit circle."""
    flipped = ONE
    for root in inverse_roots(ma):
        flipped = np.convolve(flipped, [1, -1 / np.conj(root) if abs(root) > 1 else -root])
    return np.ascontiguousarray(flipped.real)


@kernel
def step_down(polynomial: FloatArray, angles: FloatArray) -> bool:
    """The inverse of `step_up`; false if a root lies on or inside the unit circle."""
    for k in range(len(angles)):
        angles[k] = polynomial[k + 1]
    for k in range(len(angles) - 1, -1, -1):
        reflection = angles[k]
        if not abs(reflection) < 1:
            return False
        angles[k] = math.asin(reflection)
        for j in range((k + 1) // 2):
            low, high = angles[j], angles[k - 1 - j]
            angles[j] = (low - reflection * high) / (1 - reflection * reflection)
            angles[k - 1 - j] = (high - reflection * low) / (1 - reflection * reflection)
    return True


@kernel
def step_up(free: FloatArray, offset: int, stages: FloatArray, polynomial: FloatArray) -> float:
    """Fill `polynomial` from reflection coefficients sin(free[offset:]), by Durbin-Levinson.

    Every value of `free` gives a stable polynomial, and the sine makes the information about each
    angle nearly constant. Row k of `stages` keeps the polynomial of order k. Returns the
    innovations' share of the autoregression's variance, which is zero at a unit root.
    """
    order = len(polynomial) - 1
    share = 1.0
    for k in range(1, order + 1):
        reflection = math.sin(free[offset + k - 1])
        share *= 1 - reflection * reflection
        stages[k, k] = reflection
        for j in range(1, k):
            stages[k, j] = stages[k - 1, j] + reflection * stages[k - 1, k - j]
    polynomial[0] = 1.0
    for j in range(1, order + 1):
        polynomial[j] = stages[order, j]
    return share


@kernel
def step_up_adjoint(
    free: FloatArray, offset: int, stages: FloatArray, slope: FloatArray, gradient: FloatArray
) -> None:
    """Turn `slope`, a gradient in the polynomial, into `gradient[offset:]`. Overwrites `slope`."""
    for k in range(len(slope) - 1, 0, -1):
        total = slope[k]
        for j in range(1, k):
            total += slope[j] * stages[k - 1, k - j]
        gradient[offset + k - 1] = total * math.cos(free[offset + k - 1])
        for j in range(1, k // 2 + 1):
            low, high = slope[j], slope[k - j]
            slope[j] = low + stages[k, k] * high
            slope[k - j] = high + stages[k, k] * low
