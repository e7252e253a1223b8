"""The search for the atoms' best order under the plaid prior.

Skips make the order matter. A group must leave weight for the last atom whether or not it keeps
it, so that place belongs to a cluster that few groups lack, and not simply to the smallest.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from skbnp._engines.variational.weights.interface import WHOLE
from skbnp._engines.variational.weights.plaid_globals import (
    Hypers,
    Point,
    climb_globals,
    guess_globals,
)
from skbnp._jit import Floats, Ints

_BUDGET = 200_000  # cells, over all trials: about half a second
_OVERHEAD = 1000  # what a trial costs besides, in cells
_STEPS = 8  # of the climb, by which an order is judged
_GAIN = 0.1  # in nats; less may be a mere difference in convergence


def best_order(hypers: Hypers, counts: Floats, order: Ints, point: Point) -> tuple[Ints, Point]:
    """Move one atom at a time, for as long as a round of moves gains and the budget lasts."""
    n_whole = int(np.count_nonzero(counts.sum(axis=0) >= WHOLE))
    moves = list(_moves(n_whole))
    n_trials, n_failed = _BUDGET // (point.cells.counts.size + _OVERHEAD), 0
    for source, target in itertools.islice(itertools.cycle(moves), n_trials):
        moved = np.insert(np.delete(order, source), target, order[source])
        ordered = counts.take(moved, axis=1)
        tried = climb_globals(hypers, ordered, guess_globals(hypers, ordered, point.q), _STEPS)
        n_failed += 1
        if tried.bound > point.bound + _GAIN:
            order, point, n_failed = moved, tried, 0
        if n_failed == len(moves):
            break
    return order, point


def _moves(n_atoms: int) -> Iterator[tuple[int, int]]:
    """From place to place. The last places matter most, so they are tried first."""
    for place in range(n_atoms - 1, 0, -1):
        yield place, 0
        if n_atoms > 2:
            yield place - 1, n_atoms - 1
