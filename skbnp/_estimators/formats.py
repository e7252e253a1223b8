"""The versions of a pickled estimator's state, and the steps from each to the next."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skbnp._draws import Draws
from skbnp._estimators.sealing import public_digest, seal
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.tree.clustering import Request, cluster_components

State = dict[str, Any]

# Raise it, and add a step, whenever the state of a release changes its meaning.
FORMAT_VERSION = 2


def read_posterior(stored: State) -> Posterior:
    """The posterior by component, from the plain arrays that a fitted estimator stores."""
    fields = stored["posterior"]
    return Posterior(**fields | {name: Draws(**fields[name]) for name in ("draws", "predictive")})


def _add_tree(state: State) -> State:
    """Clusters were components, and stay so. The rows are gone, so the tree is the Gaussians'."""
    state = state | {"cluster_shape": "gaussian", "n_clusters": None}
    if "_stored" not in state:
        return state
    stored = state["_stored"]
    posterior = read_posterior(stored)
    tree, clusters = cluster_components(posterior, Request("gaussian", None, None))
    tied = state["covariances_"].ndim == 2 and not stored["diagonal"]
    added = {"tree": tree._asdict(), "clusters": clusters, "tied": tied, "asked": False}
    if "trace_" in state:  # the chains were stored one after the other
        n_chains, n_stored = len(state["trace_"]["n_clusters"]), posterior.draws.n_draws
        added["resume"] = stored["resume"] | {"chains": np.arange(n_stored) * n_chains // n_stored}
    return state | {
        "_stored": stored | added,
        "component_labels_": posterior.partition.copy(),
        "n_components_": posterior.n_clusters,
        "children_": tree.children.copy(),
        "distances_": tree.distances.copy(),
    }


def _from_version_1(state: State) -> State:
    return _seal_endings(_add_tree(state))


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
