"""Trying a split of every atom at once.

Each row is given to one atom, by a draw from q(M), and chooses only between that atom's two
children. An iteration of all the trials then costs as much as one of a mixture of two.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.atom_moves import edit_atoms
from skbnp._engines.variational.atoms import Moments, fit_atoms, outer
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.weights.interface import USED
from skbnp._jit import Floats, Ints

_ITERATIONS = 12
_SMOOTHING = 5.0  # rows, by which a group's shares of two children lean to all groups'
# The few farthest rows of any cluster would gain a little as a cluster of their own.
_FEW_ROWS, _STRONG = 2.5, 5.0  # so that few must gain this many nats
_HALO_SHARE, _HALO_SPREAD = 0.05, 3.0  # of the parent's rows, and times its covariance


class Splits(NamedTuple):
    parents: Ints
    gain: Floats  # of the bound, before the other atoms' rows have answered
    promise: Floats  # a guess at the gain afterwards
    children: Moments  # the two of each parent in turn
    group_counts: Floats  # (groups, children)

    def take(self, chosen: Ints) -> "Splits":
        both = (2 * chosen[:, None] + np.arange(2)).ravel()
        children, counts = self.children.take(both), self.group_counts[:, both]
        return Splits(
            self.parents[chosen], self.gain[chosen], self.promise[chosen], children, counts
        )


class Trials:
    """The rows, sorted by the atom that each has drawn. A *cell* is an atom's rows in one group."""

    def __init__(self, state: State, data: Data, drawn: Ints) -> None:
        self.state, self.n_groups = state, data.n_groups
        keys = drawn.astype(np.int64) * data.n_groups + data.groups
        occurs = np.bincount(keys) > 0
        atoms, self.group = np.divmod(np.flatnonzero(occurs), data.n_groups)
        self.parents, self.parent = np.unique(atoms, return_inverse=True)
        cells = (np.cumsum(occurs) - 1)[keys]
        self.data = replace(data, groups=cells, n_groups=atoms.size, first_atoms=2 * self.parent)
        self.data = self.data.hold()
        twice = state.summary.moments.take(np.repeat(self.parents, 2))
        moments, counts, entropy = self._iterate(twice, np.zeros((atoms.size, 1)))
        self.whole = moments.take(np.arange(0, moments.size.size, 2))
        counts = self._by_group(counts)
        terms = self._terms(self.whole, counts)
        self.unsplit = terms + entropy[::2]
        # What a second atom costs is what two equal children lose.
        twins = 2 * self._terms(self.whole.times(0.5), counts / 2) + self.whole.size * np.log(2)
        self.cost = np.maximum(terms - twins, 0.0)

    def _iterate(self, children: Moments, log_weights: Floats) -> tuple[Moments, Floats, Floats]:
        return self.data.add_up(fit_atoms(children, self.state.base).densities, log_weights)

    def _by_group(self, counts: Floats) -> Floats:
        table = np.zeros((self.n_groups, self.parents.size, counts.shape[1]))
        table[self.group, self.parent] = counts
        return table.reshape(self.n_groups, -1)

    def _terms(self, moments: Moments, group_counts: Floats) -> Floats:
        evidence = fit_atoms(moments, self.state.base).log_evidence
        return evidence + self.state.weights.atom_terms(group_counts)

    def best(self, rng: Generator) -> Splits:
        """Each atom's best split, of three from different starts. The best come first."""
        found = map(self._run, (halves(self.whole), halves(self.whole, rng), halo(self.whole)))
        parents, gain, promise, children, counts = zip(*found, strict=True)
        moments = Moments(*map(np.concatenate, zip(*children, strict=True)))
        every = Splits(
            np.hstack(parents), np.hstack(gain), np.hstack(promise), moments, np.hstack(counts)
        )
        best = np.argmax(gain, axis=0) * self.parents.size + np.arange(self.parents.size)
        return every.take(best[np.argsort(-every.promise[best], kind="stable")])

    def _run(self, children: Moments) -> Splits:
        counts = np.zeros((self.parent.size, 2))
        for _ in range(_ITERATIONS):
            sizes = children.size.reshape(-1, 2) + USED
            leaning = _SMOOTHING * sizes / sizes.sum(axis=1, keepdims=True)
            log_weights = np.log(counts + leaning[self.parent])
            children, counts, entropy = self._iterate(children, log_weights)
        group_counts = self._by_group(counts)
        gain = (self._terms(children, group_counts) + entropy).reshape(-1, 2).sum(axis=1)
        gain -= self.unsplit
        sizes = children.size.reshape(-1, 2)
        is_fringe = sizes.min(axis=1) < np.maximum(_FEW_ROWS, _HALO_SHARE * sizes.sum(axis=1))
        gain[is_fringe & (gain < _STRONG)] = -np.inf
        # When the neighbours answer a split, they about double what it does for the rows' fit.
        promise = gain + np.maximum(gain + self.cost, 0.0)
        return Splits(self.parents, gain, promise, children, group_counts)


def halves(parents: Moments, rng: Generator | None = None) -> Moments:
    """Cut each Gaussian in half across its longest axis, or with `rng` across a random one."""
    n_parents, n_features, width = parents.scatter.shape
    covariances = parents.scatter / parents.size[:, None, None]
    if width == 1:
        variances, axes = covariances[:, :, 0], None
    else:
        variances, axes = np.linalg.eigh(covariances)
    direction = np.eye(n_features)[variances.argmax(axis=1)]
    direction = direction if rng is None else rng.normal(size=direction.shape)
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    offset = np.sqrt(2 / np.pi * np.maximum(variances, 0)) * direction  # the half-normal's mean
    offset = offset if axes is None else (axes @ offset[:, :, None])[:, :, 0]
    offsets = np.stack([offset, -offset], axis=1).reshape(2 * n_parents, n_features)
    size, mean, scatter = parents.take(np.repeat(np.arange(n_parents), 2)).times(0.5)
    return Moments(size, mean + offsets, scatter - outer(offsets, size, width))


def halo(parents: Moments) -> Moments:
    """Give each atom a light, wide child. It gathers outliers, and rare populations nearby."""
    n_parents = parents.size.size
    shares = np.tile([1 - _HALO_SHARE, _HALO_SHARE], n_parents)
    size, mean, scatter = parents.take(np.repeat(np.arange(n_parents), 2)).times(shares)
    scatter[1::2] *= _HALO_SPREAD
    return Moments(size, mean, scatter)


def split_atoms(state: State, splits: Splits) -> State:
    """Make the splits. There must be a free atom for each."""
    free = np.flatnonzero(state.sizes <= USED)[: splits.parents.size]
    atoms = np.column_stack([splits.parents, free]).ravel()
    return edit_atoms(state, atoms, splits.children, splits.group_counts)
