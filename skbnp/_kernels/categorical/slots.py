"""Levels with Dirichlet probabilities, which are integrated out unless a slot is drawn.

All the levels lie on one axis. A *choice* is a run of levels whose probabilities sum to 1: a
categorical column is one choice, and an ordinal column is a tree of two-way choices. A gap is left
out of its choice's tally, which integrates it out.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats, Ints, jit
from skbnp._kernels.rows import GAP, Rows
from skbnp._kernels.slots import NEW_ROW, OWN_ROW, propose_log_normal
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_add, log_rising_once
from skbnp._numerics.variates import log_gamma_variate

_LEAST_LOG = -200.0  # for a drawn probability, so that sums of logs stay finite


@by_reference
class LevelPrior(NamedTuple):
    """A choice's probabilities are Dirichlet(concentration x shares).

    A high concentration makes the components alike in that choice, so that a column which tells
    nothing costs a new component nothing. It is log-normal, and changes in place.
    """

    start: Ints  # each choice's first level, and last the number of levels, (choices + 1,)
    share: Floats  # (levels,)
    concentration: Floats  # (choices,)
    median: Floats  # of the concentration's prior, (choices,)
    spread: Floats  # its log-scale; 0 fixes the concentration, (choices,)

    @classmethod
    def none(cls) -> "LevelPrior":
        """The prior of no levels."""
        return cls(np.zeros(1, np.int64), *np.zeros((4, 0)))


@by_reference
class LevelSlots(NamedTuple):
    """Tallies and posteriors, by slot."""

    prior: LevelPrior
    tally: Ints  # (slots, levels)
    proba: Floats  # each level's predictive for a NEW_ROW and for an OWN_ROW, (slots, 2, levels)
    drawn: Floats  # the logs of drawn probabilities, (slots, levels)


def allocate(prior: LevelPrior, n_slots: int) -> LevelSlots:
    """Empty slots, with a copy of the prior of their own."""
    n_levels = prior.share.size
    return LevelSlots(
        prior=copy.deepcopy(prior),
        tally=np.zeros((n_slots, n_levels), np.int64),
        proba=np.zeros((n_slots, 2, n_levels)),
        drawn=np.zeros((n_slots, n_levels)),
    )


@jit
def clear(block: LevelSlots, slot: int) -> None:
    """Forget all rows."""
    for level in range(block.tally.shape[1]):
        block.tally[slot, level] = 0


@jit
def count_row(block: LevelSlots, slot: int, rows: Rows, row: int, sign: int) -> None:
    """Add (+1) or remove (-1) a row."""
    for cell in range(rows.levels.shape[1]):
        if rows.levels[row, cell] != GAP:
            block.tally[slot, rows.levels[row, cell]] += sign


@jit
def absorb(block: LevelSlots, slot: int, other: int) -> None:
    """Add all the rows of `other`."""
    for level in range(block.tally.shape[1]):
        block.tally[slot, level] += block.tally[other, level]


@jit
def _n_seen(block: LevelSlots, slot: int, choice: int) -> int:
    total = 0
    for level in range(block.prior.start[choice], block.prior.start[choice + 1]):
        total += block.tally[slot, level]
    return total


@jit
def refresh(block: LevelSlots, slot: int) -> None:
    """Recompute the predictive from the tally."""
    prior = block.prior
    for choice in range(prior.concentration.size):
        concentration, n_seen = prior.concentration[choice], _n_seen(block, slot, choice)
        for_new, for_own = (
            1.0 / (concentration + n_seen),
            1.0 / (concentration + max(n_seen - 1, 0)),
        )
        for level in range(prior.start[choice], prior.start[choice + 1]):
            pseudo_count, count = concentration * prior.share[level], block.tally[slot, level]
            block.proba[slot, NEW_ROW, level] = (pseudo_count + count) * for_new
            block.proba[slot, OWN_ROW, level] = (pseudo_count + max(count - 1, 0)) * for_own


@jit
def log_predictive(block: LevelSlots, slot: int, rows: Rows, row: int, own: int) -> float:
    """The log probability of the row's levels, given the slot's rows."""
    total, product = 0.0, 1.0
    for cell in range(rows.levels.shape[1]):
        if rows.levels[row, cell] != GAP:
            product *= block.proba[slot, own, rows.levels[row, cell]]
            if product < 1e-150:  # one log serves many cells
                total, product = total + math.log(product), 1.0
    return total + math.log(product)


@jit
def log_likeness(block: LevelSlots, host: int, guest: int) -> float:
    """The log probability that new rows of the two slots agree in every choice."""
    total, start = 0.0, block.prior.start
    for choice in range(start.size - 1):
        agreement = 0.0
        for level in range(start[choice], start[choice + 1]):
            agreement += block.proba[host, NEW_ROW, level] * block.proba[guest, NEW_ROW, level]
        total += math.log(agreement)
    return total


@jit
def _log_choice_evidence(block: LevelSlots, slot: int, choice: int, concentration: float) -> float:
    total = -log_rising_once(concentration, _n_seen(block, slot, choice))
    for level in range(block.prior.start[choice], block.prior.start[choice + 1]):
        if block.tally[slot, level] > 0:
            pseudo_count = concentration * block.prior.share[level]
            total += log_rising_once(pseudo_count, block.tally[slot, level])
    return total


@jit
def log_evidence(block: LevelSlots, slot: int) -> float:
    """The log marginal likelihood of the slot's rows."""
    total = 0.0
    for choice in range(block.prior.concentration.size):
        total += _log_choice_evidence(block, slot, choice, block.prior.concentration[choice])
    return total


