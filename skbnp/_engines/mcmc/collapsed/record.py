"""Writing a collapsed sampler's partition into the record of draws and the trace."""

import math

import numpy as np

from skbnp._draws import Draws
from skbnp._engines.mcmc.collapsed.clusters import Clusters, occupied
from skbnp._jit import Floats, jit, shared
from skbnp._kernels.product import export, log_constant, log_evidence

TRACE_NAMES = ("n_clusters", "log_likelihood", "entropy")


@jit
def trace_clusters(clusters: Clusters, trace: Floats) -> None:
    """Write the label-free summaries of TRACE_NAMES at the start of one sweep's trace."""
    trace[0], trace[1], trace[2] = clusters.n_occupied[0], log_constant(clusters.components), 0.0
    for slot in occupied(clusters):
        share = clusters.components.size[slot] / clusters.labels.size
        trace[1] += log_evidence(clusters.components, slot)
        trace[2] -= share * math.log(share)
    # Equal partitions must tie in whatever order they were summed, or R-hat ranks the rounding.
    trace[1], trace[2] = np.rint(trace[1] * 1e6) / 1e6, np.rint(trace[2] * 1e10) / 1e10


@shared
def store_clusters(clusters: Clusters, draws: Draws, draw: int) -> None:
    """Write the labels and components: the occupied clusters by position, and then the prior.

    The engine writes the distributions and their weights, in the same order.
    """
    export(clusters.components, occupied(clusters), draws, draw)
    position_of = clusters.by_slot
    for position in range(clusters.n_occupied[0]):
        position_of[clusters.slots[position]] = position
    for row in range(clusters.labels.size):
        draws.labels[draw, row] = position_of[clusters.labels[row]]
