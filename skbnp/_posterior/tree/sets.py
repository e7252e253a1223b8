"""A set of components that might be one population, as the tests on its shape see it."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.links import Links
from skbnp._posterior.tree.pieces import Pieces

FEWEST_ROWS = 20  # from which a shape is judged
_CLEAR = 4.0  # standard deviations to a neighbour; a nearer one takes away a set's tail
_SIZEABLE = 0.1  # of the set's rows; a smaller neighbour takes too few of them to matter
_LEAST_LEFT = 0.1  # of a variance, once a row is taken out of it
_POOLED_ROWS = (1, 1e9)  # added to each group's: so that it has its own weights, or those of all


class SetSample(NamedTuple):
    """A sample of the rows of components that would be joined."""

    members: Ints
    points: Floats  # (n, d)
    log_weights: Floats  # each member's in each row's group, (members, n)
    chances: Floats  # that each row is each member's, (members, n)
    doubt: float  # that two guesses at a new row's member would differ


def sample_set(pieces: Pieces, members: Ints) -> SetSample:
    """Sample the members' rows, and weigh each row's chance of being each member's."""
    points, groups, labels = pieces.of_set(members)
    groups, shares = np.unique(groups, return_inverse=True)[1], np.bincount(labels) / labels.size
    counts = np.zeros((members.size, groups.max() + 1))
    np.add.at(counts, (labels, groups), 1.0)
    # A row's weights come from its group's other rows, so that groups help only if they differ.
    others = counts[:, groups] - (labels == np.arange(members.size)[:, None])
    candidates = [
        np.log((others + rows * shares[:, None]) / (others.sum(axis=0) + rows))
        for rows in _POOLED_ROWS
    ]
    log_weights = max(candidates, key=lambda each: each[labels, np.arange(labels.size)].sum())
    gaussians, own = pieces.gaussians.take(members), (labels, np.arange(labels.size))
    distances = gaussians.squared_distances(points)
    logs = log_weights - 0.5 * distances - gaussians.log_volumes()[:, None]
    chances = softmax(logs, axis=0)
    if pieces.leverages is not None:
        logs[own] -= _own_advantage(distances[own], pieces.leverages[members][labels])
    doubt = 1 - (softmax(logs, axis=0) ** 2).sum(axis=0).mean()
    return SetSample(members, points, log_weights, chances, float(doubt))


def _own_advantage(distances: Floats, leverages: Floats) -> Floats:
    """The log density that rows gain by having shaped their own Gaussian's covariance.

    With many features, that would leave no row in doubt. This is Sherman and Morrison's formula.
    """
    left = np.maximum(1 - leverages * distances, _LEAST_LEFT)
    return 0.5 * (distances / left - distances + np.log(left))


def is_clear(members: Ints, links: Links, sizes: Ints) -> bool:
    """Whether no sizeable neighbour cuts into the set, which would make it look flat."""
    inside = np.isin(links.pairs, members)
    cutting = (inside[0] != inside[1]) & (links.separations < _CLEAR)
    return not (sizes[links.pairs[~inside & cutting]] > _SIZEABLE * sizes[members].sum()).any()
