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
            matrix[j, i] = 0.0  # `_invert` reads some of these
            extra[i] = cosine * extra[i] - sine * entry
    _invert(matrix, extra)
    return log_det


# In many features most of a sweep is spent below. A sum must wait for its last addition, so the
# entries are worked out four at a time.


@inline
def _factorise(matrix: Floats) -> None:
    """Cholesky. A pivot lost to rounding is held at the rounding level, and its column zeroed."""
    size = matrix.shape[0]
    for j in range(size):
        pivot, least = _less_products(matrix, j, j), max(1e-14 * matrix[j, j], 1e-300)
        matrix[j, j] = math.sqrt(max(pivot, least))
        scale = 1.0 / matrix[j, j] if pivot > least else 0.0
        n_over = (size - j - 1) % 4
        for i in range(j + 1, size - n_over, 4):
            a, b, c, d = matrix[i, j], matrix[i + 1, j], matrix[i + 2, j], matrix[i + 3, j]
            for k in range(j):
                factor = matrix[j, k]
                a, b = a - factor * matrix[i, k], b - factor * matrix[i + 1, k]
                c, d = c - factor * matrix[i + 2, k], d - factor * matrix[i + 3, k]
            matrix[i, j], matrix[i + 1, j] = a * scale, b * scale
            matrix[i + 2, j], matrix[i + 3, j] = c * scale, d * scale
        for i in range(size - n_over, size):
            matrix[i, j] = _less_products(matrix, i, j) * scale


@inline
def _less_products(matrix: Floats, i: int, j: int) -> float:
    """The entry (i, j), less the product of rows i and j up to column j."""
    total = matrix[i, j]
    for k in range(j):
        total -= matrix[i, k] * matrix[j, k]
    return total


@inline
def _invert(matrix: Floats, work: Floats) -> None:
    """Each row of the inverse is a weighted sum of its earlier rows."""
    for i in range(matrix.shape[0]):
        scale = 1.0 / matrix[i, i]
        for k in range(i):
            work[k] = -scale * matrix[i, k]
        for j in range(0, i - i % 4, 4):
            a = b = c = d = 0.0
            for k in range(j, i):
                a, b = a + work[k] * matrix[k, j], b + work[k] * matrix[k, j + 1]
                c, d = c + work[k] * matrix[k, j + 2], d + work[k] * matrix[k, j + 3]
            matrix[i, j], matrix[i, j + 1], matrix[i, j + 2], matrix[i, j + 3] = a, b, c, d
        for j in range(i - i % 4, i):
            total = 0.0
            for k in range(j, i):
                total += work[k] * matrix[k, j]
            matrix[i, j] = total
        matrix[i, i] = scale
