"""Trying a split of every atom at once.

Each row is given to one atom, by a draw from q(M), and chooses only between that atom's two
children. An iteration of all the trials then costs as much as one of a mixture of two.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.atom_moves import edit_atoms
from skbnp._engines.variational.atoms import Moments, fit_atoms, outer
from skbnp._engines.variational.labelled import Labelled
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.weights.interface import USED
from skbnp._jit import Floats, Ints
from skbnp._kernels import expected
from skbnp._kernels.product import KernelPrior

_ITERATIONS = 12  # in which two children part, before their gain is judged
_HEAT = 3  # of those, after which only the best of several random axes goes on
_SMOOTHING = 5.0  # rows, by which a group's shares of two children lean to all groups'
# The few farthest rows of any cluster would gain a little as a cluster of their own.
_FEW_ROWS, _STRONG = 2.5, 5.0  # so that few must gain this many nats
_TILT = 0.5  # of a row's variation, by which two halves' tallies differ from their parent's
_HALO_SHARE, _HALO_SPREAD = 0.05, 3.0  # of the parent's rows, and times its covariance

_Axes = tuple[Floats, Floats | None]  # each atom's variances, and their axes unless it is diagonal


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
    """The splits of the atoms that the rows have drawn."""

    def __init__(self, state: State, data: Data, drawn: Ints) -> None:
        self.state, self.rows = state, Labelled(data, drawn, n_children=2)
        self.parents = self.rows.labels
        twice = state.summary.moments.take(np.repeat(self.parents, 2))
        moments, counts, entropy = self._iterate(twice, np.zeros((self.rows.parent.size, 1)))
        self.whole, counts = moments.take(np.arange(0, entropy.size, 2)), self.rows.by_group(counts)
        terms = self._terms(self.whole, counts)
        self.unsplit = terms + entropy[::2]
        # What a second atom costs is what two equal children lose.
        twins = 2 * self._terms(self.whole.times(0.5), counts / 2) + self.whole.size * np.log(2)
        self.cost = np.maximum(terms - twins, 0.0)

    def _iterate(self, children: Moments, log_weights: Floats) -> tuple[Moments, Floats, Floats]:
        return self.rows.data.add_up(fit_atoms(children, self.state.base).densities, log_weights)

    def _terms(self, moments: Moments, group_counts: Floats) -> Floats:
        evidence = fit_atoms(moments, self.state.base).log_evidence
        return evidence + self.state.weights.atom_terms(group_counts)

    def best(self, rng: Generator, n_random: int = 1) -> Splits:
        """Each atom's best split: across its longest axis, across random ones, or by a halo.

        The most promising come first.
        """
        n_heat, axes = _HEAT * (n_random > 1), principal_axes(self.whole)
        longest, random, *others = (
            halves(self.whole, axes, self.state.base, rng, longest=index == 0)
            for index in range(1 + n_random)
        )
        if others:
            random = self._best_of([self._run(each, n_heat) for each in (random, *others)]).children
        found = self._best_of(
            [
                self._run(longest, _ITERATIONS),
                self._run(random, _ITERATIONS - n_heat),
                self._run(halo(self.whole), _ITERATIONS),
            ]
        )
        return found.take(np.argsort(-found.promise, kind="stable"))

    def _best_of(self, found: list[Splits]) -> Splits:
        parents, gain, promise, children, counts = zip(*found, strict=True)
        moments = Moments(*map(np.concatenate, zip(*children, strict=True)))
        every = Splits(
            np.hstack(parents), np.hstack(gain), np.hstack(promise), moments, np.hstack(counts)
        )
        return every.take(
            np.argmax(gain, axis=0) * self.parents.size + np.arange(self.parents.size)
        )

    def _run(self, children: Moments, n_iterations: int) -> Splits:
        counts = np.zeros((self.rows.parent.size, 2))
        for _ in range(n_iterations):
            sizes = children.size.reshape(-1, 2) + USED
            leaning = _SMOOTHING * sizes / sizes.sum(axis=1, keepdims=True)
            log_weights = np.log(counts + leaning[self.rows.parent])
            children, counts, entropy = self._iterate(children, log_weights)
        group_counts = self.rows.by_group(counts)
        gain = (self._terms(children, group_counts) + entropy).reshape(-1, 2).sum(axis=1)
        gain -= self.unsplit
        sizes = children.size.reshape(-1, 2)
        is_fringe = sizes.min(axis=1) < np.maximum(_FEW_ROWS, _HALO_SHARE * sizes.sum(axis=1))
        gain[is_fringe & (gain < _STRONG)] = -np.inf
        # When the neighbours answer a split, they about double what it does for the rows' fit.
        promise = gain + np.maximum(gain + self.cost, 0.0)
        return Splits(self.parents, gain, promise, children, group_counts)


def principal_axes(parents: Moments) -> _Axes:
    covariances = parents.scatter / parents.size[:, None, None]
    if covariances.shape[2] == 1:
        return covariances[:, :, 0], None
    return np.linalg.eigh(covariances)


def halves(
    parents: Moments, axes: _Axes, base: KernelPrior, rng: Generator, longest: bool
) -> Moments:
    """Cut each Gaussian across a random axis, and tilt the other families' tallies at random.

    If `longest`, cut across the longest axis, and leave the tallies to follow.
    """
    size, mean, scatter, tallies, pairs = _twins(parents, [0.5, 0.5])
    signs = np.tile([1.0, -1.0], parents.size.size)[:, None]
    if mean.size:
        offsets = signs * np.repeat(_half_means(*axes, None if longest else rng), 2, axis=0)
        mean, scatter = mean + offsets, scatter - outer(offsets, size, scatter.shape[2])
        if pairs.size:
            pairs[:, :, 1:] += offsets[:, None]
    if not (longest and mean.size):
        tilts = expected.variation(base, parents.tallies, parents.size)
        tilts *= _TILT * rng.normal(size=tilts.shape)
        tallies = tallies * (1 + signs * np.repeat(np.tanh(tilts), 2, axis=0))
    return Moments(size, mean, scatter, tallies, pairs)


def _half_means(variances: Floats, axes: Floats | None, rng: Generator | None) -> Floats:
    """The mean of half of each Gaussian, less the whole's."""
    if rng is None:
        direction = 1.0 * (np.arange(variances.shape[1]) == variances.argmax(axis=1)[:, None])
    else:
        direction = rng.normal(size=variances.shape)
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    offsets = np.sqrt(2 / np.pi * np.maximum(variances, 0)) * direction
    return offsets if axes is None else (axes @ offsets[:, :, None])[:, :, 0]


def halo(parents: Moments) -> Moments:
    """Give each atom a light, wide child. It gathers outliers, and rare populations nearby."""
    children = _twins(parents, [1 - _HALO_SHARE, _HALO_SHARE])
    children.scatter[1::2] *= _HALO_SPREAD
    typical = np.outer(children.size[1::2], parents.tallies.sum(axis=0) / parents.size.sum())
    children.tallies[1::2] = (children.tallies[1::2] + typical) / 2
    return children


def _twins(parents: Moments, shares: list[float]) -> Moments:
    n_parents = parents.size.size
    return parents.take(np.repeat(np.arange(n_parents), 2)).times(np.tile(shares, n_parents))


def split_atoms(state: State, splits: Splits) -> State:
    """Make the splits. There must be a free atom for each."""
    free = np.flatnonzero(state.sizes <= USED)[: splits.parents.size]
    atoms = np.column_stack([splits.parents, free]).ravel()
    return edit_atoms(state, atoms, splits.children, splits.group_counts)
