"""Small linear systems that need not be symmetric, solved in place inside kernels."""

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray


@kernel
def eliminate(system: FloatArray) -> None:
    """Gaussian elimination with row pivoting; the last column becomes the solution."""
    size = system.shape[0]
    for j in range(size):
        pivot = j
        for i in range(j + 1, size):
            if abs(system[i, j]) > abs(system[pivot, j]):
                pivot = i
        scale = 1 / system[pivot, j]
        for k in range(j, size + 1):
            value = system[pivot, k] * scale
            system[pivot, k] = system[j, k]
            system[j, k] = value
        for i in range(j + 1, size):
            for k in range(j + 1, size + 1):
                system[i, k] -= system[i, j] * system[j, k]
    for j in range(size - 1, 0, -1):
        for i in range(j):
            system[i, size] -= system[i, j] * system[j, size]
