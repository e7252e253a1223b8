"""The versions of a pickled estimator's state, and the steps from each to the next."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skbnp._draws import Draws, blank_shifts
from skbnp._estimators.sealing import public_digest, seal
from skbnp._input.columns import Column
from skbnp._input.encoding import Encoding
from skbnp._input.levels import LevelCoding
from skbnp._input.recording import Recording
from skbnp._input.scaling import Scaling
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
    return _seal_endings(_add_tree(_add_blocks(state)))


# The arrays that a sampler's state has gained: in each set of Gaussian slots, and in its clusters.
_GAUSSIAN_ARRAYS = {
    "": "proposed",
    "base.": "floors",
    "pairs.": "place size mean misfit vacated n_vacated n_taken weight centre entered point",
    "pairs.offset_": "precisions pulls steps",
    "pairs.prior.": "offsets variance offset_variances",
}
_CLUSTERS_ARRAYS = {
    "": "refresh_at by_slot",
    "components.": "size",
    "components.categorical.": "tally proba drawn",
    "components.categorical.prior.": "start share concentration median spread",
    "components.rates.": "total exposure normaliser drawn constant",
    "components.rates.prior.": "mean shape size",
}


def _add_blocks(state: State) -> State:
    """Every column was Gaussian, or every one a count, and none had gaps, bounds or heaps."""
    state = state | {"bounds": None, "category_prior": None, "group_shift": False}
    if "_stored" not in state:
        return state
    stored = dict(state["_stored"])
    old, posterior = stored.pop("scaling"), dict(stored["posterior"])
    size, kind = old["center"].size, "count" if old["counts"] else "gaussian"
    units, counted = np.column_stack([old["center"], old["scale"]]), [old["counts"]] * size
    scaling = Scaling.of(units, old["group_scale"], counted, [Recording()] * size)
    columns, none = [Column(kind)] * size, np.full(size, np.nan)
    encoding = Encoding(columns, np.arange(size), scaling, LevelCoding.of({}), np.arange(0), none)
    for name in ("draws", "predictive"):
        shape = posterior[name]["mean_precision"].shape
        blocks = {"levels": np.zeros((*shape, 0, 2)), "rates": np.zeros((*shape, 0, 3))}
        blocks["repeats"] = np.zeros((shape[0], 0), np.int64)
        posterior[name] = posterior[name] | blocks | blank_shifts(shape[0])
    posterior["all_counts"] = old["counts"]
    stored |= {
        "posterior": posterior,
        "encoding": encoding.to_plain(),
        "plain": True,
        "group_shift": False,
        "bounds": None,
    }
    if stored["resume"] is not None:
        endings = [_ending_with_blocks(ending) for ending in stored["resume"]["endings"]]
        stored["resume"] = stored["resume"] | {"endings": endings}
    added = {"kernels_": np.full(size, kind, object), "categories_": {}, "category_proba_": {}}
    return state | added | {"_stored": stored}


def _ending_with_blocks(ending: State) -> State:
    moved = "clusters.components.", "clusters.components.gaussian."
    arrays = {name.replace(*moved): array for name, array in ending["state"].items()}
    owners = [name.removesuffix("scatter") for name in arrays if name.endswith(".scatter")]
    added = [
        owner + part + name
        for owner, parts in (
            dict.fromkeys(owners, _GAUSSIAN_ARRAYS) | {"clusters.": _CLUSTERS_ARRAYS}
        ).items()
        for part, names in parts.items()
        for name in names.split()
    ]
    return ending | {"state": arrays | dict.fromkeys(added)}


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
