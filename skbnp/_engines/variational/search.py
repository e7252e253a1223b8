"""The search for a high bound: rounds of moves, in batches, each kept if it raises the `merit`.

Merges, splits and the prior's moves are scored from statistics. Those that gain as things stand
are *sure*: they are made together, and one pass confirms them. The *doubtful* ones that lose
least get a few passes, in which the other atoms may make up for the loss.
"""

import enum
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational import atom_moves
from skbnp._engines.variational.ascent import State, climb, iterate, settle_base, with_weights
from skbnp._engines.variational.pairs import Pairs, disjoint_pairs, ever_fewer
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.splits import Splits, Trials, split_atoms
from skbnp._engines.variational.survey import survey
from skbnp._engines.variational.weights.interface import USED
from skbnp._jit import Floats, Ints

_TRIAL = 12  # the most iterations that a proposal gets to overtake the state
_SETTLE = 12  # the most iterations between two rounds of moves
_GROWTH = 10  # the fewest places that a full truncation gains
_MARGIN = 1e-3  # a smaller gain may be rounding
#: A split must gain this many tolerances. Data that are not Gaussian support ever more atoms as
#: the rows grow; by default those that add under 0.001 to a row's log density are left out.
#: A separate population with 0.1% of the rows adds several times that.
_WORTHWHILE = 100
_DOUBT = 10.0  # nats by which a split's promise may be wrong
_SINGLES = 3  # of each kind of doubtful move, in a thorough round
_SLIGHT = 0.1  # a quick search ends with a round that changes the number of atoms by this share


class Effort(enum.IntEnum):
    """What a search tries. The more rows, the dearer a trial, and the less is left to find."""

    QUICK = 0  # the sure moves
    BOLD = 1  # and batches of doubtful ones
    THOROUGH = 2  # and some of those alone


class Limits(NamedTuple):
    max_iter: int
    tol: float  # per row
    grow_atoms: bool


