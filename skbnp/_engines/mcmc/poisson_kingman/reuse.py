"""Moves on the partition when the clusters' parameters cannot be integrated out."""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import (
    BOTH,
    LEFT,
    NONE,
    RIGHT,
    Clusters,
    close_cluster,
    count_in_slot,
    open_cluster,
)
from skbnp._engines.mcmc.collapsed.split_merge import (
    commit_split,
    pick_clusters,
    propose_split,
    try_merge,
)
from skbnp._engines.mcmc.poisson_kingman.atoms import (
    Atoms,
    copy_atom,
    draw_spare,
    log_excess,
    propose_atom,
)
from skbnp._engines.mcmc.poisson_kingman.prior import Prior
from skbnp._engines.mcmc.poisson_kingman.urn import (
    SIGMA,
    Urn,
    log_split_odds,
    opening_weight,
    split_rate,
)
from skbnp._jit import inline, jit
from skbnp._kernels.gaussian.parameters import log_density
from skbnp._kernels.product import refresh
from skbnp._kernels.rows import Rows
from skbnp._numerics.variates import log_uniform, pick, random_index, uniform


@jit
def reassign_rows(
    clusters: Clusters, rows: Rows, atoms: Atoms, urn: Urn, prior: Prior, rng: Generator
) -> None:
    """The Reuse algorithm (the paper's section 5.3.2), with the weights integrated out.

    It leaves invariant the posterior times the base measure for each spare cluster. An emptied
    cluster displaces a spare one, and a spare one that takes a row is replaced by a new draw.
    """
    n_spare, sizes = atoms.spare.size.size, clusters.components.size
    for index in range(n_spare):
        draw_spare(clusters, atoms, index, rng)
    known, opening = -1, 0.0
    for row in range(rows.group.size):
        own = clusters.labels[row]
        alone = sizes[own] == 1
        if alone:
            copy_atom(atoms.drawn, own, atoms.spare, random_index(n_spare, rng))
            close_cluster(clusters, own)
        if clusters.n_occupied[0] != known:
            known = clusters.n_occupied[0]
            opening = opening_weight(urn, prior, known) / n_spare
        choice = _choose(clusters, rows, atoms, row, opening, urn.values[SIGMA], rng)
        if choice < n_spare:
            slot = open_cluster(clusters)
            copy_atom(atoms.spare, choice, atoms.drawn, slot)
            draw_spare(clusters, atoms, choice, rng)
        else:
            slot = clusters.slots[choice - n_spare]
        if alone or slot != own:
            if not alone:
                count_in_slot(clusters, rows, own, row, -1)
            count_in_slot(clusters, rows, slot, row, 1)
            clusters.labels[row] = slot


@inline
def _choose(
    clusters: Clusters,
    rows: Rows,
    atoms: Atoms,
    row: int,
    opening: float,
    sigma: float,
    rng: Generator,
) -> int:
    """Draw an index among the spare clusters and then the occupied ones."""
    terms, x, n_spare = atoms.terms, rows.values[row], atoms.spare.size.size
    n_choices = n_spare + clusters.n_occupied[0]
    largest = -math.inf
    for index in range(n_choices):
        if index < n_spare:
            terms[index] = log_density(atoms.spare, index, x)
        else:
            terms[index] = log_density(atoms.drawn, clusters.slots[index - n_spare], x)
        largest = max(largest, terms[index])
    total = 0.0
    for index in range(n_choices):
        weight = opening
        if index >= n_spare:
            slot = clusters.slots[index - n_spare]
            weight = clusters.components.size[slot] - (slot == clusters.labels[row]) - sigma
        terms[index] = weight * math.exp(terms[index] - largest)
        total += terms[index]
    return pick(terms, n_choices, total, rng)


@jit
def split_or_merge(
    clusters: Clusters, rows: Rows, atoms: Atoms, urn: Urn, prior: Prior, rng: Generator
) -> None:
    """Metropolis step that splits one cluster or merges two, and redraws their parameters.

    The posterior is that of a conjugate model times exp(`log_excess`) for each cluster. So the
    conjugate model proposes the rows and the parameters, and the excesses correct its ratio.
    """
    sizes, k, drawn = clusters.components.size, clusters.n_occupied[0], atoms.drawn
    if uniform(rng) >= split_rate(k):
        return
    first, second = pick_clusters(clusters, False, rng)
    if second != NONE:
        refresh(clusters.components, BOTH)
        log_ratio = propose_atom(clusters, atoms, BOTH, rng)
        log_ratio -= log_excess(atoms, first) + log_excess(atoms, second)
        log_ratio -= log_split_odds(urn, prior, k - 1, sizes[first], sizes[second])
        if try_merge(clusters, rows, first, second, False, log_ratio, rng):
            copy_atom(drawn, BOTH, drawn, first)
    elif first != NONE:
        log_ratio = propose_split(clusters, rows, first, False, rng) - log_excess(atoms, first)
        log_ratio += log_split_odds(urn, prior, k, sizes[LEFT], sizes[RIGHT])
        log_ratio += propose_atom(clusters, atoms, LEFT, rng)
        log_ratio += propose_atom(clusters, atoms, RIGHT, rng)
        if log_uniform(rng) < log_ratio:
            copy_atom(drawn, RIGHT, drawn, commit_split(clusters, first))
            copy_atom(drawn, LEFT, drawn, first)
