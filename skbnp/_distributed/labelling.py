"""The end of a fit: the workers label their rows, and send back tallies of the labels."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from skbnp._distributed.lazy import lazy_array
from skbnp._distributed.passes import Shard, ShardedData
from skbnp._distributed.reading import Remote
from skbnp._distributed.shards import Shards
from skbnp._draws import Draws
from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.record import recorded_atoms, sample_tallies
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._input.problem import Problem
from skbnp._jit import Floats, Ints
from skbnp._posterior.distributions import membership
from skbnp._posterior.most_probable import clusters_by_size, most_probable_components
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.tree.clustering import Request, cluster_components
from skbnp._posterior.tree.linkage import Tree
from skbnp._posterior.tree.pieces import MOST_ROWS, TREE_DRAWS
from skbnp._posterior.tree.space import Space

_FEWEST_TALLIED = 1e-4  # expected rows; so few would hardly ever be drawn


class _Sums(NamedTuple):
    """Of some rows. A *set* is the rows of one group that have one label."""

    sizes: sparse.csr_array  # (sets, 1)
    expected_rows: sparse.csr_array  # (sets, atoms)
    confusion: Floats  # as in `Posterior`


class Labelling(NamedTuple):
    """The draws by tally, with the fields of `Posterior` that go with them."""

    draws: Draws
    shares: Floats
    partition: Ints
    codes: Ints
    confusion: Floats
    component_labels: Any  # a Dask array
    shards: Shards
    labels: Shards  # each row's most probable atom
    renumbered: Ints  # each atom's component

    def cluster_components(self, posterior: Posterior, request: Request) -> tuple[Tree, Ints]:
        """The tree and its cut, which one worker finds from a sample of each component's rows."""
        chances = np.minimum(MOST_ROWS / posterior.sizes, 1.0)
        pick = functools.partial(_pick, self.renumbered, chances)
        picked = self.shards.map(pick, self.labels, Shards.of(range(len(self.labels.parts))))
        posterior = posterior._replace(draws=posterior.draws.thinned(TREE_DRAWS))
        grow = functools.partial(_grow_tree, posterior, request._replace(space=None))
        return picked.together().map(grow).compute()[0]


def label_rows(
    state: State, predictive: Draws, data: ShardedData, remote: Remote, n_draws: int, rng: Generator
) -> Labelling:
    """Label the rows just as `predict` will."""
    atoms, n_labels = recorded_atoms(state), predictive.n_components
    labels = data.shards.map(functools.partial(_label, predictive)).persist()
    tally = functools.partial(_tally, state.atoms.densities, state.log_weights, atoms)
    sums = data.shards.map(tally, labels).reduce(_add)
    sets, sizes = sums.sizes.nonzero()[0], sums.sizes.data
    expected_rows = sums.expected_rows[sets].toarray()
    expected_rows[expected_rows < _FEWEST_TALLIED] = 0.0
    draws, own = sample_tallies(state, sizes, expected_rows, n_draws, rng)
    codes, winners = np.divmod(sets, n_labels)
    shares, renumbered = clusters_by_size(np.bincount(winners, sizes), n_labels)
    # These depend on X alone, so they can still be computed when the cluster is gone.
    afresh = remote.recipes.map(functools.partial(_component_labels, predictive, renumbered))
    lazy = lazy_array(afresh, remote.lengths, (), np.int64)
    confusion = np.pad(sums.confusion, (0, 1))  # the base measure has no rows
    by_tally = renumbered[winners[own]], codes[own]
    return Labelling(draws, shares, *by_tally, confusion, lazy, data.shards, labels, renumbered)


def _label(predictive: Draws, shard: Shard) -> NDArray[Any]:
    return most_probable_components(shard.problem, predictive)


def _component_labels(predictive: Draws, renumbered: Ints, problem: Problem) -> Ints:
    return renumbered[most_probable_components(problem, predictive)]


def _tally(
    densities: Densities, log_weights: Floats, atoms: Ints, shard: Shard, labels: NDArray[Any]
) -> _Sums:
    n_labels = atoms.size + 1
    sets, n_sets = shard.problem.codes * n_labels + labels, shard.problem.n_groups * n_labels

    def read(rows: Ints, responsibilities: Floats) -> _Sums:
        shares = responsibilities.take(atoms, axis=1)
        occurring, codes, sizes = np.unique(sets[rows], return_inverse=True, return_counts=True)
        summed = membership(codes) @ shares
        spread = membership(occurring, n_sets)
        return _Sums(
            spread @ sparse.csr_array(sizes[:, None]),
            spread @ sparse.csr_array(summed),
            shares.T @ shares,
        )

    return functools.reduce(_add, shard.data.read_responsibilities(densities, log_weights, read))


def _add(first: _Sums, second: _Sums) -> _Sums:
    return _Sums(*(one + other for one, other in zip(first, second, strict=True)))


def _pick(
    renumbered: Ints, chances: Floats, shard: Shard, labels: NDArray[Any], number: int
) -> tuple[Problem, Ints]:
    """A component whose chance is below 1 has thousands of rows picked, so each gets some."""
    components = renumbered[labels]
    rows = np.flatnonzero(np.random.default_rng(number).random(labels.size) < chances[components])
    return shard.problem.take(rows), components[rows]


def _grow_tree(
    posterior: Posterior, request: Request, picked: list[tuple[Problem, Ints]]
) -> tuple[Tree, Ints]:
    problems, labels = zip(*picked, strict=True)
    values = np.concatenate([problem.table.values for problem in problems])
    codes = np.concatenate([problem.codes for problem in problems])
    space = Space.of(problems[0].with_rows(values, codes))
    space = space._replace(sampled=(np.concatenate(labels), codes))
    return cluster_components(posterior, request._replace(space=space))
