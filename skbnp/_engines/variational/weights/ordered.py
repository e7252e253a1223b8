"""What the priors share that break an endless stick, atom by atom.

Nothing is truncated. q puts the atoms that have rows first, in an order of its own, and gives no
row to the endless rest, whose sticks keep their prior and so cost the bound nothing.
"""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.weights.interface import WHOLE, Weights
from skbnp._jit import Floats, Ints

_NEVER = -1e6  # the expected log weight of an atom that q has left to the prior


class OrderedWeights(Weights):
    """The means and draws have one more column than the counts, for all the atoms without rows."""

    order: Ints  # the atoms that q holds, first stick first

    @abstractmethod
    def _afresh(self, counts: Floats) -> Self:
        """Fit to any counts, with the atoms in the order of `largest_first`."""

    @abstractmethod
    def _onward(self, counts: Floats, order: Ints) -> Self:
        """Climb from this q. `order` says where its atoms now are, and may leave out the last."""

    @abstractmethod
    def _mean_fractions(self) -> Floats:
        """The share that each atom takes of the global weight that is left."""

    @property
    def relabellings(self) -> float:
        """Sticks draw the atoms in proportion to weight. This is about -log P(q's order)."""
        is_whole = self.counts.sum(axis=0)[self.order] >= WHOLE
        return float(-np.log(self._mean_fractions()[is_whole]).sum())

    def refit(self, counts: Floats) -> Self:
        old, new = largest_first(self.counts), largest_first(counts)
        if old.size != new.size or not np.array_equal(self.counts[:, old], counts[:, new]):
            return self._afresh(counts)
        if old.size < self.order.size:
            return self._afresh(counts)
        place = np.zeros(self.counts.shape[1], np.int64)  # the atoms have only changed places
        place[old] = new
        return self._onward(counts, place[self.order])

    def update(self, counts: Floats) -> Self:
        has_rows = counts.sum(axis=0) > 0
        held = np.flatnonzero(has_rows[self.order])
        if held.size < np.count_nonzero(has_rows):
            return self._afresh(counts)
        return self._onward(counts, self.order[: held[-1] + 1])

    def search(self, rng: Generator) -> Self:
        if np.array_equal(self.order, largest_first(self.counts)):
            return self
        return max(self, self._afresh(self.counts), key=lambda found: found.bound)

    def _set_expected_log(self, own: Floats, passing: Floats) -> None:
        """From what a row adds to the bound by stopping at each stick, and by passing it."""
        ordered = own.copy()
        ordered[..., 1:] += np.cumsum(passing[..., :-1], axis=-1)
        self.expected_log = np.full(self.counts.shape, _NEVER)
        self.expected_log[:, self.order] = np.maximum(ordered, _NEVER)

    def _break(self, fractions: Floats) -> Floats:
        """The weights that sticks with these fractions give, along the last axis."""
        left = np.cumprod(1 - fractions, axis=-1)
        weights = np.zeros((*fractions.shape[:-1], self.counts.shape[1] + 1))
        weights[..., self.order[0]] = fractions[..., 0]
        weights[..., self.order[1:]] = fractions[..., 1:] * left[..., :-1]
        weights[..., -1] = left[..., -1]
        return weights


def largest_first(counts: Floats) -> Ints:
    """The atoms that have rows, in the order that sticks favour."""
    sizes = counts.sum(axis=0)
    sizes = np.where(sizes > 1, sizes.round(6), sizes)  # the last digits must not settle a tie
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]


def later_counts(counts: Floats) -> Floats:
    """For each atom, the sum over those after it."""
    later = np.zeros(counts.shape)
    later[..., :-1] = np.cumsum(counts[..., :0:-1], axis=-1)[..., ::-1]
    return later
