"""The prior of the two partitions, with all weights integrated out, and its hyperparameters."""

import math

from numpy.random import Generator

from skbnp._engines.hyper import LARGEST, SLICE_WIDTH, log_gamma_prior, slice_step
from skbnp._engines.mcmc.collapsed.clusters import occupied
from skbnp._engines.mcmc.collapsed.distributions import followed
from skbnp._engines.mcmc.nested.levels import (
    CONCENTRATION,
    DIMENSION,
    RANDOM,
    STICKS,
    Level,
    log_dimension_prior,
    log_openings,
    mass,
    unused_mass,
)
from skbnp._engines.mcmc.nested.state import NestedState
from skbnp._engines.mcmc.nested.sticks import log_ordered_labels, log_stick_labels
from skbnp._jit import jit
from skbnp._numerics.special import log_rising_once
from skbnp._numerics.variates import uniform


@jit
def log_block(outer: Level, n_groups: int) -> float:
    """What a distribution of this many groups adds to `log_group_partition`, once it is open."""
    return log_rising_once(1.0 + mass(outer), n_groups - 1)


@jit
def log_group_partition(state: NestedState) -> float:
    """The log prior of the groups' partition."""
    outer, distributions = state.outer, state.distributions
    value = log_openings(outer, distributions.n_occupied[0])
    for slot in followed(distributions):
        value += log_block(outer, distributions.size[slot])
    return value - log_rising_once(unused_mass(outer, 0), distributions.labels.size)


@jit
def log_labels(state: NestedState, slot: int) -> float:
    """The log probability of the atoms of one distribution's rows, given any gaps."""
    if state.inner.kind == STICKS:
        return log_stick_labels(state, slot)
    distributions, each = state.distributions, mass(state.inner)
    value = -log_rising_once(unused_mass(state.inner, 0), distributions.n_rows[slot])
    for cluster in occupied(state.clusters):
        if distributions.counts[slot, cluster] > 0:
            value += log_rising_once(each, distributions.counts[slot, cluster])
    return value


@jit
def log_row_partition(state: NestedState) -> float:
    """The log prior of the rows' partition, and any order, given the groups'. Gaps sum out."""
    inner, n_clusters = state.inner, state.clusters.n_occupied[0]
    if inner.kind == STICKS:
        return log_ordered_labels(state, state.order, n_clusters)
    value = log_openings(inner, n_clusters) - n_clusters * math.log(mass(inner))  # L! / (L - M)!
    for slot in followed(state.distributions):
        value += log_labels(state, slot)
    return value


@jit
def update_level(state: NestedState, of_groups: bool, rng: Generator) -> None:
    """Slice steps for a level's concentration and dimension, given the partitions alone."""
    level = state.outer if of_groups else state.inner
    for which in range(2):
        if level.hyper.learned if which == CONCENTRATION else level.kind == RANDOM:
            # A dimension is the whole part of a real number, so that one sampler serves both.
            x = math.log(level.values[which] + (uniform(rng) if which == DIMENSION else 0.0))
            _set(
                level,
                which,
                slice_step(_log_density, x, SLICE_WIDTH, (state, of_groups, which), rng),
            )


@jit
def _set(level: Level, which: int, x: float) -> None:
    level.values[which] = math.exp(x) // 1.0 if which == DIMENSION else math.exp(x)


@jit
def _log_density(x: float, state: NestedState, of_groups: bool, which: int) -> float:
    level = state.outer if of_groups else state.inner
    _set(level, which, x)
    if which == CONCENTRATION:
        value = log_gamma_prior(level.hyper, x)
    elif 1.0 <= level.values[DIMENSION] <= LARGEST:
        value = log_dimension_prior(level.values[DIMENSION]) + x
    else:
        value = -math.inf
    if value == -math.inf:
        return value
    return value + (log_group_partition(state) if of_groups else log_row_partition(state))
