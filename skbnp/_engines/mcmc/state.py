"""Copying a sampler's state, which is a NamedTuple of arrays, scalars and other such tuples."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Saved = dict[str, NDArray[Any]]

# Moves write these before they read them. So a tuple named `scratch` can gain and lose arrays, and
# older pickles still start warm. The width of the likelihoods depends on how numba is used.
_NOT_SAVED = ("scratch.", "clusters.likelihoods.")


def arrays_of(state: Any, prefix: str = "") -> Saved:
    """The state's own arrays, by dotted name."""
    arrays = {}
    for name, value in state._asdict().items():
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        elif hasattr(value, "_asdict"):
            arrays.update(arrays_of(value, f"{prefix}{name}."))
    return arrays


def _kept(arrays: Saved) -> Saved:
    return {
        name: array
        for name, array in arrays.items()
        if not any(part in name for part in _NOT_SAVED)
    }


def save(state: Any) -> Saved:
    """Plain copies of the state's arrays."""
    return {name: array.copy() for name, array in _kept(arrays_of(state)).items()}


def restore(state: Any, saved: Saved) -> None:
    """Put saved arrays in the leading corners of a new state's, which may be larger.

    The names must be the same. A migration gives None for an array that may stay blank.
    """
    arrays, saved = _kept(arrays_of(state)), _kept(saved)
    require_same_names(arrays, saved)
    for name, array in arrays.items():
        if saved[name] is not None:
            array[tuple(map(slice, saved[name].shape))] = saved[name]


def require_same_names(needed: Iterable[str], saved: Iterable[str]) -> None:
    """Refuse to go on from a state of another make, since the chain would not be the same."""
    if differing := sorted(set(needed) ^ set(saved)):
        raise ValueError(
            "The saved chains cannot be extended, because their state and this sampler's differ "
            f"in {', '.join(differing)}. Set warm_start=False to start new chains."
        )
