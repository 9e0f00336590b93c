"""Small symmetric positive-definite systems, solved in place inside kernels.

Each works on the leading `size` rows and columns and touches only the lower triangle, so one
scratch matrix serves every order.
"""

import math

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray

#: A pivot below this share of its diagonal entry means that the column repeats earlier ones.
PIVOT_TOLERANCE = 1e-12


@kernel
def factor(matrix: FloatArray, size: int) -> bool:
    """Overwrite the lower triangle with its Cholesky factor; false if the matrix is singular."""
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        if not pivot > PIVOT_TOLERANCE * abs(matrix[j, j]):
            return False
        root = math.sqrt(pivot)
        matrix[j, j] = root
        for i in range(j + 1, size):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = value / root
    return True


@kernel
def substitute(lower: FloatArray, vector: FloatArray, size: int) -> None:
    """Overwrite `vector` with the solution of L L' x = vector, for L from `factor`."""
    for i in range(size):
        value = vector[i]
        for k in range(i):
            value -= lower[i, k] * vector[k]
        vector[i] = value / lower[i, i]
    for i in range(size - 1, -1, -1):
        value = vector[i]
        for k in range(i + 1, size):
            value -= lower[k, i] * vector[k]
        vector[i] = value / lower[i, i]


@kernel
def solve(matrix: FloatArray, vector: FloatArray, size: int) -> bool:
    """Overwrite `vector` with the solution and `matrix` with its factor; false if singular."""
    if not factor(matrix, size):
        return False
    substitute(matrix, vector, size)
    return True


@kernel
def invert(lower: FloatArray, inverse: FloatArray, size: int) -> None:
    """Fill `inverse` with the whole of (L L')^-1, for L from `factor`."""
    for i in range(size):
        for j in range(size):
            inverse[i, j] = 1.0 if i == j else 0.0
        substitute(lower, inverse[i], size)
