"""In-place work on lower triangular matrices. One of shape (d, 1) stands for a diagonal."""

from skbnp._jit import Floats, inline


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
