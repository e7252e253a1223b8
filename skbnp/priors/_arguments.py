"""Checks of the counts that the functions of `skbnp.priors` take."""

import numpy as np
from numpy.typing import ArrayLike

from skbnp._jit import Ints


def check_counts(name: str, value: ArrayLike, *, max_ndim: int, least: int = 1) -> Ints:
    """Return whole numbers as an array of exactly `max_ndim` dimensions."""
    what = ["a whole number", "a list of whole numbers", "a list or table of whole numbers"]
    each = "each " * (max_ndim > 0)
    message = f"{name} must be {what[max_ndim]}, {each}{least} or more, but it is {value!r}."
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(message) from error
    if array.dtype.kind not in "iuf" or array.ndim > max_ndim or array.size == 0:
        raise ValueError(message)
    if not np.all((array >= least) & (array < 2**53) & (array == np.floor(array))):
        raise ValueError(message)
    return np.array(array, dtype=np.int64, ndmin=max_ndim)


def check_count(name: str, value: ArrayLike) -> int:
    return int(check_counts(name, value, max_ndim=0))
