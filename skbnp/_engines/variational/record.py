"""A fitted q, written as the record of draws that all summaries and predictions read.

The used atoms come first, and one more component, the base measure, stands for all the others.
Likewise one more distribution stands for all that no group follows.
"""

import numpy as np
from numpy.random import Generator

from skbnp._draws import STORAGE_BYTES, Draws
from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.atoms import fit_atoms
from skbnp._engines.variational.passes import Data
from skbnp._jit import Floats, Ints, compiled
from skbnp._numerics.variates import pick, uniform

_USED = 1e-6
_FEWEST_DRAWS = 8  # millions of rows leave little doubt, and each draw labels them all


def sample_draws(state: State, data: Data, n_draws: int, rng: Generator) -> Draws:
    """Independent draws from q: `n_draws`, or as many as can be stored. `data` is not held."""
    n_labels = len(data.groups) + data.n_groups
    n_bytes = 2 * n_labels + 8 * (state.counts.size + state.summary.moments.scatter.size)
    n_draws = min(n_draws, max(STORAGE_BYTES // n_bytes, _FEWEST_DRAWS))
    model, sizes = state.model, state.membership.sum(axis=0)
    atoms, distributions = _used_atoms(state), np.flatnonzero(sizes > _USED)
    new_group = model.over_distributions.mean(sizes, state.distribution_weights.concentration)
    following = _lump_unused(np.vstack([state.membership, new_group]), distributions)
    counts = np.pad(state.counts[distributions], ((0, 1), (0, 0)))
    concentration = state.atom_weights.concentration
    weights = _lump_unused(model.over_atoms.mean(counts, concentration), atoms)
    sampled = _lump_unused(model.over_atoms.sample(counts, concentration, n_draws, rng), atoms)
    labels = np.empty((n_draws, len(data.groups)), np.min_scalar_type(len(atoms) + 1))
    log_weights = state.membership @ state.atom_weights.expected_log
    for rows, responsibilities in data.responsibilities(state.atoms.densities, log_weights):
        chances = responsibilities[atoms].T[np.argsort(rows)]
        labels[:, rows.min() : rows.max() + 1] = _sample_columns(chances, n_draws, rng)
    chosen = _sample_columns(following, n_draws, rng).astype(np.min_scalar_type(len(counts)))
    return _make_draws(state, labels, chosen, weights, sampled)


def mean_draw(state: State) -> Draws:
    """One draw whose predictive is that of q: each group has its own, expected, weights."""
    model, sizes = state.model, state.membership.sum(axis=0)
    new_group = model.over_distributions.mean(sizes, state.distribution_weights.concentration)
    weights = model.over_atoms.mean(state.counts, state.atom_weights.concentration)
    weights = np.vstack([state.membership, new_group]) @ _lump_unused(weights, _used_atoms(state))
    labels = np.zeros((1, 0), np.uint8)
    return _make_draws(state, labels, np.arange(len(weights))[None], weights, weights[None])


def _used_atoms(state: State) -> Ints:
    return np.flatnonzero(state.summary.moments.size > _USED)


def _lump_unused(weights: Floats, used: Ints) -> Floats:
    rest = np.delete(weights, used, axis=-1).sum(axis=-1, keepdims=True)
    return np.concatenate([weights[..., used], rest], axis=-1)


def _make_draws(
    state: State, labels: np.ndarray, distributions: np.ndarray, weights: Floats, sampled: Floats
) -> Draws:
    used = _used_atoms(state)
    kept = np.append(np.ones(len(used)), 0.0)
    atoms = fit_atoms(state.summary.moments.take(np.append(used, 0)).times(kept), state.model.base)
    whitener = atoms.densities.whitener / np.sqrt(atoms.degrees_of_freedom / 2)[:, None, None]
    components = (atoms.densities.centre, whitener, atoms.mean_precision, atoms.degrees_of_freedom)
    n_draws = len(labels)
    return Draws(
        labels,
        distributions,
        np.repeat(weights[None].astype(np.float32), n_draws, axis=0),
        sampled.astype(np.float32),
        np.zeros((n_draws, 0, len(kept)), np.float32),
        *(np.repeat(array[None], n_draws, axis=0) for array in components),
    )


def _sample_columns(chances: Floats, n_draws: int, rng: Generator) -> np.ndarray:
    """Draws of one column for each row: (draws, rows)."""
    columns = np.empty((len(chances), n_draws), np.int32)
    _fill_columns(columns, np.ascontiguousarray(chances / chances.sum(axis=1, keepdims=True)), rng)
    return columns.T


@compiled
def _fill_columns(columns: np.ndarray, chances: Floats, rng: Generator) -> None:
    for row in range(len(chances)):
        own, best = chances[row], 0
        for column in range(own.size):
            if own[column] > own[best]:
                best = column
        # Most draws take the best column, and need no search among the others.
        likeliest, own[best] = own[best], 0.0
        for draw in range(columns.shape[1]):
            stays = uniform(rng) < likeliest
            columns[row, draw] = best if stays else pick(own, own.size, 1.0 - likeliest, rng)
