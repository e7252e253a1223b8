"""The inverse Cholesky factor of a matrix, which is most of a sweep in many features.

The work is done on whole rows of a padded copy, the *tableau*, so that it runs on lanes.
"""

import math

from skbnp._jit import Floats, inline, shared
from skbnp._numerics.lanes import LINE, WIDTH, aligned_zeros, load, spread, store

_ROUNDING = 1e-14  # of a diagonal entry; a smaller pivot is noise
_LEAST = 1e-300


def allocate_tableau(size: int, width: int) -> Floats:
    """The scratch space of `whiten` for matrices of this shape. A diagonal needs none."""
    # The spare line keeps the rows from competing for the same places in the cache.
    return aligned_zeros(size + 1 if width > 1 else 0, (size // WIDTH + 1) * WIDTH + LINE)


@shared
def whiten(matrix: Floats, extra: Floats, tableau: Floats) -> float:
    """Replace A by the inverse Cholesky factor of A + extra extraᵀ, and return the log determinant.

    Only the lower triangle is read. The extra term enters by rotations, so that it may be huge.
    """
    size, log_det = matrix.shape[0], 0.0
    if matrix.shape[1] == 1:
        for i in range(size):
            variance = max(matrix[i, 0], _LEAST) + extra[i] * extra[i]
            matrix[i, 0] = 1.0 / math.sqrt(variance)
            log_det += math.log(variance)
        return log_det
    for i in range(size + 1):
        for start in range(0, size + 1, WIDTH):
            store(tableau, i, start, spread(0.0))
    for i in range(size):
        tableau[i, size] = extra[i]  # as one more column, it is whitened on the way
        for j in range(i + 1):
            tableau[j, i] = matrix[i, j]
    product = 1.0
    for i in range(size):
        product *= _eliminate(tableau, i, max(_ROUNDING * matrix[i, i], _LEAST))
        if not 1e-100 < product < 1e100:  # one log serves many rows
            log_det, product = log_det + 2.0 * math.log(product), 1.0
    return log_det + 2.0 * math.log(product * _rotate(tableau, matrix))


@inline
def _eliminate(tableau: Floats, i: int, least: float) -> float:
    """Take the earlier rows out of row i, and return the factor's diagonal entry.

    A finished row holds the inverse up to the diagonal, and beyond it the transposed factor, for as
    long as that is needed. A pivot lost to rounding is held at `least`, and its column zeroed.
    """
    size = tableau.shape[0] - 1
    for start in range(0, size + 1, WIDTH):
        # Two sums, so that a subtraction need not wait for the one before.
        even, odd = load(tableau, i, start), spread(0.0)
        for k in range(0, i - 1, 2):
            even = even - load(tableau, k, start) * spread(tableau[k, i])
            odd = odd - load(tableau, k + 1, start) * spread(tableau[k + 1, i])
        if i % 2:
            odd = odd - load(tableau, i - 1, start) * spread(tableau[i - 1, i])
        store(tableau, i, start, even + odd)
    pivot = tableau[i, i]
    root = math.sqrt(max(pivot, least))
    for start in range(0, size + 1, WIDTH):
        store(tableau, i, start, load(tableau, i, start) * spread(1.0 / root))
    for k in range(i):
        tableau[k, i] = 0.0
    for j in range(i, i if pivot > least else size):
        tableau[i, j] = 0.0
    tableau[i, i] = 1.0 / root
    return root


@inline
def _rotate(tableau: Floats, matrix: Floats) -> float:
    """Write the inverse factor with the extra term, and return the factor's gain in volume."""
    size, square, before = matrix.shape[0], 1.0, 1.0
    for i in range(size):
        white = tableau[i, size]
        square += white * white
        after = math.sqrt(square)
        cosine, sine = before / after, white / after
        for j in range(size):
            entry, carried = tableau[i, j], tableau[size, j]
            matrix[i, j] = cosine * entry - sine * carried
            tableau[size, j] = cosine * carried + sine * entry
        before = after
    return before
