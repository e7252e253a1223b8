"""Whether chains give the same answers: the clusters, their weights and presence, the groups' ties.

The number of components of a few rows mixes slowly on most real data, and changes none of these.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints
from skbnp._posterior.clusters import cluster_weights
from skbnp._posterior.coclustering import coclustering
from skbnp._posterior.partition import best_partition
from skbnp._posterior.posterior import Posterior, for_prediction
from skbnp._posterior.presence import cluster_presence
from skbnp._posterior.tree.clustering import Request, cluster_components

# Differences beyond which a reader would tell another story.
_MOVED_ROWS = 0.05
_WEIGHT = 0.1
_PROBABILITY = 0.3
# A smaller cluster than both of these is a few doubtful rows, whose coming and going is no failure.
_LEAST_ROWS, _LEAST_SHARE = 5, 0.005
_MOST_GROUPS = 500  # among which ties are compared
_MOST_PAIRS = 200  # of chains; these include the first with each other
_MOST_DRAWS = 250  # of a chain, for its weights and presence
_TREE_DRAWS = 32  # of a chain, by which its components are joined


class Disagreement(NamedTuple):
    """The widest difference of one kind between two chains."""

    kind: str  # "rows", "cluster", "weight", "presence" or "tie"
    place: tuple[int, ...]  # a cluster; a group and a cluster; or two groups
    values: tuple[float, ...]
    excess: float  # over what is tolerated, as a ratio


class _Answers(NamedTuple):
    labels: Ints  # from the chain alone
    weights: Floats  # of the pooled fit's clusters, (groups, clusters)
    presence: Floats
    ties: Floats  # (groups, groups), or empty


def find_disagreements(
    posterior: Posterior, chains: Ints, request: Request, loss: str, ties: bool
) -> list[Disagreement]:
    """Compare what each chain would answer alone, or each half of a single chain.

    `chains` gives each stored draw's chain. With `ties`, the model clusters the groups too.
    """
    if not chains.any():
        chains = 2 * np.arange(chains.size) // chains.size
    parts = (np.flatnonzero(chains == chain) for chain in np.unique(chains))
    answers = (
        _answers(
            posterior,
            posterior.draws.take(part[:: -(-part.size // _MOST_DRAWS)]),
            request,
            loss,
            ties,
        )
        for part in parts
    )
    pairs = itertools.islice(itertools.combinations(answers, 2), _MOST_PAIRS)
    found = [each for pair in pairs for each in _compare(*pair, posterior.partition)]
    worst = {each.kind: each for each in sorted(found, key=lambda each: each.excess)}
    kinds = ("rows", "cluster", "weight", "presence", "tie")
    return [worst[kind] for kind in kinds if kind in worst and worst[kind].excess > 1]


def _answers(pooled: Posterior, draws: Draws, request: Request, loss: str, ties: bool) -> _Answers:
    def with_partition(partition: Ints, n_draws: int) -> Posterior:
        predictive, shares = for_prediction(draws.thinned(n_draws), partition)
        return pooled._replace(
            draws=draws, predictive=predictive, shares=shares, partition=partition
        )

    labels = best_partition(draws.labels, loss, np.random.default_rng(0), most_starts=1)
    if request.shape != "gaussian" or request.n_clusters is not None:
        own = with_partition(labels, _TREE_DRAWS)._replace(pieces=None)
        labels = cluster_components(own, request)[1][labels]
    shared = with_partition(pooled.partition, _MOST_DRAWS)
    groups = draws.distributions[:, pooled.columns[:-1][: _MOST_GROUPS * ties]]
    return _Answers(
        labels, cluster_weights(shared), cluster_presence(shared), coclustering(groups, "")
    )


def _compare(first: _Answers, second: _Answers, partition: Ints) -> Iterator[Disagreement]:
    least = max(_LEAST_ROWS, _LEAST_SHARE * partition.size)
    yield from _compare_labels(first.labels, second.labels, partition, least)
    sizeable = np.bincount(partition) >= least
    for kind, one, other, counted, tolerated in [
        ("weight", first.weights, second.weights, sizeable, _WEIGHT),
        ("presence", first.presence, second.presence, sizeable, _PROBABILITY),
        ("tie", first.ties, second.ties, np.ones(1, bool), _PROBABILITY),
    ]:
        if one.size:
            gaps = abs(one - other) * counted
            place = tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))
            yield Disagreement(kind, place, (one[place], other[place]), gaps.max() / tolerated)


def _compare_labels(
    first: Ints, second: Ints, partition: Ints, least: float
) -> Iterator[Disagreement]:
    from scipy.optimize import linear_sum_assignment

    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1.0)
    partner, pairs = np.full(len(table), -1), linear_sum_assignment(table, maximize=True)
    partner[pairs[0]] = pairs[1]
    moved = partner[first] != second
    if moved.any():
        place = (int(np.bincount(partition[moved]).argmax()),)
        excess = moved.sum() / max(_MOVED_ROWS * moved.size, _LEAST_ROWS - 1)
        yield Disagreement("rows", place, (moved.mean(),), excess)

    # A rare cluster that only one chain has moves few rows, but is a finding.
    jaccard = table / (table.sum(axis=1, keepdims=True) + table.sum(axis=0) - table)
    for labels, likeness in ((first, jaccard.max(axis=1)), (second, jaccard.max(axis=0))):
        lonely = np.bincount(labels) * (likeness < 1 / 3)
        if lonely.any():
            place = (int(np.bincount(partition[labels == lonely.argmax()]).argmax()),)
            yield Disagreement("cluster", place, (lonely.max(),), lonely.max() / (2 * least))
