"""The search for a high bound: rounds of moves, each kept only if it raises the `merit`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational import atom_moves, group_moves
from skbnp._engines.variational.ascent import State, hasten_base, iterate, merit
from skbnp._engines.variational.passes import Data
from skbnp._jit import Ints

Move = Callable[[State, int, Generator], State | None]

_TRIAL = 15  # the most iterations that a proposal gets to overtake the state
_SHORT_TRIAL = 6  # the same, where an iteration is dear
_SETTLE = 30  # the most iterations between two rounds of moves
_GROWTH = 10  # the places that a full truncation gains
_MARGIN = 1e-3  # a smaller gain may be rounding


class Limits(NamedTuple):
    max_iter: int
    tol: float  # per row
    grow_atoms: bool
    grow_distributions: bool


class Search:
    """One state, climbing. `n_iter` counts the iterations that led to it, not failed trials."""

    def __init__(self, state: State, data: Data, limits: Limits, rng: Generator) -> None:
        self.state, self.data, self.limits, self.rng = state, data, limits, rng
        self.tolerance = limits.tol * state.summary.moments.size.sum()
        self.bounds: list[float] = []  # after each of those
        self.slope = np.inf  # what the last iteration gained

    @property
    def n_iter(self) -> int:
        return len(self.bounds)

    def run(self) -> bool:
        """Climb until no move helps, and say whether that happened within `max_iter`."""
        gaining = True
        while gaining and self.n_iter < self.limits.max_iter:
            self.ascend(_SETTLE)
            before = merit(self.state)
            self.regroup(_TRIAL)
            for move in (atom_moves.merge_atoms, atom_moves.delete_atom, atom_moves.split_atom):
                self._try_each(move, atom_moves.used_atoms, _TRIAL)
            self.coarsen()
            self._try(atom_moves.sort_atoms(self.state), 0, margin=-1e-12 * abs(before))
            gaining = self._has_gained(before)
        return self.finish()

    def finish(self) -> bool:
        self.ascend(self.limits.max_iter)
        return self.n_iter < self.limits.max_iter

    def refine(self) -> bool:
        """Go on from a search on fewer rows. More rows support more clusters, so try splits."""
        self.ascend(_SETTLE)
        self.regroup(0)
        self.ascend(_SETTLE)
        before = merit(self.state)
        self._try_each(atom_moves.split_atom, atom_moves.used_atoms, _SHORT_TRIAL)
        return self.run() if self._has_gained(before) else self.finish()

    def narrow(self, fewest: int) -> None:
        """Drop the free atoms that a wide start leaves, but for a few."""
        n_atoms = max(fewest, 5 * len(atom_moves.used_atoms(self.state)) // 4)
        if n_atoms < self.state.counts.shape[1]:
            narrowed = atom_moves.resize_atoms(atom_moves.sort_atoms(self.state), n_atoms)
            self.state = iterate(narrowed, self.data)

    def _has_gained(self, before: float) -> bool:
        """Whether a round gained the tolerance for each move that it had to try."""
        n_atoms = len(atom_moves.used_atoms(self.state))
        n_moves = 3 * n_atoms + 2 * len(group_moves.used_distributions(self.state))
        return merit(self.state) - before > max(n_moves * self.tolerance, _MARGIN)

    def ascend(self, n_iterations: int) -> None:
        for _ in range(min(n_iterations, self.limits.max_iter - self.n_iter)):
            before, self.state = self.state.bound, iterate(hasten_base(self.state), self.data)
            self.bounds.append(self.state.bound)
            self.slope = self.state.bound - before
            self.data.monitor.advance(1)
            if self.slope <= self.tolerance:
                break

    def coarsen(self) -> None:
        """Try ever coarser atoms. Single moves go first, since they make use of spare ones."""
        proposal = atom_moves.merge_overlapping(self.state)
        while proposal is not None:
            before = self.state
            self._try(proposal, _TRIAL)
            proposal = atom_moves.merge_overlapping(
                proposal if self.state is before else self.state
            )

    def regroup(self, n_iterations: int) -> None:
        for move in (group_moves.merge_distributions, group_moves.split_distribution):
            self._try_each(move, group_moves.used_distributions, n_iterations)
        self._try(group_moves.reassign_groups(self.state, self.rng), n_iterations)

    def _try_each(self, move: Move, used: Callable[[State], Ints], n_iterations: int) -> None:
        for index in used(self.state)[::-1]:
            if move in (atom_moves.split_atom, group_moves.split_distribution):
                self._make_room(move)
            if index in used(self.state):
                self._try(move(self.state, index, self.rng), n_iterations)

    def _try(self, proposal: State | None, n_iterations: int, margin: float = _MARGIN) -> None:
        """Iterate on a proposal until it overtakes the state, or plainly never will."""
        if proposal is None or self.n_iter >= self.limits.max_iter:
            return
        target = merit(self.state) + margin
        for left in range(n_iterations, 0, -1):
            if merit(proposal) > target:
                break
            before, proposal = proposal.bound, iterate(proposal, self.data)
            target += max(self.slope, 0.0)  # the state would have climbed meanwhile
            if merit(proposal) + 2 * left * (proposal.bound - before) < target:
                return
        if merit(proposal) > target:
            self.state = proposal
            self.ascend(min(n_iterations, 3))

    def _make_room(self, split: Move) -> None:
        """Lengthen a truncation that is full, if it may grow, so that the split has a place."""
        state, (n_distributions, n_atoms) = self.state, self.state.counts.shape
        if split is atom_moves.split_atom:
            if self.limits.grow_atoms and len(atom_moves.used_atoms(state)) == n_atoms:
                self.state = atom_moves.resize_atoms(state, n_atoms + _GROWTH)
        elif self.limits.grow_distributions and (
            len(group_moves.used_distributions(state)) == n_distributions
        ):
            self.state = group_moves.add_free_distributions(state, _GROWTH)
