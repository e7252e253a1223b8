"""Proposals that change q(S). They leave q(M) alone, so their bound is known without a pass."""

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State, revise
from skbnp._engines.variational.atom_moves import USED
from skbnp._engines.variational.start import cluster_groups
from skbnp._jit import Floats, Ints

_MOST_REASSIGNED = 2000  # in one move; each round draws other groups


def used_distributions(state: State) -> Ints:
    return np.flatnonzero(state.membership.sum(axis=0) > USED)


def _log_evidence(state: State, counts: Floats) -> Floats:
    return state.model.over_atoms.log_evidence(counts, state.atom_weights.concentration)


def merge_distributions(state: State, distribution: int, rng: Generator) -> State | None:
    """Merge the distribution with the one for which that gains the most evidence."""
    others = np.setdiff1d(used_distributions(state), distribution)
    if not len(others):
        return None
    counts = state.counts[others]
    gains = _log_evidence(state, counts + state.counts[distribution]) - _log_evidence(state, counts)
    kept, emptied = sorted([distribution, others[np.argmax(gains)]])
    membership = state.membership.copy()
    membership[:, kept] += membership[:, emptied]
    membership[:, emptied] = 0.0
    return _sorted(state, membership)


def split_distribution(state: State, distribution: int, rng: Generator) -> State | None:
    """Divide the distribution's groups by 2-means."""
    members = np.flatnonzero(state.membership.argmax(axis=1) == distribution)
    free = np.flatnonzero(state.membership.sum(axis=0) <= USED)
    if len(members) < 2 or not len(free):
        return None
    leaving = members[cluster_groups(state.summary.group_counts[members], 2, rng) == 1]
    membership = state.membership.copy()
    membership[leaving, free[0]] += membership[leaving, distribution]
    membership[leaving, distribution] = 0.0
    return _sorted(state, membership)


def reassign_groups(state: State, rng: Generator) -> State:
    """Move each group in turn to its best distribution, old or new, the weights integrated out.

    Step 1 of Algorithm 1 seldom moves a large group, since q(ω) has been fitted to it.
    """
    membership, counts = state.membership.copy(), state.counts.copy()
    sizes, group_counts = membership.sum(axis=0), state.summary.group_counts
    prior, concentration = state.model.over_distributions, state.distribution_weights.concentration
    one_hot = np.eye(len(sizes))
    for group in rng.permutation(len(membership))[:_MOST_REASSIGNED]:
        counts = np.maximum(counts - np.outer(membership[group], group_counts[group]), 0.0)
        sizes = np.maximum(sizes - membership[group], 0.0)
        gains = _log_evidence(state, counts + group_counts[group]) - _log_evidence(state, counts)
        best = np.argmax(gains + np.log(prior.mean(sizes, concentration) + 1e-300))
        membership[group] = one_hot[best]
        counts[best] += group_counts[group]
        sizes[best] += 1
    return _sorted(state, membership)


def _sorted(state: State, membership: Floats) -> State:
    """Put the largest distributions first, as sticks favour."""
    order = np.argsort(-membership.sum(axis=0), kind="stable")
    return revise(state, membership=np.ascontiguousarray(membership[:, order]))


def add_free_distributions(state: State, n_new: int) -> State:
    return revise(state, membership=np.pad(state.membership, ((0, 0), (0, n_new))))
