"""Moves on the nested prior's q(S), many at a time, scored with the weights integrated out.

Coordinate ascent seldom moves a large group, since q(ω) has been fitted to it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import entr

from skbnp._engines.variational.pairs import Pairs, disjoint_pairs, ever_fewer
from skbnp._engines.variational.weights.interface import USED
from skbnp._jit import Floats, Ints

_MOST_REASSIGNED = 500  # in one move; each round draws other groups
_SAMPLE = 500  # the most groups that Ward's method sees
_LLOYD_STEPS = 3  # they only shape a proposal, which the bound then judges
_DOUBT = 10.0  # the loss, in nats, that the rows' answer to a split may make up


class Grouping(NamedTuple):
    """q(S), and what a distribution adds to the bound."""

    counts: Floats  # (groups, atoms)
    membership: Floats  # (groups, distributions)
    of_rows: Callable[[Floats], Floats]  # given its rows by atom, (..., atoms)
    of_groups: Callable[[Floats], Floats]  # given its number of groups

    def terms(self, shares: Floats) -> Floats:
        """What distributions with these shares of the groups, (groups, any), would each add."""
        return self.of_rows(shares.T @ self.counts) + self.of_groups(shares.sum(axis=0))


def merge(grouping: Grouping, rng: Generator) -> Floats | None:
    """Merge the pairs of distributions that gain by it."""
    pairs = _rank_merges(grouping)
    return _merged(grouping, pairs.take(pairs.gain > 0)) if (pairs.gain > 0).any() else None


def _rank_merges(grouping: Grouping) -> Pairs:
    used = np.flatnonzero(grouping.membership.sum(axis=0) > USED)
    shares = grouping.membership[:, used]
    sizes, pooled, alone = shares.sum(axis=0), shares.T @ grouping.counts, grouping.terms(shares)
    first, second = np.triu_indices(used.size, 1)
    gain = grouping.of_rows(pooled[first] + pooled[second]) - alone[first] - alone[second]
    gain += grouping.of_groups(sizes[first] + sizes[second])
    return disjoint_pairs(Pairs(used[first], used[second], gain))


def _merged(grouping: Grouping, pairs: Pairs) -> Floats:
    membership = grouping.membership.copy()
    membership[:, pairs.first] += membership[:, pairs.second]
    membership[:, pairs.second] = 0.0
    return membership


def split(grouping: Grouping, rng: Generator) -> Floats | None:
    """Divide, by 2-means, the distributions that gain by it."""
    splits = [each for each in _rank_splits(grouping, rng) if each.gain > 0]
    return _divided(grouping, splits) if splits else None


class _Split(NamedTuple):
    gain: float
    distribution: int
    leaving: Ints


def _rank_splits(grouping: Grouping, rng: Generator) -> list[_Split]:
    """The best first, and no more than there are free distributions."""
    labels, splits = grouping.membership.argmax(axis=1), []
    for distribution in np.flatnonzero(np.bincount(labels) > 1).tolist():
        members = np.flatnonzero(labels == distribution)
        leaving = members[_halve(grouping.counts[members], rng)]
        shares = grouping.membership[:, [distribution] * 3]
        shares[leaving, 1] = 0.0
        shares[:, 2] -= shares[:, 1]
        whole, kept, left = grouping.terms(shares)
        if 0 < leaving.size < members.size:
            splits.append(_Split(kept + left - whole, distribution, leaving))
    n_free = np.count_nonzero(grouping.membership.sum(axis=0) <= USED)
    return sorted(splits, key=lambda each: -each.gain)[:n_free]


def _halve(counts: Floats, rng: Generator) -> np.ndarray:
    """Which groups leave: 2-means, from a cut along the direction of an outlying group."""
    points = _hellinger(counts)
    points -= points.mean(axis=0)
    reach = (points**2).sum(axis=1) * rng.random(len(points))
    height = points @ points[reach.argmax()]
    for _ in range(_LLOYD_STEPS):
        if not (leaves := height > 0).any() or leaves.all():
            break
        near, far = points[~leaves].mean(axis=0), points[leaves].mean(axis=0)
        height = (points - (near + far) / 2) @ (far - near)
    return height > 0


def _divided(grouping: Grouping, splits: list[_Split]) -> Floats:
    membership = grouping.membership.copy()
    free = np.flatnonzero(membership.sum(axis=0) <= USED)
    for (_, distribution, leaving), new in zip(splits, free, strict=False):
        membership[leaving, new] += membership[leaving, distribution]
        membership[leaving, distribution] = 0.0
    return membership


def reassign(grouping: Grouping, rng: Generator) -> Floats | None:
    """Move each group in turn to its best distribution, old or new."""
    membership, moved = grouping.membership.copy(), False
    sizes, pooled = membership.sum(axis=0), membership.T @ grouping.counts
    for group in rng.permutation(len(membership))[:_MOST_REASSIGNED]:
        own, counts = membership[group], grouping.counts[group]
        others = np.maximum(sizes - own, 0.0)
        places = np.append(np.flatnonzero(others > USED), others.argmin())
        without = np.maximum(pooled[places] - own[places, None] * counts, 0.0)
        gains = np.subtract(*grouping.of_rows(np.array([without + counts, without])))
        gains += np.subtract(*grouping.of_groups(others[places] + [[1.0], [0.0]]))
        # A group in doubt keeps its shares, whose entropy is worth more than a slight gain.
        now = own[places] @ gains + (1 - own[places].sum()) * gains[-1] + entr(own).sum()
        if gains.max() > now + USED:
            change = (np.arange(own.size) == places[gains.argmax()]) - own
            pooled += change[:, None] * counts
            sizes += change
            own += change
            moved = True
    return np.maximum(membership, 0.0) if moved else None


def doubtful(grouping: Grouping, rng: Generator) -> Iterator[Floats]:
    """The merges and the split that lose least. The rows' labels favour q(S) as it is."""
    for pairs in ever_fewer(_rank_merges(grouping)):
        yield _merged(grouping, pairs)
    if (splits := _rank_splits(grouping, rng)) and splits[0].gain > -_DOUBT:
        yield _divided(grouping, splits[:1])


def _hellinger(counts: Floats) -> Floats:
    """Points whose distances are those of the groups' shares of the atoms."""
    return np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300))


def cluster_groups(counts: Floats, n_clusters: int, rng: Generator) -> Ints:
    """k-means seeded by Ward's method, which with few groups a cluster beats random seeds."""
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.cluster.vq import vq
    from scipy.spatial.distance import pdist

    points = _hellinger(counts)
    if len(points) == 1:
        return np.zeros(1, np.int64)
    sample = points[rng.permutation(len(points))[:_SAMPLE]]
    labels = fcluster(ward(pdist(sample)), n_clusters, "maxclust") - 1
    for _ in range(_LLOYD_STEPS):
        labels = vq(sample, centres(sample, labels))[0]
    return vq(points, centres(sample, labels))[0]


def centres(points: Floats, labels: Ints) -> Floats:
    """The clusters' means, the largest cluster's first."""
    sizes = np.bincount(labels)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    return (labels == order[:, None]) @ points / sizes[order, None]
