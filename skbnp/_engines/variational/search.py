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
from skbnp._engines.variational.pairs import ever_fewer
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.splits import Splits, Trials, split_atoms
from skbnp._engines.variational.survey import Survey, survey
from skbnp._engines.variational.weights.interface import USED
from skbnp._jit import Floats

_TRIAL = 12  # the most iterations that a proposal gets to overtake the state
_LONG_TRIAL = 30  # the same, if it changes all the atoms
_HALVINGS = 3  # of the atoms, in a row: down to an eighth
_SETTLE = 12  # the most iterations between two rounds of moves
_GROWTH = 10  # the fewest places that a full truncation gains
_ROOM = 1.25  # times the used atoms, which leaves some places for splits
_MARGIN = 1e-3  # a smaller gain may be rounding
#: A sure split gains this many tolerances, and a doubtful one must end with half of that. Data that
#: are not Gaussian support ever more atoms as the rows grow; by default those that add under about
#: 0.001 to a row's log density are left out.
#: A separate population with 0.1% of the rows adds several times that.
_WORTHWHILE = 100
_DOUBT = 10.0  # nats by which a split's promise may be wrong
_ATOMS_A_SPLIT = 10  # a quick round is made for one worthwhile split in this many atoms
_SINGLES = 3  # of each kind of doubtful move, in a thorough round
#: Classes may differ along a short axis, which a random one seldom comes near. Where no later rung
#: will try again, the rows are few, and more axes cost little.
_RANDOM_AXES = 4


class Effort(enum.IntEnum):
    """What a search tries. The more rows, the dearer a trial, and the less is left to find."""

    QUICK = 0  # the sure moves
    BOLD = 1  # and batches of doubtful ones
    THOROUGH = 2  # and some of those alone


class Limits(NamedTuple):
    max_iter: int
    tol: float  # per row
    grow_atoms: bool


def report(state: State, data: Data, stage: str) -> None:
    data.monitor.report(stage, data.n_rows, state.used_atoms().size, state.bound)
    data.monitor.advance(1)