class Search:
    """One state, climbing. `n_iter` counts the iterations that led to it, not failed trials."""

    def __init__(self, state: State, data: Data, limits: Limits, rng: Generator) -> None:
        self.state, self.data, self.limits, self.rng = state, data, limits, rng
        self.tolerance = limits.tol * len(data.groups)
        self.worthwhile = max(_WORTHWHILE * self.tolerance, _MARGIN)
        self.bounds: list[float] = []  # after each of those
        self.slope = 0.0  # what the last iteration gained

    @property
    def n_iter(self) -> int:
        return len(self.bounds)

    def run(self, effort: Effort) -> None:
        """Make rounds of moves until none wins."""
        while self.n_iter < self.limits.max_iter:
            self.regroup()
            self.ascend(_SETTLE)
            self.accept(atom_moves.sort_atoms(self.state), -1e-12 * abs(self.state.bound))
            found, n_before = survey(self.state, self.data, self.rng), self.state.used_atoms().size
            self.data = self.data.arrange(found.likeliest, self.state.weights.group_labels())
            merged = any(map(self.attempt, self._merges(found.overlaps, effort)))
            goes_on = merged or self._split(found.drawn, effort)
            if effort > Effort.QUICK:
                proposals = self.state.weights.proposals(self.rng)
                goes_on |= any(self.attempt(with_weights(self.state, each)) for each in proposals)
            elif not merged:
                goes_on = self.state.used_atoms().size > (1 + _SLIGHT) * n_before
            if not goes_on:
                break

    def finish(self) -> bool:
        """Climb to the top, and say whether that was within `max_iter`."""
        self.ascend(self.limits.max_iter)
        if self.regroup():
            self.ascend(self.limits.max_iter)
        return self.n_iter < self.limits.max_iter

    def narrow(self, fewest: int) -> None:
        """Drop the free atoms that a wide start leaves, but for a few."""
        n_atoms = max(fewest, 5 * len(self.state.used_atoms()) // 4)
        if n_atoms < self.state.sizes.size:
            narrowed = atom_moves.resize_atoms(atom_moves.sort_atoms(self.state), n_atoms)
            self.state = iterate(narrowed, self.data)

    def ascend(self, n_iterations: int) -> None:
        n_iterations = max(min(n_iterations, self.limits.max_iter - self.n_iter), 0)
        for state in itertools.islice(climb(self.state, self.data, self.tolerance), n_iterations):
            self.slope, self.state = state.bound - self.state.bound, state
            self.bounds.append(state.bound)
            self.data.monitor.advance(1)

    def regroup(self) -> bool:
        """Make the prior's own moves, which read no rows."""
        return self.accept(with_weights(self.state, self.state.weights.search(self.rng)))

    def accept(self, proposal: State, margin: float = _MARGIN) -> bool:
        if wins := proposal.merit > self.state.merit + margin:
            self.state = proposal
        return wins

    def attempt(self, proposal: State, margin: float = _MARGIN) -> bool:
        """Iterate on a proposal until it overtakes the state, or plainly never will."""
        steps = climb(proposal, self.data, self.tolerance)
        for left, after in zip(range(_TRIAL, 0, -1), steps, strict=False):
            margin += max(self.slope, 0.0)  # the state would have climbed meanwhile
            if self.accept(after, margin):
                return True
            if after.merit + 2 * left * (after.bound - proposal.bound) < self.state.merit + margin:
                break
            proposal = after
        return False

    def _merges(self, overlaps: Floats, effort: Effort) -> Iterator[State]:
        state = self.state
        pairs = atom_moves.score_merges(state, overlaps)
        pairs = disjoint_pairs(pairs, pairs.gain)
        if (sure := pairs.gain > 0).any():
            yield atom_moves.merge_atoms(state, pairs.take(sure))
        if effort > Effort.QUICK:
            yield from (atom_moves.merge_atoms(state, batch) for batch in ever_fewer(pairs))
        if effort == Effort.THOROUGH:
            for index in range(1, min(_SINGLES, pairs.gain.size)):
                yield atom_moves.merge_atoms(state, pairs.take([index]))
            used = state.used_atoms()
            for atom in used[np.argsort(state.sizes[used])][: min(_SINGLES, used.size - 2)]:
                yield atom_moves.delete_atoms(state, np.array([atom]))
            yield from self._coarsenings(pairs)

    def _coarsenings(self, pairs: Pairs) -> Iterator[State]:
        """Ever fewer atoms, each time with the base measure fitted to them.

        Narrow atoms that tile the true clusters teach the base measure that all atoms are narrow.
        It then forbids any one merge.
        """
        state = self.state
        learns = state.base.gaussian.learn_scale or state.base.layout.is_mixed
        while learns and pairs.gain.size:
            state = settle_base(atom_moves.merge_atoms(state, pairs))
            yield state
            pairs = atom_moves.score_merges(state, np.zeros((state.sizes.size,) * 2))
            pairs = disjoint_pairs(pairs, pairs.gain)

    def _split(self, drawn: Ints, effort: Effort) -> bool:
        splits = Trials(self.state, self.data, drawn).best(self.rng)
        batches = [np.flatnonzero(splits.gain > self.worthwhile)]
        likely = np.flatnonzero(splits.promise > self.worthwhile)
        if effort > Effort.QUICK and likely.size > batches[0].size:
            batches.insert(0, likely)
        if effort == Effort.THOROUGH:
            batches += list(np.flatnonzero(splits.promise > -_DOUBT)[:_SINGLES, None])
        return any(self._attempt_splits(splits.take(batch)) for batch in batches)

    def _attempt_splits(self, splits: Splits) -> bool:
        """Lengthen the truncation if it may grow, or else make the splits that it has room for."""
        sizes, n_splits = self.state.sizes, splits.parents.size
        n_free = int((sizes <= USED).sum())
        if n_splits > n_free and self.limits.grow_atoms:
            n_atoms = sizes.size + max(n_splits - n_free, _GROWTH)
            self.state = atom_moves.resize_atoms(self.state, n_atoms)
        elif n_splits > n_free:
            splits = splits.take(np.arange(n_free))
        return bool(splits.parents.size) and self.attempt(
            split_atoms(self.state, splits), self.worthwhile
        )
