"""Proposals that change the atoms, many at a time. Each edits the summary of q(M).

An edited summary belongs to no q(M), so its entropy is set to minus infinity: the proposal has a
bound, and can be accepted, only after an iteration.
"""

import numpy as np

from skbnp._engines.variational.ascent import State, with_summary
from skbnp._engines.variational.atoms import Moments, divergences, fit_atoms
from skbnp._engines.variational.pairs import Pairs, disjoint_pairs
from skbnp._engines.variational.passes import Summary
from skbnp._jit import Floats, Ints

_PARTNERS = 4  # of each atom, whose merges with it are scored


def edit_atoms(state: State, atoms: Ints, moments: Moments, group_counts: Floats) -> State:
    """Put other moments and counts in the place of some atoms'."""
    edited = Moments(*(array.copy() for array in state.summary.moments))
    for array, values in zip(edited, moments, strict=True):
        if len(array):
            array[atoms] = values
    all_counts = state.summary.group_counts.copy()
    all_counts[:, atoms] = group_counts
    return with_summary(state, Summary(edited, all_counts, -np.inf, state.summary.census))


def score_merges(state: State, overlaps: Floats) -> Pairs:
    """What neighbouring atoms gain by adding up their responsibilities."""
    moments, counts = state.summary[:2]
    first, second = _neighbours(state, overlaps)
    alone = state.atoms.log_evidence + state.weights.atom_terms(counts)
    gain = fit_atoms(moments.take(first).pool(moments.take(second)), state.base).log_evidence
    gain += state.weights.atom_terms(counts[:, first] + counts[:, second])
    return Pairs(first, second, gain - alone[first] - alone[second] - overlaps[first, second])


def rank_merges(state: State, overlaps: Floats) -> Pairs:
    """Disjoint pairs, from the one that gains most."""
    return disjoint_pairs(score_merges(state, overlaps))


def _neighbours(state: State, overlaps: Floats) -> tuple[Ints, Ints]:
    """Each atom with those that share most of its rows, and with those that lie nearest.

    In many features, small atoms fit their own rows so well that they share none.
    """
    used = state.used_atoms()
    shared = (overlaps + overlaps.T)[np.ix_(used, used)]
    densities = state.atoms.densities.take(used)
    chosen = np.zeros(shared.shape, bool)
    for distance in (-shared, divergences(state.summary.moments.take(used), densities)):
        np.fill_diagonal(distance, np.inf)
        np.put_along_axis(chosen, distance.argsort(axis=1)[:, :_PARTNERS], True, axis=1)
    first, second = np.nonzero(np.triu(chosen | chosen.T, 1))
    return used[first], used[second]


def merge_atoms(state: State, pairs: Pairs) -> State:
    """Merge each of some disjoint pairs into its first atom."""
    moments, counts = state.summary[:2]
    atoms, others = np.r_[pairs.first, pairs.second], np.r_[pairs.second, pairs.first]
    kept = np.repeat([1.0, 0.0], pairs.first.size)
    pooled = moments.take(atoms).pool(moments.take(others)).times(kept)
    return edit_atoms(state, atoms, pooled, (counts[:, atoms] + counts[:, others]) * kept)


def delete_atoms(state: State, atoms: Ints) -> State:
    """Empty the atoms, so that their rows go to their next best."""
    moments, counts = state.summary[:2]
    return edit_atoms(state, atoms, moments.take(atoms).times(0.0), 0.0 * counts[:, atoms])


def sort_atoms(state: State) -> State:
    """Put the largest atoms first: sticks favour that, and tiles then skip more atoms."""
    moments, group_counts, entropy, census = state.summary
    order = np.argsort(-moments.size.round(6), kind="stable")  # ties keep their order
    summary = Summary(moments.take(order), group_counts.take(order, axis=1), entropy, census)
    return with_summary(state, summary)


def resize_atoms(state: State, n_atoms: int) -> State:
    """Add free atoms at the end, or drop some. Those may hold a little, so iterate after that."""
    moments, group_counts, entropy, census = state.summary
    kept = np.arange(n_atoms) < len(moments.size)
    source = np.cumsum(kept) - 1
    entropy = entropy if n_atoms >= len(moments.size) else -np.inf
    summary = Summary(
        moments.take(source).times(kept.astype(float)),
        group_counts.take(source, axis=1) * kept,
        entropy,
        census,
    )
    return with_summary(state, summary)
