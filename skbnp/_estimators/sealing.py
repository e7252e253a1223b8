"""Keeping the chains' endings so that only the data that they came from can open them.

An ending holds rows: in scratch arrays, in the slots that a row has just left, and as the latent
values of counts. A warm start needs it bit for bit, but is given X again. So every array is
encrypted, with X's digest as the key, and the estimator keeps only a digest of that key.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ending = dict[str, Any]


def public_digest(key: str) -> str:
    """What recognises the key without giving it away."""
    return hashlib.sha256(f"identity {key}".encode()).hexdigest()


def seal(ending: Ending, key: str) -> Ending:
    """The ending with its arrays unreadable. Their names, types and shapes stay plain."""
    return _map_arrays(ending, lambda array: _seal_array(array, key))


def unseal(ending: Ending, key: str) -> Ending:
    """The ending as it was before `seal`."""
    return _map_arrays(ending, lambda sealed: _unseal_array(sealed, key))


def _map_arrays(ending: Ending, change: Callable[[Any], Any]) -> Ending:
    state = {name: each if each is None else change(each) for name, each in ending["state"].items()}
    return ending | {"state": state, "latent": change(ending["latent"])}


def _seal_array(array: NDArray[Any], key: str) -> dict[str, Any]:
    content = array.tobytes()
    # Drawn from the content, so that no two arrays share a stream and yet equal fits stay equal.
    nonce = hashlib.blake2b(content, key=key.encode()[:64], digest_size=16).hexdigest()
    masked = _mask(content, key, nonce).tobytes()
    return {"type": array.dtype.str, "shape": array.shape, "nonce": nonce, "bytes": masked}


def _unseal_array(sealed: dict[str, Any], key: str) -> NDArray[Any]:
    content = _mask(sealed["bytes"], key, sealed["nonce"])
    return content.view(sealed["type"]).reshape(sealed["shape"])


def _mask(content: bytes, key: str, nonce: str) -> NDArray[np.uint8]:
    """Exclusive or with a stream of SHAKE-256, which is its own inverse."""
    stream = hashlib.shake_256(f"stream {key} {nonce}".encode()).digest(len(content))
    return np.frombuffer(content, np.uint8) ^ np.frombuffer(stream, np.uint8)
