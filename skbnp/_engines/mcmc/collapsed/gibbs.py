"""The Gibbs step for one row's cluster, and passes of it over the rows.

A pass integrates the clusters' parameters out, or draws them first: algorithms 3 and 2 of Neal,
"Markov chain sampling methods for Dirichlet process mixture models". The first kind lets small
clusters grow and die more freely. The second is several times cheaper, since a move changes no
density. Outside a pass, the parameters are integrated out.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import (
    NONE,
    Clusters,
    close_cluster,
    count_in_slot,
    occupied,
)
from skbnp._jit import inline, jit
from skbnp._kernels.gaussian.parameters import draw_component
from skbnp._kernels.gaussian.statistics import EMPTY, NEW_ROW, OWN_ROW, predictive_factors, refresh
from skbnp._kernels.likelihoods import add_slot, tabulate
from skbnp._kernels.rows import Rows
from skbnp._numerics.lanes import WIDTH
from skbnp._numerics.variates import pick, uniform
from skbnp._numerics.vectorised import LANES, exp, log

_LEAST_TOTAL = 1e-250  # below this, the terms that underflowed might have counted


@jit
def start_pass(clusters: Clusters, rng: Generator) -> None:
    """Choose the kind of pass. Until `finish_pass`, only rows may move, and only by `move_row`."""
    clusters.is_drawn[0] = uniform(rng) < clusters.drawn_share
    if clusters.is_drawn[0]:
        clusters.likelihoods.first_row[0] = -WIDTH
        for slot in occupied(clusters):
            draw_component(clusters.components, slot, rng)


@jit
def finish_pass(clusters: Clusters) -> None:
    """Integrate any drawn parameters out again."""
    if clusters.is_drawn[0]:
        clusters.is_drawn[0] = False
        for slot in occupied(clusters):
            refresh(clusters.components, slot)


@inline
def choose_cluster(clusters: Clusters, rows: Rows, row: int, rng: Generator) -> int:
    """Draw the row's slot from its conditional, or NONE for a new cluster. Nothing is moved.

    The engine first puts in `clusters.weights` the prior weight of each occupied cluster, by
    position and not counting this row, and after them the weight of a new cluster.
    """
    n_occupied = clusters.n_occupied[0]
    if clusters.is_drawn[0]:
        total = _weigh_by_likelihoods(clusters, rows, row)
    else:
        total = _weigh_by_predictives(clusters, rows, row)
    if not total > _LEAST_TOTAL:
        return clusters.labels[row]
    position = pick(clusters.weights, n_occupied + 1, total, rng)
    return clusters.slots[position] if position < n_occupied else NONE


@jit
def move_row(clusters: Clusters, rows: Rows, row: int, slot: int, rng: Generator) -> bool:
    """Move the row to another slot. Return whether that closed its old cluster."""
    old, components = clusters.labels[row], clusters.components
    clusters.labels[row] = slot
    for changed, sign in ((old, -1), (slot, 1)):
        count_in_slot(clusters, rows, changed, row, sign)
        if not clusters.is_drawn[0]:
            refresh(components, changed)
    if clusters.is_drawn[0] and components.size[slot] == 1:
        refresh(components, slot)
        draw_component(components, slot, rng)
        add_slot(clusters.likelihoods, components, slot)
    closed = components.size[old] == 0
    if closed:
        close_cluster(clusters, old)
    return closed


@inline
def _weigh_by_likelihoods(clusters: Clusters, rows: Rows, row: int) -> float:
    """A row that is alone has its cluster's parameters integrated out, as a new one's are."""
    table, weights, own = clusters.likelihoods, clusters.weights, clusters.labels[row]
    if not 0 <= row - table.first_row[0] < WIDTH:
        tabulate(table, clusters.components, occupied(clusters), rows.values, row)
    lane, n_occupied = row - table.first_row[0], clusters.n_occupied[0]
    lone_slot = own if clusters.components.size[own] == 1 else NONE
    weights[n_occupied] *= table.values[EMPTY, lane]
    total = weights[n_occupied]
    for position in range(n_occupied):
        slot = clusters.slots[position]
        weights[position] *= table.values[EMPTY if slot == lone_slot else slot, lane]
        total += weights[position]
    return total


@inline
def _weigh_by_predictives(clusters: Clusters, rows: Rows, row: int) -> float:
    components, weights = clusters.components, clusters.weights
    terms, powers, bases = clusters.factors[0], clusters.factors[1], clusters.factors[2]
    n_occupied, x, own = clusters.n_occupied[0], rows.values[row], clusters.labels[row]
    for position in range(n_occupied + 1):
        factors = -1e300, 0.0, 1.0
        if weights[position] > 0.0:
            slot = clusters.slots[position] if position < n_occupied else EMPTY
            if slot == own and components.size[slot] == 1:
                slot = EMPTY
            factors = predictive_factors(components, slot, x, OWN_ROW if slot == own else NEW_ROW)
        terms[position], powers[position], bases[position] = factors
    # The logs and the exponentials each get a loop of whole vectors. The padding is never read.
    padded = (n_occupied + LANES) // LANES * LANES
    for position in range(padded):
        terms[position] += powers[position] * log(bases[position])
    largest = -math.inf
    for position in range(n_occupied + 1):
        largest = max(largest, terms[position])
    for position in range(padded):
        terms[position] = exp(terms[position] - largest)
    total = 0.0
    for position in range(n_occupied + 1):
        weights[position] *= terms[position]
        total += weights[position]
    return total
