"""Proposals that change the atoms. Each edits the summary of q(M), and reads no rows.

An edited summary belongs to no q(M), so its entropy is set to minus infinity: the proposal has a
bound, and can be accepted, only after an iteration.
"""

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State, revise, settle_base
from skbnp._engines.variational.atoms import Moments, fit_atoms, outer
from skbnp._engines.variational.passes import Summary
from skbnp._jit import Floats, Ints

USED = 0.01  # an atom or a distribution with less expected mass than this is free


def used_atoms(state: State) -> Ints:
    return np.flatnonzero(state.summary.moments.size > USED)


def _edit(state: State, atoms: list[int], moments: Moments, group_counts: Floats) -> State:
    """Put other moments and counts in the place of some atoms'."""
    edited = Moments(*(array.copy() for array in state.summary.moments))
    for array, values in zip(edited, moments, strict=True):
        array[atoms] = values
    all_counts = state.summary.group_counts.copy()
    all_counts[:, atoms] = group_counts
    return revise(state, Summary(edited, all_counts, -np.inf))


def merge_atoms(state: State, atom: int, rng: Generator) -> State | None:
    """Merge the atom with the one for which that gains the most evidence."""
    others = np.setdiff1d(used_atoms(state), atom)
    if not len(others):
        return None
    return _merge(state, atom, others[np.argmax(_merge_gains(state, atom, others))])


def merge_overlapping(state: State) -> State | None:
    """Merge many pairs of atoms at once, and fit the base measure to the result.

    Narrow atoms that tile the true clusters teach the base measure that all atoms are narrow. It
    then forbids any one merge.
    """
    if not state.model.base.learn_scale:
        return None
    left, pairs = used_atoms(state), []
    left = left[np.argsort(state.summary.moments.size[left], kind="stable")]
    while len(left) > 1:
        atom, left = left[0], left[1:]
        gains = _merge_gains(state, atom, left)
        if gains.max() > 0.0:
            pairs.append((atom, left[gains.argmax()]))
            left = np.delete(left, gains.argmax())
    if not pairs:
        return None
    for pair in pairs:
        state = _merge(state, *pair)
    return settle_base(state)


def _merge_gains(state: State, atom: int, others: Ints) -> Floats:
    """At most what merging with each other atom gains, per row of the smaller of the two."""
    moments, evidence = state.summary.moments, state.atoms.log_evidence
    pooled = moments.take(others).pool(moments.take(np.full(len(others), atom)))
    gains = fit_atoms(pooled, state.model.base).log_evidence - evidence[others] - evidence[atom]
    # A merge also saves the cost of telling the two apart: at most that of their labels.
    for count in (moments.size[others], moments.size[atom]):
        gains -= count * np.log(count / pooled.size)
    return gains / np.minimum(moments.size[others], moments.size[atom])


def _merge(state: State, atom: int, other: int) -> State:
    moments, pair, keep = state.summary.moments, sorted([atom, other]), np.array([1.0, 0.0])
    pooled = moments.take(np.full(2, other)).pool(moments.take(np.full(2, atom)))
    group_counts = state.summary.group_counts[:, pair].sum(axis=1, keepdims=True) * keep
    return _edit(state, pair, pooled.times(keep), group_counts)


def delete_atom(state: State, atom: int, rng: Generator) -> State | None:
    """Empty the atom, so that its rows go to their next best."""
    if len(used_atoms(state)) < 3:  # of two, that is a merge
        return None
    emptied = state.summary.moments.take(np.array([atom])).times(0.0)
    return _edit(state, [atom], emptied, np.zeros((len(state.membership), 1)))


def split_atom(state: State, atom: int, rng: Generator) -> State | None:
    """Cut the atom's Gaussian in half across its longest axis, or across a random one."""
    count, mean, scatter = (array[atom] for array in state.summary.moments)
    free = np.flatnonzero(state.summary.moments.size <= USED)
    if count < 2 or not len(free):
        return None
    n_features, width = scatter.shape
    if width == 1:
        variances, axes = scatter[:, 0] / count, np.eye(n_features)
    else:
        variances, axes = np.linalg.eigh(scatter / count)
    direction = rng.normal(size=n_features)
    if rng.random() < 0.5:
        direction = 1.0 * (np.arange(n_features) == np.argmax(variances))
    deviation = axes @ (np.sqrt(np.maximum(variances, 0)) * direction) / np.linalg.norm(direction)
    offsets = np.sqrt(2 / np.pi) * np.array([deviation, -deviation])  # the half-normal's mean
    halves = np.full(2, count / 2)
    moments = Moments(halves, mean + offsets, scatter / 2 - outer(offsets, halves, width))
    return _edit(state, [atom, free[0]], moments, state.summary.group_counts[:, [atom]] / 2)


def sort_atoms(state: State) -> State:
    """Put the largest atoms first: sticks favour that, and tiles then skip more atoms."""
    moments, group_counts, entropy = state.summary
    order = np.argsort(-moments.size, kind="stable")
    return revise(state, Summary(moments.take(order), group_counts.take(order, axis=1), entropy))


def resize_atoms(state: State, n_atoms: int) -> State:
    """Add free atoms at the end, or drop some. Those may hold a little, so iterate after that."""
    moments, group_counts, entropy = state.summary
    kept = np.arange(n_atoms) < len(moments.size)
    source = np.cumsum(kept) - 1
    entropy = entropy if n_atoms >= len(moments.size) else -np.inf
    summary = Summary(
        moments.take(source).times(kept.astype(float)),
        group_counts.take(source, axis=1) * kept,
        entropy,
    )
    return revise(state, summary)
