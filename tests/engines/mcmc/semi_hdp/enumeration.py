"""The semi-HDP's joint posterior of both partitions, by summing over tables and private flags."""

import functools
import itertools
import math
from collections import Counter

import numpy as np
from scipy import special, stats

from tests import exact


@functools.cache
def _stirling(n, m):
    """The ways to seat n customers at m round tables."""
    if n == 0 or m == 0:
        return int(n == m)
    return _stirling(n - 1, m - 1) + (n - 1) * _stirling(n - 1, m)


@functools.cache
def _restaurant_factor(concentration, n_tables, sizes):
    def factor(value):
        return value**n_tables / math.prod(special.poch(value, size) for size in sizes)

    if not isinstance(concentration, tuple):
        return factor(concentration)
    return stats.gamma(concentration[0], scale=1 / concentration[1]).expect(factor)


def _flag_factor(kappa, n_private, n_shared):
    if not isinstance(kappa, tuple):
        return kappa**n_private * (1 - kappa) ** n_shared
    return special.beta(kappa[0] + n_private, kappa[1] + n_shared) / special.beta(*kappa)


def rows_prior(counts, alpha, gamma, kappa):
    """P(the rows' partition), given its counts by cluster and distribution."""
    ways = Counter({(0, 0, 0): 1.0})  # by private atoms, shared atoms and shared tables
    for cluster in counts:
        before, ways, used = ways, Counter(), cluster[cluster > 0].tolist()
        for tables in itertools.product(*(range(1, n + 1) for n in used)):
            seatings, m = math.prod(map(_stirling, used, tables)), sum(tables)
            for (private, shared, total), value in before.items():
                ways[private, shared + 1, total + m] += value * seatings * math.factorial(m - 1)
                if m == 1:
                    ways[private + 1, shared, total] += value * seatings
    sizes = tuple(sorted(counts.sum(axis=0).tolist()))
    return sum(
        value
        * _restaurant_factor(alpha, private + total, sizes)
        * _restaurant_factor(gamma, shared, (total,))
        * _flag_factor(kappa, private, total)
        for (private, shared, total), value in ways.items()
    )


def groups_prior(labels, eta):
    """P(the groups' partition)."""
    sizes, n = np.bincount(labels), len(labels)
    return math.perm(n, sizes.size) * special.poch(eta, sizes).prod() / special.poch(n * eta, n)


def joint_prior(groups, alpha, gamma, kappa, eta):
    """By the groups' partition and the rows', each in the order of `exact.partitions`."""
    of_groups, of_rows = exact.partitions(groups.max() + 1), exact.partitions(groups.size)
    joint = np.empty((len(of_groups), len(of_rows)))
    for (i, chosen), (j, labels) in itertools.product(enumerate(of_groups), enumerate(of_rows)):
        counts = np.zeros((labels.max() + 1, chosen.max() + 1), int)
        np.add.at(counts, (labels, chosen[groups]), 1)
        joint[i, j] = groups_prior(chosen, eta) * rows_prior(counts, alpha, gamma, kappa)
    return joint
