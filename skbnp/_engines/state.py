"""Copying a sampler's state, which is a NamedTuple of arrays, scalars and other such tuples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Saved = dict[str, NDArray[Any]]


def arrays_of(state: Any, prefix: str = "") -> Saved:
    """The state's own arrays, by dotted name."""
    arrays = {}
    for name, value in state._asdict().items():
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        elif hasattr(value, "_asdict"):
            arrays.update(arrays_of(value, f"{prefix}{name}."))
    return arrays


def save(state: Any) -> Saved:
    """Plain copies of the state's arrays."""
    return {name: array.copy() for name, array in arrays_of(state).items()}


def restore(state: Any, saved: Saved) -> None:
    """Put saved arrays in the leading corners of a new state's, which may be larger."""
    for name, array in arrays_of(state).items():
        if name in saved:  # an older release did not have every array
            array[tuple(map(slice, saved[name].shape))] = saved[name]
