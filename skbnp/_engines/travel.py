"""Arrays may reach another process read-only, and to numba those are of another type."""

import copy
import functools
from typing import Any

import numpy as np

from skbnp._engines.mcmc.chain import Sampler
from skbnp._engines.variational.passes import Data


def writable(value: Any) -> Any:
    """Copy the read-only arrays in a task. Rows that are streamed are left where they are."""
    if isinstance(value, np.ndarray):
        return np.require(value, requirements=["WRITEABLE", "ALIGNED", "ENSUREARRAY"])
    if isinstance(value, functools.partial):
        return functools.partial(value.func, *writable(value.args), **writable(value.keywords))
    if isinstance(value, dict):
        return {name: writable(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        copied = getattr(value, "_make", type(value))(map(writable, value))
        if attributes := getattr(value, "__dict__", None):  # as `ShiftFactors` has
            vars(copied).update(writable(attributes))
        return copied
    if isinstance(value, Sampler | Data):
        value = copy.copy(value)
        vars(value).update(writable(vars(value)))
    return value
