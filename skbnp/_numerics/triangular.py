"""In-place work on lower triangular matrices. One of shape (d, 1) stands for a diagonal."""

import math

from skbnp._jit import Floats, inline, jit


@inline
def diagonal_entry(matrix: Floats, index: int) -> float:
    """The entry (index, index)."""
    return matrix[index, min(index, matrix.shape[1] - 1)]


@inline
def copy_matrix(source: Floats, target: Floats) -> None:
    """Overwrite the lower triangle of `target`."""
    for i in range(source.shape[0]):
        for j in range(min(i + 1, source.shape[1])):
            target[i, j] = source[i, j]


@inline
def add_outer(matrix: Floats, vector: Floats, weight: float) -> None:
    """Add weight * vector vectorᵀ."""
    for i in range(matrix.shape[0]):
        if matrix.shape[1] == 1:
            matrix[i, 0] += weight * vector[i] * vector[i]
        else:
            for j in range(i + 1):
                matrix[i, j] += weight * vector[i] * vector[j]


@inline
def squared_distance(whitener: Floats, centre: Floats, x: Floats, white: Floats) -> float:
    """Put whitener (x - centre) in `white`, and return its squared length."""
    total = 0.0
    for i in range(x.size):
        z = diagonal_entry(whitener, i) * (x[i] - centre[i])
        for j in range(i if whitener.shape[1] > 1 else 0):
            z += whitener[i, j] * (x[j] - centre[j])
        white[i] = z
        total += z * z
    return total


@jit
def whiten(matrix: Floats, extra: Floats) -> float:
    """Replace A by the inverse Cholesky factor of A + extra extraᵀ, and return the log determinant.

    The extra term enters by rotations, so that it may be huge. `extra` is overwritten.
    """
    size = matrix.shape[0]
    log_det = 0.0
    if matrix.shape[1] == 1:
        for i in range(size):
            variance = max(matrix[i, 0], 1e-300) + extra[i] * extra[i]
            matrix[i, 0] = 1.0 / math.sqrt(variance)
            log_det += math.log(variance)
        return log_det
    _factorise(matrix)
    for j in range(size):
        pivot = math.sqrt(matrix[j, j] * matrix[j, j] + extra[j] * extra[j])
        cosine, sine = matrix[j, j] / pivot, extra[j] / pivot
        matrix[j, j] = pivot
        log_det += 2.0 * math.log(pivot)
        for i in range(j + 1, size):
            entry = matrix[i, j]
            matrix[i, j] = cosine * entry + sine * extra[i]
            extra[i] = cosine * extra[i] - sine * entry
    _invert(matrix, extra)
    return log_det


@inline
def _factorise(matrix: Floats) -> None:
    """Cholesky. A pivot lost to rounding is held at the rounding level, and its column zeroed."""
    for j in range(matrix.shape[0]):
        least = max(1e-14 * matrix[j, j], 1e-300)
        scale = 0.0
        for i in range(j, matrix.shape[0]):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if i > j:
                matrix[i, j] = total * scale
            else:
                matrix[j, j] = math.sqrt(max(total, least))
                scale = 1.0 / matrix[j, j] if total > least else 0.0


@inline
def _invert(matrix: Floats, work: Floats) -> None:
    for i in range(matrix.shape[0]):
        scale = 1.0 / matrix[i, i]
        for k in range(i):
            factor = -scale * matrix[i, k]
            work[k] = 0.0
            for j in range(k + 1):
                work[j] += factor * matrix[k, j]
        for j in range(i):
            matrix[i, j] = work[j]
        matrix[i, i] = scale