@jit
def draw(block: LevelSlots, slot: int, rng: Generator) -> None:
    """Draw the slot's probabilities from their posterior."""
    prior, drawn = block.prior, block.drawn
    for choice in range(prior.concentration.size):
        log_total = -1e300
        for level in range(prior.start[choice], prior.start[choice + 1]):
            shape = prior.concentration[choice] * prior.share[level] + block.tally[slot, level]
            drawn[slot, level] = log_gamma_variate(shape, rng)
            log_total = log_add(log_total, drawn[slot, level])
        for level in range(prior.start[choice], prior.start[choice + 1]):
            drawn[slot, level] = max(drawn[slot, level] - log_total, _LEAST_LOG)


@jit
def log_likelihood(block: LevelSlots, slot: int, rows: Rows, row: int) -> float:
    """The log probability of the row's levels, given the slot's drawn probabilities."""
    total = 0.0
    for cell in range(rows.levels.shape[1]):
        if rows.levels[row, cell] != GAP:
            total += block.drawn[slot, rows.levels[row, cell]]
    return total


@jit
def update_prior(block: LevelSlots, slots: Ints, rng: Generator) -> None:
    """Metropolis step for each learned concentration, with the probabilities integrated out."""
    prior = block.prior
    for choice in range(prior.concentration.size):
        if prior.spread[choice] > 0.0:
            old = prior.concentration[choice]
            new, needed = propose_log_normal(old, prior.median[choice], prior.spread[choice], rng)
            for slot in slots:
                needed += _log_choice_evidence(block, slot, choice, old)
                needed -= _log_choice_evidence(block, slot, choice, new)
            if needed < 0.0:
                prior.concentration[choice] = new


@jit
def export(block: LevelSlots, slot: int, stored: Floats) -> None:
    """Write a fresh slot as `Draws.levels` holds it, (levels, 2)."""
    prior = block.prior
    for choice in range(prior.concentration.size):
        total = prior.concentration[choice] + _n_seen(block, slot, choice)
        for level in range(prior.start[choice], prior.start[choice + 1]):
            stored[level, 0], stored[level, 1] = block.proba[slot, NEW_ROW, level], total
