"""All that the engine knows of a prior on weights, which in turn sees only expected counts.

Counts are (groups, atoms). A *free* atom has a column of zeros: it is a place for a split, and
stands for the clusters that no row has shown. The engine keeps atoms roughly in falling order of
size, and may add free ones at the end, so the number of atoms is always read from the counts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from skbnp._jit import Floats, Ints

USED = 0.01  # an atom with less expected mass than this is free
WHOLE = 0.9  # the mass from which an atom has a row
_CONCENTRATION = 5.0  # of a group's weights about the pooled ones, where a guess will do


class WeightDraws(NamedTuple):
    """The fields of `Draws` that belong to the weights, for S draws and D distributions.

    The last axis has every atom, and may end with one more column, for all atoms beyond them. The
    record sums that and the free atoms' weights into one component.
    """

    distributions: NDArray[Any]  # each group's, and last a new group's: (S, groups + 1)
    weights: Floats  # conditional means, (S, D, atoms), or (1, D, atoms) if all are the same
    sampled_weights: Floats  # (S, D, atoms)
    presence: Floats | None = None  # P(weight > 0), shaped like `weights`, if atoms are skipped


class CellRows(NamedTuple):
    """Sums over a group's rows of their responsibilities r for an atom, each (groups, atoms)."""

    size: Floats  # Σ r
    variance: Floats  # Σ r (1 - r)
    loss: Floats  # -Σ log(1 - r): the log likelihood that the rows would lose without the atom


Flags = NDArray[np.bool_]
#: A pass over the rows under these log weights. A group's flagged cells are taken away together,
#: and share the loss.
Reader = Callable[[Floats, Flags], CellRows]


class Weights(ABC):
    """q of all that a prior holds, fitted to some counts. Methods return new objects.

    A prior must give the three attributes and the abstract methods. The rest only help the search.
    """

    counts: Floats  # (groups, atoms)
    expected_log: Floats  # E log weight, (groups, atoms). It is finite
    bound: float  # E log p(the rows' labels, all that the prior holds) - E log q(what it holds)

    @abstractmethod
    def refit(self, counts: Floats) -> "Weights":
        """Fit to counts of the same groups, whose atoms were merged, split, sorted or added."""

    def update(self, counts: Floats) -> "Weights":
        """Fit to new counts of the same atoms. The bound must reach what this q has on them."""
        return self.refit(counts)

    @abstractmethod
    def mean(self) -> Floats:
        """The expected weights of each group, and last of a new one: (groups + 1, atoms)."""

    @abstractmethod
    def draw(self, n_draws: int, rng: Generator) -> WeightDraws:
        """Independent draws from q."""

    def presence(self) -> Floats | None:
        """P(weight > 0), shaped like the `mean`, if the prior skips atoms."""
        return None

    def review(self, read: Reader) -> "Weights":
        """After the fit, settle what the counts cannot tell. Only the record reads the result."""
        return self

    def group_labels(self) -> Ints | None:
        """Each group's most probable distribution, if the prior clusters the groups."""
        return None

    @property
    def n_distributions(self) -> int:
        """The D of a draw, near enough to plan its storage."""
        return len(self.counts) + 1

    @property
    def relabellings(self) -> float:
        """The log of the number of equal modes, of which q covers one. Moves add it to the bound.

        Without it, a symmetric prior would charge each cluster for the choice of its place.
        """
        return 0.0

    @property
    def merit(self) -> float:
        return self.bound + self.relabellings

    def search(self, rng: Generator) -> "Weights":
        """Make the prior's own moves on the same counts, and keep those that raise the `merit`."""
        return self

    def proposals(self, rng: Generator) -> Iterator["Weights"]:
        """A few moves that may win once the rows have answered them. Each costs several passes.

        The search stops at the first that wins, so the boldest should come first.
        """
        return iter(())

    def atom_terms(self, columns: Floats) -> Floats:
        """Roughly what atoms with these counts, (groups, any), would each add to the `merit`.

        This picks the merges and splits to try; the bound decides on them. Terms that are linear
        in the counts do not matter. The default has groups scatter about the pooled weights.
        """
        sizes = np.maximum(columns.sum(axis=0), 1e-10)
        if len(columns) == 1:
            return gammaln(np.maximum(sizes, 1.0))
        n_rows = self.counts.sum()
        prior = _CONCENTRATION * sizes / n_rows
        return xlogy(0.5, sizes / n_rows) + (gammaln(prior + columns) - gammaln(prior)).sum(axis=0)


class Prior(Protocol):
    """A prior on the groups' weights, with its hyperparameters. It must pickle."""

    def start(self, counts: Floats, rng: Generator) -> Weights:
        """A first q. The counts come from a fit in which each group had weights of its own.

        On many rows this is called for each sample in turn, which may hold only some groups.
        """
