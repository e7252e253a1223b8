"""An estimator's state in a form that depends on its values alone, for Dask's keys."""

import hashlib
from typing import Any

import numpy as np


def canonical(value: Any) -> Any:
    """Nested tuples that are the same however arrays are laid out or shared, or dicts ordered."""
    from dask.base import normalize_token

    if isinstance(value, dict):
        return "dict", *((repr(key), canonical(value[key])) for key in sorted(value, key=repr))
    if isinstance(value, list | tuple):
        return type(value).__name__, *map(canonical, value)
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        return "objects", value.shape, *map(canonical, value.flat)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, bytes):
        return "bytes", hashlib.sha256(value).hexdigest()
    return normalize_token(value)
