"""The loops that use posterior probabilities: EM and Monte Carlo k-means."""

import math

from simstudy.models.compiler.steering import non_allocating, non_literal
from simstudy.models.mixture.steps import (
    Components,
    Options,
    Workspace,
    expect,
    harden,
    pack,
    prepare,
    unpack,
    update,
)
from simstudy.models.mixture.stopping import settled
from simstudy.models.numerics.em import RUNNING, stopping_status
from simstudy.protocols import FloatArray, IntArray, Status


@non_allocating
def _extrapolate(path: FloatArray, reach: float) -> float:
    """Overwrite the first of three successive packed iterates with a jump along their curve.

    This is Varadhan and Roland's squared extrapolation. Returns the step length, at most `reach`;
    a length of 1 lands on the third iterate.
    """
    speed = bend = 0.0
    for k in range(path.shape[1]):
        for i in range(path.shape[2]):
            first = path[1, k, i] - path[0, k, i]
            second = path[2, k, i] - 2.0 * path[1, k, i] + path[0, k, i]
            speed += first * first
            bend += second * second
    step = min(max(math.sqrt(speed / bend), 1.0), reach) if bend > 0.0 else 1.0
    total = 0.0
    for k in range(path.shape[1]):
        for i in range(path.shape[2]):
            first = path[1, k, i] - path[0, k, i]
            second = path[2, k, i] - path[1, k, i] - first
            path[0, k, i] += step * (2.0 * first + step * second)
        total += path[0, k, 0]
    # A long step magnifies rounding, and weights that sum to over 1 would inflate the likelihood.
    for k in range(path.shape[1]):
        path[0, k, 0] /= total
    return step


@non_allocating
def run_em(
    data: FloatArray,
    components: Components,
    work: Workspace,
    options: Options,
    accelerate: bool,
    seen: IntArray | None,
) -> tuple[int, int]:
    """EM from `components`, in place. Returns the `Status` value and the number of M steps.

    `seen` is None if the likelihood's gain is the rule for stopping; the other rules are then not
    compiled. Otherwise it is (n,) negative numbers, where `settled` keeps the last labels.
    """
    path = work.iterates
    tolerance = options.tolerance if seen is None else -math.inf
    # With `accelerate`, two plain steps (phases 0 and 1) are followed by a jump along their curve.
    previous, reach, jumped = -math.inf, 4.0, False
    iteration = phase = non_literal(0)
    pack(components, path[0])
    while True:
        usable = prepare(components, work, options)
        loglik = expect(data, components, work) if usable else math.nan
        if jumped and not loglik >= previous:
            # The jump overshot: go back to the last plain step, and jump less far next time.
            unpack(path[2], components)
            reach, jumped = max(reach / 8.0, 2.0), False
            continue
        # Only the gain of a true EM step says anything about convergence.
        needed = -math.inf if jumped else tolerance
        status = stopping_status(loglik, previous, iteration, options.max_iterations, needed)
        if status not in (RUNNING, Status.OUT_OF_ITERATIONS.value):
            return status, iteration
        if seen is not None and settled(path[0], seen, components, work, options) and iteration:
            return Status.OK.value, iteration
        if status != RUNNING:
            return status, iteration
        if not jumped:
            pack(components, path[phase])
            if accelerate:
                phase += 1
        iteration += 1
        status = update(data, work.shares, components, options.pooled)
        if status != Status.OK.value:
            return status, iteration
        previous, jumped = loglik, phase == 2
        if jumped:
            pack(components, path[2])
            if _extrapolate(path, reach) == reach:
                reach *= 2.0
            unpack(path[0], components)
            phase = 0


@non_allocating
def run_monte_carlo(
    data: FloatArray,
    components: Components,
    work: Workspace,
    options: Options,
    uniforms: FloatArray,
    trace: FloatArray,
) -> tuple[int, int]:
    """One sweep for each row of `uniforms`, (sweeps, n): draw labels, then take their moments.

    `trace` receives each sweep's packed parameters. Returns the `Status` value and the sweeps done.
    """
    count, n = work.shares.shape
    for sweep in range(len(uniforms)):
        if not prepare(components, work, options):
            return Status.DEGENERATE.value, sweep
        expect(data, components, work)
        below, labels, drawn = work.mass, work.labels, uniforms[sweep]
        for t in range(n):
            below[t], labels[t] = 0.0, 0
        for k in range(count - 1):
            for t in range(n):
                below[t] += work.shares[k, t]
                labels[t] += 1 if drawn[t] >= below[t] else 0
        harden(work)
        status = update(data, work.shares, components, options.pooled)
        if status != Status.OK.value:
            return status, sweep
        pack(components, trace[sweep])
    return Status.OK.value, len(uniforms)