class Search:
    """One state, climbing. `n_iter` counts the iterations that led to it, not failed trials."""

    def __init__(self, state: State, data: Data, limits: Limits, rng: Generator) -> None:
        self.state, self.data, self.limits, self.rng = state, data, limits, rng
        self.tolerance = limits.tol * data.n_rows
        self.worthwhile = max(_WORTHWHILE * self.tolerance, _MARGIN)
        self.bounds: list[float] = []  # after each of those
        self.stage = "searching"  # as the progress line has it
        self.slope = 0.0  # what the last iteration gained
        self.n_random_axes = 1  # across which a split of each atom is tried

    @property
    def n_iter(self) -> int:
        return len(self.bounds)

    def run(self, effort: Effort, is_sample: bool = False) -> None:
        """Make each kind of move until it fails; if thorough, until all fail in turn.

        Of a sample only the atoms are kept, and roughly, so it gets less.
        """
        repeats = effort == Effort.THOROUGH and not is_sample
        moves = [self._split]
        if repeats:  # a wide start has too many atoms, and splits of those would be undone
            moves = [self._coarsen, self._split, self._reweigh]
        elif effort > Effort.QUICK:
            moves += [self._coarsen] if is_sample else [self._coarsen, self._reweigh]
        found, n_failed = self._prepare(), 0
        highest = self.state.merit
        self.n_random_axes = _RANDOM_AXES if repeats else 1
        for move in itertools.cycle(moves) if repeats else moves:
            while self.n_iter < self.limits.max_iter and move(found, effort):
                found = self._prepare()
                # Iterations raise the bound, and may give back what a move added to the merit.
                if self.state.merit <= highest + max(self.tolerance, _MARGIN):
                    break
                highest, n_failed = self.state.merit, 0
            if (n_failed := n_failed + 1) == len(moves):
                break

    def _prepare(self) -> Survey:
        """Climb, make the moves that are sure to gain, and look at the rows."""
        n_iterations = _SETTLE
        while True:
            self.regroup()
            self.ascend(n_iterations)
            self.accept(atom_moves.sort_atoms(self.state), -1e-12 * abs(self.state.bound))
            found = survey(self.state, self.data, self.rng)
            self.data = self.data.arrange(found.likeliest, self.state.weights.group_labels())
            pairs = atom_moves.rank_merges(self.state, found.overlaps)
            sure = pairs.take(pairs.gain > 0)
            if not (sure.gain.size and self.attempt(atom_moves.merge_atoms(self.state, sure))):
                return found
            n_iterations = _SETTLE // 2  # a sure merge disturbs little

    def finish(self) -> bool:
        """Climb to the top, and say whether that was within `max_iter`."""
        self.stage = "converging"
        self.ascend(self.limits.max_iter)
        if self.regroup():
            self.ascend(self.limits.max_iter)
        return self.n_iter < self.limits.max_iter

    def narrow(self, fewest: int) -> None:
        """Drop the free atoms that a wide start leaves, but for a few."""
        n_atoms = max(fewest, int(_ROOM * len(self.state.used_atoms())))
        if n_atoms < self.state.sizes.size:
            narrowed = atom_moves.resize_atoms(atom_moves.sort_atoms(self.state), n_atoms)
            self.state = iterate(narrowed, self.data)

    def ascend(self, n_iterations: int) -> None:
        n_iterations = max(min(n_iterations, self.limits.max_iter - self.n_iter), 0)
        for state in itertools.islice(climb(self.state, self.data, self.tolerance), n_iterations):
            self.slope, self.state = state.bound - self.state.bound, state
            self.bounds.append(state.bound)
            report(state, self.data, self.stage)

    def regroup(self) -> bool:
        """Make the prior's own moves, which read no rows."""
        return self.accept(with_weights(self.state, self.state.weights.search(self.rng)))

    def accept(self, proposal: State, margin: float = _MARGIN) -> bool:
        if wins := proposal.merit > self.state.merit + margin:
            self.state = proposal
        return wins

    def attempt(self, proposal: State, margin: float = _MARGIN, n_iterations: int = _TRIAL) -> bool:
        """Iterate on a proposal until it overtakes the state, or plainly never will."""
        if self.n_iter >= self.limits.max_iter:
            return False
        steps = climb(proposal, self.data, self.tolerance)
        for left, after in zip(range(n_iterations, 0, -1), steps, strict=False):
            margin += max(self.slope, 0.0)  # the state would have climbed meanwhile
            if self.accept(after, margin):
                return True
            if after.merit + 2 * left * (after.bound - proposal.bound) < self.state.merit + margin:
                break
            proposal = after
        return False

    def _reweigh(self, found: Survey, effort: Effort) -> bool:
        proposals = self.state.weights.proposals(self.rng)
        return any(self.attempt(with_weights(self.state, each)) for each in proposals)

    def _coarsen(self, found: Survey, effort: Effort) -> bool:
        if effort == Effort.THOROUGH and self.slope > self.tolerance:
            self.ascend(_SETTLE)  # a state that still climbs fast would outrun any small gain
        if any(map(self.attempt, self._doubtful_merges(found.overlaps, effort))):
            return True
        proposals = self._coarsenings(found.overlaps) if effort == Effort.THOROUGH else ()
        return any(self.attempt(each, n_iterations=_LONG_TRIAL) for each in proposals)

    def _doubtful_merges(self, overlaps: Floats, effort: Effort) -> Iterator[State]:
        state = self.state
        pairs = atom_moves.rank_merges(state, overlaps)
        yield from (atom_moves.merge_atoms(state, batch) for batch in ever_fewer(pairs))
        if effort == Effort.THOROUGH:
            for index in range(1, min(_SINGLES, pairs.gain.size)):
                yield atom_moves.merge_atoms(state, pairs.take([index]))
            used = state.used_atoms()
            for atom in used[np.argsort(state.sizes[used])][: min(_SINGLES, used.size - 2)]:
                yield atom_moves.delete_atoms(state, np.array([atom]))

    def _coarsenings(self, overlaps: Floats) -> Iterator[State]:
        """Half the atoms, then half of those, each time with the base measure fitted to them.

        Narrow atoms that tile the true clusters teach the base measure that all atoms are narrow.
        It then forbids any one merge.
        """
        state = self.state
        learns = state.base.gaussian.learn_scale or state.base.layout.is_mixed
        for _ in range(_HALVINGS * learns):
            if (pairs := atom_moves.rank_merges(state, overlaps)).gain.size:
                state, overlaps = settle_base(atom_moves.merge_atoms(state, pairs)), 0 * overlaps
                yield state

    def _split(self, found: Survey, effort: Effort) -> bool:
        splits = Trials(self.state, self.data, found.drawn).best(self.rng, self.n_random_axes)
        batches = [np.flatnonzero(splits.gain > self.worthwhile)]
        likely = np.flatnonzero(splits.promise > self.worthwhile / 2)
        if effort > Effort.QUICK and likely.size > batches[0].size:
            batches.insert(0, likely)
        if effort == Effort.QUICK and splits.gain[batches[0]].sum() < self._price():
            return False
        if effort == Effort.THOROUGH:
            batches += list(np.flatnonzero(splits.promise > -_DOUBT)[:_SINGLES, None])
        return any(self._attempt_splits(splits.take(batch)) for batch in batches)

    def _price(self) -> float:
        """What the splits of a quick round must gain together. Its cost grows with the atoms."""
        return self.worthwhile * self.state.used_atoms().size / _ATOMS_A_SPLIT

    def _attempt_splits(self, splits: Splits) -> bool:
        """Lengthen the truncation if it may grow, or else make the splits that it has room for."""
        before, n_splits = self.state, splits.parents.size
        n_free = int((before.sizes <= USED).sum())
        if n_splits > n_free and not self.limits.grow_atoms:
            splits = splits.take(np.arange(n_free))
        if not splits.parents.size:
            return False
        if splits.parents.size > n_free:
            n_atoms = before.sizes.size + max(n_splits - n_free, _GROWTH)
            self.state = atom_moves.resize_atoms(before, n_atoms)
        wins = self.attempt(split_atoms(self.state, splits), self.worthwhile / 2)
        self.state = self.state if wins else before
        return wins
