"""How far the draws lie from the estimated partition."""

import numpy as np

from skbnp._jit import Floats
from skbnp._posterior.partition import loss_table
from skbnp._posterior.posterior import Posterior, overlap


def row_uncertainty(posterior: Posterior) -> Floats:
    """How often each row's component has most of its rows in another cluster than the row's."""
    misses = np.zeros(posterior.partition.size)
    for draws in posterior.blocks():
        leading = overlap(draws, posterior.partition).argmax(axis=2)
        clusters = np.take_along_axis(leading, draws.labels.astype(np.int64), axis=1)
        misses += (clusters != posterior.partition).sum(axis=0)
    return misses / posterior.draws.n_draws


def distances(posterior: Posterior, loss: str) -> tuple[Floats, Floats]:
    """Each draw's distance from the partition, and its number of clusters.

    The variation of information is in bits; Binder's loss is the share of pairs that disagree.
    """
    n_rows = posterior.partition.size
    phi = loss_table(loss, n_rows)
    own = phi[np.bincount(posterior.partition)].sum()
    totals, n_clusters = [], []
    for draws in posterior.blocks():
        table = overlap(draws, posterior.partition)
        sizes = table.sum(axis=2)
        totals.append(own + phi[sizes].sum(axis=1) - 2 * phi[table].sum(axis=(1, 2)))
        n_clusters.append(np.count_nonzero(sizes, axis=1))
    unit = n_rows * (np.log(2) if loss == "vi" else max(n_rows - 1, 1))
    return np.maximum(np.concatenate(totals), 0.0) / unit, np.concatenate(n_clusters)
