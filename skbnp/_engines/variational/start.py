"""The first state on some rows: from k-means, or from a fit to fewer of them."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import digamma

from skbnp._engines.start import kmeans_labels
from skbnp._engines.variational.ascent import State, make_state, settle_base, without_empty
from skbnp._engines.variational.atoms import fit_atoms
from skbnp._engines.variational.passes import Data, Summary
from skbnp._engines.variational.responsibilities import Densities
from skbnp._engines.variational.weights.group_moves import centres
from skbnp._engines.variational.weights.interface import Prior
from skbnp._kernels.gaussian.base_measure import BaseMeasure

_FREE_ITERATIONS, _FREE_ITERATIONS_LATER = 20, 2
_SMOOTHING = 0.5
_SHARPNESS = 1e3  # a whitener this large gives each row to its nearest centre


def start(data: Data, prior: Prior, base: BaseMeasure, n_atoms: int, rng: Generator) -> State:
    """Start with many clusters: merging is the easier direction."""
    n_rows, (n_features, width) = len(data.groups), base.scale.shape
    sample = data.rows[np.arange(n_rows)]
    labels = kmeans_labels(sample, min(n_atoms, math.ceil(math.sqrt(n_rows))), rng)
    found = centres(sample, labels)
    peak, centre = np.full(n_atoms, -np.inf), np.zeros((n_atoms, n_features))
    peak[: len(found)], centre[: len(found)] = 0.0, found
    sphere = _SHARPNESS * (np.eye(width) if width > 1 else np.ones((n_features, 1)))
    densities = Densities(peak, centre, np.tile(sphere, (n_atoms, 1, 1)))
    summary = data.summarise(densities, np.zeros((data.n_groups, n_atoms)))
    # A base measure still at its prior guess would blur tight clusters in the first pass.
    base = settle_base(make_state(base, summary, prior.start(summary.group_counts, rng))).base
    summary = _iterate_freely(summary, data, base, _FREE_ITERATIONS)
    return make_state(base, summary, prior.start(summary.group_counts, rng))


def carry_over(state: State, data: Data, prior: Prior, rng: Generator) -> State:
    """Extend the atoms to more rows, and start the weights afresh."""
    pooled = without_empty(np.log(state.sizes + _SMOOTHING), state.sizes)
    summary = data.summarise(state.atoms.densities, np.tile(pooled, (data.n_groups, 1)))
    summary = _iterate_freely(summary, data, state.base, _FREE_ITERATIONS_LATER)
    return make_state(state.base, summary, prior.start(summary.group_counts, rng))


def _iterate_freely(summary: Summary, data: Data, base: BaseMeasure, n_iterations: int) -> Summary:
    """Fit the atoms while each group has weights of its own.

    Under a sparse prior, an atom that a group has dropped never returns to it. These weights are
    smoothed, so each group is free to find its atoms.
    """
    for _ in range(n_iterations):
        moments, counts, _ = summary
        log_weights = without_empty(digamma(counts + _SMOOTHING), moments.size)
        summary = data.summarise(fit_atoms(moments, base).densities, log_weights)
    return summary
