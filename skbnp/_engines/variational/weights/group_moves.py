"""Moves on the nested prior's q(S), many at a time, scored with the weights integrated out.

Coordinate ascent seldom moves a large group, since q(ω) has been fitted to it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import entr

from skbnp._engines.variational.pairs import Pairs, disjoint_pairs, ever_fewer
from skbnp._engines.variational.weights.interface import USED, Flags
from skbnp._jit import Floats, Ints

_MOST_REASSIGNED = 500  # in one move; each round draws other groups
_RIVALS = 4  # the distributions, a group's own included, in which it is first tried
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
    membership = grouping.membership
    distributions, labels = np.unique(membership.argmax(axis=1), return_inverse=True)
    members = labels == np.arange(distributions.size)[:, None]
    leaving = members & _halve(grouping.counts, labels, members, rng)
    whole = membership[:, distributions]
    terms = grouping.terms(np.hstack([whole, whole * leaving.T, whole * ~leaving.T])).reshape(3, -1)
    gains = terms[1] + terms[2] - terms[0]
    parted = np.flatnonzero(leaving.any(axis=1) & (members & ~leaving).any(axis=1))
    n_free = np.count_nonzero(membership.sum(axis=0) <= USED)
    best = parted[np.argsort(-gains[parted], kind="stable")][:n_free]
    return [_Split(gains[at], distributions[at], np.flatnonzero(leaving[at])) for at in best]


def _halve(counts: Floats, labels: Ints, members: Flags, rng: Generator) -> Flags:
    """Which groups leave each distribution: 2-means, from a cut towards an outlying group."""
    points = _hellinger(counts)

    def own_means(chosen: Flags) -> Floats:
        return (chosen @ points / np.maximum(chosen.sum(axis=1, keepdims=True), 1))[labels]

    points -= own_means(members)
    reach = (points**2).sum(axis=1) * rng.random(len(points))
    outlying = np.where(members, reach, -1.0).argmax(axis=1)
    leaves = (points * points[outlying[labels]]).sum(axis=1) > 0
    for _ in range(_LLOYD_STEPS):
        near, far = own_means(members & ~leaves), own_means(members & leaves)
        leaves = ((points - (near + far) / 2) * (far - near)).sum(axis=1) > 0
    return leaves


def _divided(grouping: Grouping, splits: list[_Split]) -> Floats:
    membership = grouping.membership.copy()
    free = np.flatnonzero(membership.sum(axis=0) <= USED)
    for (_, distribution, leaving), new in zip(splits, free, strict=False):
        membership[leaving, new] += membership[leaving, distribution]
        membership[leaving, distribution] = 0.0
    return membership


def reassign(grouping: Grouping, rng: Generator) -> Floats | None:
    """Move groups in turn to their best distributions, old or new.

    Few gain by a move. To find them, all are first tried at once in the likeliest places.
    """
    grouping, moved = grouping._replace(membership=grouping.membership.copy()), False
    membership, counts = grouping.membership, grouping.counts
    sizes, pooled = membership.sum(axis=0), membership.T @ counts
    groups, used = rng.permutation(len(counts))[:_MOST_REASSIGNED], np.flatnonzero(sizes > USED)
    shares = (pooled[used] + 0.5) / (pooled[used] + 0.5).sum(axis=1, keepdims=True)
    rivals = used[np.argsort(-counts[groups] @ np.log(shares).T, axis=1)[:, :_RIVALS]]
    rivals = np.column_stack([rivals, (sizes - membership[groups]).argmin(axis=1)])
    for group in groups[_better_places(grouping, sizes, pooled, groups, rivals) >= 0, None]:
        others = sizes - membership[group[0]]
        places = np.append(np.flatnonzero(others > USED), others.argmin())
        if (place := _better_places(grouping, sizes, pooled, group, places[None])[0]) >= 0:
            change = (np.arange(sizes.size) == place) - membership[group[0]]
            pooled += change[:, None] * counts[group]
            sizes += change
            membership[group] += change
            moved = True
    return np.maximum(membership, 0.0) if moved else None


def _better_places(
    grouping: Grouping, sizes: Floats, pooled: Floats, groups: Ints, places: Ints
) -> Ints:
    """Each group's best among its places, of which the last is the emptiest; or -1 to stay."""
    own, counts = grouping.membership[groups[:, None], places], grouping.counts[groups, None]
    others = np.maximum(sizes[places] - own, 0.0)
    without = np.maximum(pooled[places] - own[:, :, None] * counts, 0.0)
    gains = np.subtract(*grouping.of_rows(np.array([without + counts, without])))
    gains += np.subtract(*grouping.of_groups(np.array([others + 1.0, others])))
    # A group in doubt keeps its shares, whose entropy is worth more than a slight gain.
    now = gains[:, -1] + (own * (gains - gains[:, -1:])).sum(axis=1)
    now += entr(grouping.membership[groups]).sum(axis=1)
    best = places[np.arange(groups.size), gains.argmax(axis=1)]
    return np.where(gains.max(axis=1) > now + USED, best, -1)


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
