"""The first state on some rows: from k-means, or from a fit to fewer of them."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import digamma

from skbnp._engines.start import kmeans_labels, tightened
from skbnp._engines.variational.ascent import State, make_state, settle_base, without_empty
from skbnp._engines.variational.atoms import fit_atoms
from skbnp._engines.variational.labelled import Labelled
from skbnp._engines.variational.passes import Data, Summary
from skbnp._engines.variational.shifts import expected_shifts, move_to_sites
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.weights.group_moves import centres
from skbnp._engines.variational.weights.interface import Prior
from skbnp._jit import Floats, Ints
from skbnp._kernels.embedding import embed, fill_from_neighbours
from skbnp._kernels.expected import n_tallies
from skbnp._kernels.product import KernelPrior

_FREE_ITERATIONS, _FREE_ITERATIONS_LATER = 20, 2  # after k-means; and from atoms already fitted
_WIDEST_START = 50  # atoms; splits add more where they are needed
_SMOOTHING = 0.5  # rows added to each count, so that no group loses an atom for good
_LEAST_VARIANCE = 1e-12  # within the k-means clusters, which may each be one point


def n_first_atoms(data: Data) -> int:
    """The root of the rows, or up to twice that if each atom still has rows for its shape."""
    n_rows, root = len(data.groups), math.sqrt(len(data.groups))
    affordable = n_rows / (2 * data.prior.gaussian.mean.size + 2)
    return min(math.ceil(np.clip(affordable, root, 2 * root)), _WIDEST_START)


def start(data: Data, prior: Prior, base: KernelPrior, n_atoms: int, rng: Generator) -> State:
    """Start with many clusters: merging is the easier direction."""
    summary, values, labels = _summarise_kmeans(data, n_atoms, rng)
    base = base._replace(gaussian=tightened(base.gaussian, values, labels))
    # A base measure still at its prior guess would blur tight clusters in the first pass.
    base = settle_base(make_state(base, summary, prior.start(summary.group_counts, rng))).base
    summary = _iterate_freely(summary, data, base, _FREE_ITERATIONS)
    return make_state(base, summary, prior.start(summary.group_counts, rng))


def _summarise_kmeans(data: Data, n_atoms: int, rng: Generator) -> tuple[Summary, Floats, Ints]:
    """Also the Gaussian cells that were clustered, and their labels."""
    rows = data.rows.take(slice(None))
    values = rows.values.copy()
    if len(rows.lower):
        values[np.isinf(rows.lower) & np.isinf(rows.upper)] = np.nan
        fill_from_neighbours(values)
    points = embed(rows._replace(values=values), data.prior)
    labels = kmeans_labels(points, min(n_atoms, n_first_atoms(data)), rng)
    offsets = data.prior.shifts.offsets
    if offsets.size:
        values -= offsets[rows.site]
    # These densities choose no atoms. They only say where each one's open cells lie.
    found, (n_features, width) = centres(values, labels), data.prior.gaussian.scale.shape
    scales = (2 * ((values - found[labels]) ** 2).mean(axis=0) + _LEAST_VARIANCE) ** -0.5
    densities = Densities(
        np.zeros(n_atoms),
        np.vstack([found, np.zeros((n_atoms - len(found), n_features))]),
        np.tile(np.diag(scales) if width > 1 else scales[:, None], (n_atoms, 1, 1)),
        np.zeros((n_atoms, n_tallies(data.prior))),
        np.tile(np.pad(offsets, ((0, 0), (1, 0))), (n_atoms * (offsets.size > 0), 1, 1)),
    )
    labelled = Labelled(data, labels, n_children=1)
    moments, counts, _ = labelled.data.add_up(densities, np.zeros((labelled.parent.size, 1)))
    group_counts = np.pad(labelled.by_group(counts), ((0, 0), (0, n_atoms - len(found))))
    return Summary(moments, group_counts, -np.inf, data.census), values, labels


def carry_over(
    state: State, data: Data, prior: Prior, rng: Generator, site_codes: Ints | None = None
) -> State:
    """Extend the atoms to more rows, and start the weights afresh. The codes are the state's."""
    base, densities = state.base, state.atoms.densities
    if site_codes is not None and data.site_codes is not None:
        pairs, starts = state.summary.moments.pairs, data.prior.shifts.offsets
        factors, pairs = move_to_sites(base.shifts, pairs, site_codes, data.site_codes, starts)
        shifts = expected_shifts(pairs, factors, densities, state.atoms.mean_precision)
        base, densities = base._replace(shifts=factors), densities._replace(shifts=shifts)
    pooled = without_empty(np.log(state.sizes + _SMOOTHING), state.sizes)
    summary = data.summarise(densities, np.tile(pooled, (data.n_groups, 1)))
    summary = _iterate_freely(summary, data, base, _FREE_ITERATIONS_LATER)
    return make_state(base, summary, prior.start(summary.group_counts, rng))


def _iterate_freely(summary: Summary, data: Data, base: KernelPrior, n_iterations: int) -> Summary:
    """Fit the atoms while each group has weights of its own.

    Under a sparse prior, an atom that a group has dropped never returns to it. These weights are
    smoothed, so each group is free to find its atoms.
    """
    for _ in range(n_iterations):
        moments, counts = summary[:2]
        log_weights = without_empty(digamma(counts + _SMOOTHING), moments.size)
        summary = data.summarise(fit_atoms(moments, base).densities, log_weights)
    return summary
