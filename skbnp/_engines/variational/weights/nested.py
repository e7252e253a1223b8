"""The nested prior: each group follows one of several distributions, which are weights over atoms.

The steps are those of D'Angelo and Denti's Algorithms 1 and 2. q(S) is held, and q(π) and q(ω) are
at their best given it, so the bound is its entropy plus the log evidences of the expected counts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.categorical import sample_columns
from skbnp._engines.variational.weights import group_moves
from skbnp._engines.variational.weights.interface import USED, WHOLE, WeightDraws, Weights
from skbnp._engines.variational.weights.vectors import Dirichlet, Sticks, Vectors
from skbnp._jit import Floats, Ints, compiled

_NEGLIGIBLE = -21.0  # in logs below a group's best distribution; zeros make the tally sparse
_RECORDED = 1e-6  # a distribution with less expected mass is lumped with the free ones
_GROWTH = 10  # the free distributions that a full truncation gains
_MOST_ROUNDS = 5  # of moves in one search; the engine searches again after the rows have answered


class NestedPrior(NamedTuple):
    over_distributions: Sticks | Dirichlet
    over_atoms: Sticks | Dirichlet
    n_distributions: int
    may_grow: bool = False  # whether that truncation is lengthened when it fills

    def start(self, counts: Floats, rng: Generator) -> "NestedWeights":
        """Start with many distributions: merging is the easier direction."""
        labels = group_moves.cluster_groups(counts, self.n_distributions, rng)
        return NestedWeights(self, counts, np.eye(self.n_distributions)[labels])


class NestedWeights(Weights):
    """q(S), q(π) and q(ω). Weights `near` these only speed up the fit of the concentrations."""

    def __init__(
        self,
        prior: NestedPrior,
        counts: Floats,
        membership: Floats,
        near: "NestedWeights | None" = None,
    ) -> None:
        self.prior, self.counts = prior, counts
        self.membership = membership  # q(S): (groups, distributions)
        self.sizes = np.zeros(membership.shape[1])  # expected groups by distribution
        self.pooled = np.zeros((self.sizes.size, counts.shape[1]))  # and rows, by atom
        entropy = _tally(membership, counts, self.sizes, self.pooled)
        guesses = prior.over_distributions.concentration.value, prior.over_atoms.concentration.value
        if near is not None:
            guesses = near.outer.concentration, near.inner.concentration
        self.outer: Vectors = prior.over_distributions.fit(self.sizes[None], guesses[0])  # q(π)
        self.inner: Vectors = prior.over_atoms.fit(self.pooled, guesses[1])  # q(ω)
        self.expected_log = membership @ self.inner.expected_log
        self.bound = float(entropy + self.outer.bound + self.inner.bound)

    def refit(self, counts: Floats) -> "NestedWeights":
        return NestedWeights(self.prior, counts, self.membership, self)

    def update(self, counts: Floats) -> "NestedWeights":
        membership = counts @ self.inner.expected_log.T
        _softmax(membership, self.outer.expected_log[0])
        return NestedWeights(self.prior, counts, membership, self)

    def regrouped(self, membership: Floats) -> "NestedWeights":
        """Under another q(S), with the largest distributions first, as sticks favour."""
        order = np.argsort(-membership.sum(axis=0), kind="stable")
        return NestedWeights(self.prior, self.counts, membership.take(order, axis=1), self)

    def used_distributions(self) -> Ints:
        return np.flatnonzero(self.sizes > USED)

    def mean(self) -> Floats:
        return self._following() @ self.prior.over_atoms.mean(self.pooled, self.inner.concentration)

    def _following(self) -> Floats:
        """q(S), and last a new group's chances."""
        new = self.prior.over_distributions.mean(self.sizes, self.outer.concentration)
        return np.vstack([self.membership, new])

    def draw(self, n_draws: int, rng: Generator) -> WeightDraws:
        """One more distribution stands for all that no group follows."""
        used, chances = self.sizes > _RECORDED, self._following()
        chances = np.column_stack([chances[:, used], chances[:, ~used].sum(axis=1)])
        counts, concentration = (
            np.pad(self.pooled[used], ((0, 1), (0, 0))),
            self.inner.concentration,
        )
        return WeightDraws(
            sample_columns(chances, n_draws, rng),
            self.prior.over_atoms.mean(counts, concentration)[None],
            self.prior.over_atoms.sample(counts, concentration, n_draws, rng),
        )

    def group_labels(self) -> Ints:
        return self.membership.argmax(axis=1)

    @property
    def n_distributions(self) -> int:
        return self.sizes.size

    @property
    def relabellings(self) -> float:
        outer = self.prior.over_distributions.relabellings(self.sizes)
        return outer + self.prior.over_atoms.relabellings(self.pooled.sum(axis=0))

    def atom_terms(self, columns: Floats) -> Floats:
        prior, sizes = self.prior.over_atoms, self.pooled.sum(axis=0)
        pooled = self.membership[:, self.used_distributions()].T @ columns
        terms = prior.entry_terms(pooled, self.inner.concentration).sum(axis=0)
        n_places = np.count_nonzero(sizes < WHOLE) + 1 if isinstance(prior, Dirichlet) else 1
        return terms + math.log(n_places) * np.minimum(columns.sum(axis=0), 1.0)

    def _grouping(self) -> group_moves.Grouping:
        prior, outer, inner = self.prior, self.outer.concentration, self.inner.concentration
        n_places = 1
        if isinstance(prior.over_distributions, Dirichlet):
            n_places += int(np.count_nonzero(self.sizes < WHOLE))
        return group_moves.Grouping(
            self.counts,
            self.membership,
            lambda counts: prior.over_atoms.log_evidence(counts, inner),
            lambda sizes: (
                prior.over_distributions.entry_terms(sizes, outer)
                + math.log(n_places) * np.minimum(sizes, 1.0)
            ),
        )

    def search(self, rng: Generator) -> "NestedWeights":
        best = self
        for _ in range(_MOST_ROUNDS if len(self.counts) > 1 else 0):
            best = before = best._with_room()
            for move in (group_moves.merge, group_moves.split, group_moves.reassign):
                if (membership := move(best._grouping(), rng)) is not None:
                    best = max(best, best.regrouped(membership), key=lambda found: found.merit)
            if best.merit < before.merit + 1.0:
                break
        return best

    def _with_room(self) -> "NestedWeights":
        if self.prior.may_grow and self.used_distributions().size == self.sizes.size:
            return self.regrouped(np.pad(self.membership, ((0, 0), (0, _GROWTH))))
        return self

    def proposals(self, rng: Generator) -> Iterator["NestedWeights"]:
        return map(self.regrouped, group_moves.doubtful(self._grouping(), rng))


@compiled
def _softmax(logits: Floats, offsets: Floats) -> None:
    for row in logits:
        highest, total = -math.inf, 0.0
        for column in range(row.size):
            row[column] += offsets[column]
            highest = max(highest, row[column])
        for column in range(row.size):
            gap = row[column] - highest
            row[column] = math.exp(gap) if gap > _NEGLIGIBLE else 0.0
            total += row[column]
        for column in range(row.size):
            row[column] /= total


@compiled
def _tally(membership: Floats, counts: Floats, sizes: Floats, pooled: Floats) -> float:
    """Add up the groups, and their rows by atom, in each distribution. Return q(S)'s entropy."""
    entropy = 0.0
    for group in range(len(membership)):
        for distribution, share in enumerate(membership[group]):
            if share > 0.0:
                entropy -= share * math.log(share)
                sizes[distribution] += share
                for atom in range(pooled.shape[1]):
                    pooled[distribution, atom] += share * counts[group, atom]
    return entropy
