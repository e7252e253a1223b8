"""Scores of a clustering that scikit-learn does not have."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skbnp._memory import require_memory

__all__ = ["normalized_frobenius_distance"]


def normalized_frobenius_distance(first: ArrayLike, second: ArrayLike) -> float:
    """Measure how far two clusterings of the same rows are apart, from 0 to 1.

    Each clustering is read as a matrix that has, for every pair of rows, the probability that they
    are in the same cluster. The result is the mean squared difference between the two matrices. So,
    unlike scikit-learn's scores, it can compare an uncertain clustering with the true labels. It is
    the measure of Bi and Ji, "A Class of Dependent Random Distributions Based on Atom Skipping".

    Parameters
    ----------
    first, second : array-like of shape (n_samples, n_samples) or (n_samples,)
        Each is a matrix of probabilities, such as an estimator's ``coclustering()``, or a label for
        each row.

    Returns
    -------
    float
        The distance, which is 0 if the clusterings are the same.

    Examples
    --------
    How the clusters are named does not matter.

    >>> from skbnp.metrics import normalized_frobenius_distance
    >>> normalized_frobenius_distance([0, 0, 1], ["b", "b", "a"])
    0.0

    Here two rows are truly apart, and a model gives even odds that they are together.

    >>> normalized_frobenius_distance([0, 1], [[1.0, 0.5], [0.5, 1.0]])
    0.125
    """
    left, right = _matrix(first, "first"), _matrix(second, "second")
    if left.shape != right.shape:
        raise ValueError(
            f"first has {len(left)} rows, but second has {len(right)}. Pass two clusterings of the "
            "same rows."
        )
    return float(np.mean((left - right) ** 2))


def _matrix(value: ArrayLike, name: str) -> NDArray[np.float64]:
    array = np.asarray(value)
    if array.ndim == 1 and array.size and (array == array).all():
        require_memory(32.0 * array.size**2, f"Comparing {array.size:,} rows", "Pass fewer rows.")
        return (array[:, None] == array).astype(np.float64)
    square = array.ndim == 2 and len(array) == array.shape[1] > 0 and array.dtype.kind in "biuf"
    if not (square and ((array >= 0) & (array <= 1 + 1e-9)).all()):
        raise ValueError(
            f"{name} must be a label for each row, with none missing, or a square matrix of "
            f"probabilities from 0 to 1, such as coclustering() gives. It has shape {array.shape}."
        )
    return array.astype(np.float64)
