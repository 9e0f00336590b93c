"""Stopping rules that look at the change in the parameters or the labels."""

import math

from simstudy.models.compiler.steering import non_allocating
from simstudy.models.mixture.steps import Components, Options, Workspace
from simstudy.protocols import FloatArray, IntArray

LIKELIHOOD, LABELS, RELATIVE, QUADRATIC = range(4)

#: Each rule's code and default tolerance.
RULES = {
    "likelihood": (LIKELIHOOD, 1e-8),
    "labels": (LABELS, 0.0),
    "relative": (RELATIVE, 0.01),
    "quadratic": (QUADRATIC, 1e-4),
}


@non_allocating
def relative_change(before: FloatArray, after: Components) -> float:
    """The largest relative change from the packed parameters `before`.

    A mean is measured against its standard deviation and a covariance against the product of two:
    dividing by the parameter itself fails at zero and depends on the origin of the data.
    """
    count, d = after.means.shape
    largest = 0.0
    for k in range(count):
        largest = max(largest, abs(after.weights[k] - before[k, 0]) / before[k, 0])
        for i in range(d):
            sd = math.sqrt(after.covariances[k, i, i])
            if sd > 0.0:
                largest = max(largest, abs(after.means[k, i] - before[k, 1 + i]) / sd)
            for j in range(d):
                unit = sd * math.sqrt(after.covariances[k, j, j])
                if unit > 0.0:
                    change = after.covariances[k, i, j] - before[k, 1 + d + i * d + j]
                    largest = max(largest, abs(change) / unit)
    return largest


@non_allocating
def quadratic_change(before: FloatArray, after: Components, work: Workspace) -> float:
    """The squared length of the step in standard errors, taking the labels as known.

    With P the precision of a component, it adds n (dw^2 / w + w dm' P dm + w tr((P dS)^2) / 2).
    """
    count, d = after.means.shape
    turned = work.square  # P dS
    total = 0.0
    for k in range(count):
        inner = 0.0
        for i in range(d):
            for j in range(d):
                first = after.means[k, i] - before[k, 1 + i]
                inner += first * work.precisions[k, i, j] * (after.means[k, j] - before[k, 1 + j])
                turned[i, j] = 0.0
                for m in range(d):
                    change = after.covariances[k, m, j] - before[k, 1 + d + m * d + j]
                    turned[i, j] += work.precisions[k, i, m] * change
        for i in range(d):
            for j in range(d):
                inner += 0.5 * turned[i, j] * turned[j, i]
        weight = after.weights[k]
        total += (weight - before[k, 0]) ** 2 / weight + weight * inner
    return len(work.labels) * total


@non_allocating
def settled(
    before: FloatArray, seen: IntArray, after: Components, work: Workspace, options: Options
) -> bool:
    """Whether the last step met a rule other than the likelihood's. Updates the labels `seen`."""
    if options.rule == RELATIVE:
        return relative_change(before, after) < options.tolerance
    if options.rule == QUADRATIC:
        return quadratic_change(before, after, work) < options.tolerance
    same = True
    for t in range(len(seen)):
        likeliest = 0
        for k in range(1, len(work.shares)):
            if work.shares[k, t] > work.shares[likeliest, t]:
                likeliest = k
        same &= seen[t] == likeliest
        seen[t] = likeliest
    return same
