"""The joint posterior of both partitions of six rows in four groups, by enumeration."""

import functools
import itertools

import numpy as np
from scipy import special, stats

from tests import exact

GROUPS = np.array([0, 0, 1, 2, 2, 3])
ROW_PARTITIONS, GROUP_PARTITIONS = exact.partitions(6), exact.partitions(4)


def nodes(concentration):
    """Quadrature nodes and weights for a fixed or a Gamma-distributed concentration."""
    if np.isscalar(concentration):
        return np.array([concentration]), np.ones(1)
    points, weights = special.roots_genlaguerre(24, concentration[0] - 1)
    return points / concentration[1], weights / weights.sum()


def finite(counts, mass, dimension):
    """Distributions x clusters, under Dirichlet weights."""
    value = special.gammaln(dimension + 1) - special.gammaln(dimension + 1 - counts.shape[1])
    for count in counts[counts > 0]:
        value = value + special.gammaln(mass + count) - special.gammaln(mass)
    for total in counts.sum(axis=1):
        value = value + special.gammaln(dimension * mass)
        value = value - special.gammaln(dimension * mass + total)
    return np.exp(value)


def sticks(counts, concentration):
    """The first atom is empty or holds one of the clusters; what follows is the same problem."""

    @functools.cache
    def chance(left):
        if not left:
            return 1.0
        waiting = counts[:, list(left)].sum(axis=1)[:, None]

        def first(here):
            return (concentration * special.beta(1 + here, concentration + waiting - here)).prod(0)

        held = sum(first(counts[:, [k]]) * chance(left - {k}) for k in left)
        return held / (1 - first(0))

    return chance(frozenset(range(counts.shape[1])))


def given_concentration(counts, kind, values, dimension):
    """The probability of a partition at each value of the concentration."""
    if kind == "sticks":
        return sticks(counts, values)
    if kind == "finite":
        return finite(counts, values, dimension)
    dimensions = np.arange(1, 200)[:, None]
    chances = stats.betanbinom.pmf(dimensions - 1, 1, 4, 3)
    return (chances * finite(counts, values / dimensions, dimensions)).sum(axis=0)


@functools.cache
def prior(variant, outer, inner, n_distributions, n_atoms, groups=None):
    """The joint prior, and its products with each concentration: (3, groups', rows' partitions)."""
    kinds = {"fisan": "sticks finite", "fsan": "finite finite", "cam": "sticks sticks"}
    outer_kind, inner_kind = kinds.get(variant, "random random").split()

    @functools.cache
    def moments(columns, kind, concentration, dimension):
        values, weights = nodes(concentration)
        chances = weights * given_concentration(np.array(columns).T, kind, values, dimension)
        return chances.sum(), chances @ values

    groups = GROUPS if groups is None else np.array(groups)
    of_groups = exact.partitions(groups.max() + 1)
    table = np.empty((3, len(of_groups), len(ROW_PARTITIONS)))
    for (i, tied), (j, labels) in itertools.product(
        enumerate(of_groups), enumerate(ROW_PARTITIONS)
    ):
        counts = np.zeros((labels.max() + 1, tied.max() + 1), int)
        np.add.at(counts, (labels, tied[groups]), 1)
        top = moments(tuple(zip(np.bincount(tied))), outer_kind, outer, n_distributions)
        bottom = moments(tuple(sorted(map(tuple, counts))), inner_kind, inner, n_atoms)
        table[:, i, j] = top[0] * bottom[0], top[1] * bottom[0], top[0] * bottom[1]
    np.testing.assert_allclose(table[0].sum(), 1, atol=1e-5)
    return table


def posterior(model, X):
    """The probabilities (groups' partitions, rows' partitions), and the concentrations' means."""
    table = prior(
        model.variant,
        model.distributional_concentration,
        model.observational_concentration,
        model.max_distributional_clusters,
        model.max_clusters,
    )
    base, covariance_type = model.get_params(), model.covariance_type
    likelihood = [exact.log_likelihood(X, z, base, covariance_type) for z in ROW_PARTITIONS]
    table = table * special.softmax(likelihood)
    return table[0] / table[0].sum(), table[1:].sum(axis=(1, 2)) / table[0].sum()
