"""On many rows, the search runs on a sample first. Here it is drawn, and its fit carried over."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State, make_state
from skbnp._engines.variational.passes import Data
from skbnp._jit import Ints

MOST_ROWS = 60_000  # that are searched without a pilot
_ROWS_A_GROUP = 50  # fewer would not tell the distributions apart


def draw_pilot(data: Data, n_rows: int, rng: Generator) -> tuple[Data, Ints]:
    """Sample one to two times `n_rows`; return them, and the groups that they are from."""
    sizes = np.bincount(data.groups)
    chance = np.clip(_ROWS_A_GROUP / sizes, n_rows / len(data.groups), 1.0)
    order = rng.permutation(data.n_groups)
    chance[order[np.cumsum((chance * sizes)[order]) > 2 * n_rows]] = 0.0
    pieces = np.array_split(data.groups, -(-len(data.groups) // 2**18))
    taken = [rng.random(len(groups)) < chance[groups] for groups in pieces]
    rows = np.flatnonzero(np.concatenate(taken))
    groups, codes = np.unique(data.groups[rows], return_inverse=True)
    return replace(data, rows=data.rows[rows], groups=codes, n_groups=len(groups), held=()), groups


def carry_over(pilot: State, groups: Ints, data: Data) -> State:
    """Extend the pilot's fit to all rows. Groups that it lacks start from the pooled weights."""
    model, concentration = pilot.model, pilot.atom_weights.concentration
    log_weights = np.log(model.over_atoms.mean(pilot.counts, concentration) + 1e-300)
    pooled = np.log(pilot.summary.moments.size + 1e-300)
    by_group = np.tile(pooled, (data.n_groups, 1))
    by_group[groups] = pilot.membership @ log_weights
    summary = data.summarise(pilot.atoms.densities, by_group)
    logits = summary.group_counts @ log_weights.T + pilot.distribution_weights.expected_log
    membership = np.eye(len(log_weights))[logits.argmax(axis=1)]
    return make_state(model, summary, membership, pilot)
