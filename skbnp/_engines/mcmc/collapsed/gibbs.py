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
    open_cluster,
)
from skbnp._jit import inline, jit, shared
from skbnp._kernels.gaussian.distances import has_row, measure, measure_all, turn_to_rows
from skbnp._kernels.gaussian.latent import adopt_cells, has_open_cell
from skbnp._kernels.likelihoods import add_slot, tabulate
from skbnp._kernels.product import (
    draw_component,
    factors_at_distance,
    forget_parameters,
    goes_by_distance,
    predictive_factors,
    refresh,
    turn_to_row,
    weigh_completion,
)
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY, NEW_ROW, OWN_ROW
from skbnp._numerics.lanes import WIDTH
from skbnp._numerics.variates import log_uniform, pick, uniform
from skbnp._numerics.vectorised import LANES, exp, log

_LEAST_TOTAL = 1e-250  # below this, the terms that underflowed might have counted
_COMPLETED = 0.5  # the share of steps in which a row moves together with its open cells


@jit
def start_pass(clusters: Clusters, rng: Generator) -> None:
    """Choose the kind of pass. Until `finish_pass`, only rows may move, and only by `move_row`."""
    clusters.is_drawn[0] = uniform(rng) < clusters.drawn_share
    clusters.likelihoods.distances.first_row[0] = -WIDTH
    if clusters.is_drawn[0]:
        for slot in occupied(clusters):
            draw_component(clusters.components, slot, rng)
    else:
        clusters.scratch.is_measured[0] = goes_by_distance(clusters.components)


@jit
def finish_pass(clusters: Clusters) -> None:
    """Integrate any drawn parameters out again."""
    clusters.scratch.is_measured[0] = False
    if clusters.is_drawn[0]:
        clusters.is_drawn[0] = False
        forget_parameters(clusters.components, occupied(clusters))


@inline
def choose_cluster(clusters: Clusters, rows: Rows, row: int, rng: Generator) -> int:
    """Draw the row's slot from its conditional, or NONE for a new cluster. The engine moves it.

    The engine first puts in `clusters.weights` the prior weight of each occupied cluster, by
    position and not counting this row, and after them the weight of a new cluster.
    """
    n_occupied = clusters.n_occupied[0]
    if clusters.is_drawn[0]:
        if turn_to_row(clusters.components, occupied(clusters), rows, row, rng):
            clusters.likelihoods.distances.first_row[0] = -WIDTH
        if rows.lower.shape[0] > 0 and has_open_cell(rows, row) and uniform(rng) < _COMPLETED:
            return _choose_with_open_cells(clusters, rows, row, rng)
        total = _weigh_by_likelihoods(clusters, rows, row)
    else:
        total = _weigh_by_predictives(clusters, rows, row)
    if not total > _LEAST_TOTAL:
        return clusters.labels[row]
    position = pick(clusters.weights, n_occupied + 1, total, rng)
    return clusters.slots[position] if position < n_occupied else NONE


@inline
def reassign_row(clusters: Clusters, rows: Rows, row: int, rng: Generator) -> None:
    """Choose the row's cluster and move it there, for an engine that keeps nothing by cluster."""
    chosen = choose_cluster(clusters, rows, row, rng)
    if chosen != clusters.labels[row]:
        move_row(clusters, rows, row, open_cluster(clusters) if chosen == NONE else chosen, rng)


@shared
def move_row(clusters: Clusters, rows: Rows, row: int, slot: int, rng: Generator) -> bool:
    """Move the row to another slot. Return whether that closed its old cluster."""
    old, components = clusters.labels[row], clusters.components
    clusters.labels[row] = slot
    for changed, sign in ((old, -1), (slot, 1)):
        count_in_slot(clusters, rows, changed, row, sign)
        if not clusters.is_drawn[0]:
            refresh(components, changed)
        if clusters.scratch.is_measured[0]:
            measure(clusters.likelihoods.distances, components.gaussian, changed)
    if clusters.is_drawn[0] and components.size[slot] == 1:
        refresh(components, slot)
        draw_component(components, slot, rng)
        add_slot(clusters.likelihoods, components, slot, rows)
    closed = components.size[old] == 0
    if closed:
        close_cluster(clusters, old)
    return closed


@shared
def _choose_with_open_cells(clusters: Clusters, rows: Rows, row: int, rng: Generator) -> int:
    """Metropolis step for the row's slot and its open cells together, from the prior weights.

    A latent value in a gap was drawn to suit the row's cluster, and alone would hold it there.
    """
    components, n_occupied, own = clusters.components, clusters.n_occupied[0], clusters.labels[row]
    total = 0.0
    for position in range(n_occupied + 1):
        total += clusters.weights[position]
    position = pick(clusters.weights, n_occupied + 1, total, rng)
    chosen = clusters.slots[position] if position < n_occupied else NONE
    if chosen == own or not total > 0.0:
        return own
    here, there = EMPTY if components.size[own] == 1 else own, EMPTY if chosen == NONE else chosen
    needed = log_uniform(rng) + weigh_completion(components, here, rows, row, False, rng)
    if not weigh_completion(components, there, rows, row, True, rng) > needed:
        return own
    adopt_cells(components.gaussian, own, rows, row)
    return chosen


@inline
def _weigh_by_likelihoods(clusters: Clusters, rows: Rows, row: int) -> float:
    """A row that is alone has its cluster's parameters integrated out, as a new one's are."""
    table, weights, own = clusters.likelihoods, clusters.weights, clusters.labels[row]
    if not has_row(table.distances, row):
        tabulate(table, clusters.components, occupied(clusters), rows, row)
    lane, n_occupied = row - table.distances.first_row[0], clusters.n_occupied[0]
    lone_slot = own if clusters.components.size[own] == 1 else NONE
    weights[n_occupied] *= table.values[EMPTY, lane]
    total = weights[n_occupied]
    for position in range(n_occupied):
        slot = clusters.slots[position]
        weights[position] *= table.values[EMPTY if slot == lone_slot else slot, lane]
        total += weights[position]
    return total


@shared
def _weigh_by_predictives(clusters: Clusters, rows: Rows, row: int) -> float:
    components, weights = clusters.components, clusters.weights
    terms, powers, bases = clusters.factors[0], clusters.factors[1], clusters.factors[2]
    n_occupied, own = clusters.n_occupied[0], clusters.labels[row]
    table, is_measured = clusters.likelihoods.distances, clusters.scratch.is_measured[0]
    if is_measured and not has_row(table, row):
        turn_to_rows(table, rows, row)
        measure_all(table, components.gaussian, occupied(clusters))
    for position in range(n_occupied + 1):
        factors = -1e300, 0.0, 1.0
        if weights[position] > 0.0:
            slot = clusters.slots[position] if position < n_occupied else EMPTY
            if slot == own and components.size[slot] == 1:
                slot = EMPTY
            mode = OWN_ROW if slot == own else NEW_ROW
            if is_measured:
                distance = table.values[slot, row - table.first_row[0]]
                factors = factors_at_distance(components, slot, rows, row, mode, distance)
            else:
                factors = predictive_factors(components, slot, rows, row, mode)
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
