"""The versions of a pickled estimator's state, and the steps from each to the next."""

from collections.abc import Callable
from typing import Any

from skbnp._estimators.sealing import public_digest, seal

State = dict[str, Any]

# Raise it, and add a step, whenever the state of a release changes its meaning.
FORMAT_VERSION = 2


def _from_version_1(state: State) -> State:
    return _seal_endings(state)


def _seal_endings(state: State) -> State:
    """Version 1 kept the chains' endings readable, and beside them the digest that is their key."""
    resume = state.get("_stored", {}).get("resume")
    if resume is None:
        return state
    key = resume["identity"]["X"]
    resume = resume | {
        "identity": resume["identity"] | {"X": public_digest(key)},
        "endings": [seal(ending, key) for ending in resume["endings"]],
    }
    return state | {"_stored": state["_stored"] | {"resume": resume}}


_STEPS: dict[int, Callable[[State], State]] = {1: _from_version_1}


def migrate(state: State) -> State:
    """An estimator's `__dict__` in today's format, from a pickle of any release so far."""
    state = dict(state)
    version = state.pop("_format_version")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This estimator was saved in format version {version}, but this release of skbnp "
            f"reads up to version {FORMAT_VERSION}. Upgrade skbnp."
        )
    for older in range(version, FORMAT_VERSION):
        state = _STEPS[older](state)
    return state
