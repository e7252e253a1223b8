"""A fitted q, written as the record of draws that all summaries and predictions read.

The used atoms come first, and one more component, the base measure, stands for all the others.
"""

import numpy as np
from numpy.random import Generator

from skbnp._draws import STORAGE_BYTES, Draws, blank_shifts
from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.atoms import fit_atoms
from skbnp._engines.variational.categorical import fill_columns
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.weights.interface import WeightDraws
from skbnp._jit import Floats, Ints
from skbnp._kernels import expected
from skbnp._kernels.gaussian.shift_prior import ShiftPrior

_USED = 1e-6  # rows; an atom with fewer is lumped with the base measure
_SMALLEST_PAIR = 1e-3  # rows; fewer say nothing of a shift
_LEAST_LEFT = 0.4  # of a variance; the correction is too large for a cluster within one step
_FEWEST_DRAWS = 8  # millions of rows leave little doubt, and each draw labels them all


def sample_draws(state: State, data: Data, n_draws: int, rng: Generator) -> Draws:
    """Independent draws from q: `n_draws`, or as many as can be stored. `data` is not held."""
    atoms = recorded_atoms(state)
    n_draws = _affordable(state, n_draws, 2 * (data.n_rows + data.n_groups))
    labels = np.empty((n_draws, len(data.groups)), np.min_scalar_type(len(atoms) + 1))
    seed = rng.integers(2**63)

    def draw_labels(rows: Ints, shares: Floats) -> None:
        own_rng = np.random.default_rng([seed, rows.min()])  # whichever thread has the block
        fill_columns(labels, rows, shares.take(atoms, axis=1), own_rng)

    list(data.read_responsibilities(state.atoms.densities, state.log_weights, draw_labels))
    return _make_draws(state, labels, state.weights.draw(n_draws, rng))


def sample_tallies(
    state: State, sizes: Ints, expected_rows: Floats, n_draws: int, rng: Generator
) -> tuple[Draws, Ints]:
    """Likewise, for rows that are known only as sets: by their sizes, and their rows in each atom.

    A tally is the rows of one set in one atom. This also gives each tally's set.
    """
    sets, atoms = np.nonzero(expected_rows)
    n_draws = _affordable(state, n_draws, 10 * sets.size)  # a label and a count
    shares = expected_rows / expected_rows.sum(axis=1, keepdims=True)
    repeats, left = np.empty((n_draws, sets.size), np.int64), np.tile(sizes, (n_draws, 1))
    shares_left = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    for atom in np.unique(atoms):  # a multinomial by binomials, to skip the many zeros
        own = sets[atoms == atom]
        drawn = rng.binomial(left[:, own], (shares[own, atom] / shares_left[own, atom]).clip(max=1))
        repeats[:, atoms == atom] = drawn
        left[:, own] -= drawn
    labels = np.tile(atoms.astype(np.min_scalar_type(shares.shape[1] + 1)), (n_draws, 1))
    draws = _make_draws(state, labels, state.weights.draw(n_draws, rng))
    return draws._replace(repeats=repeats), sets


def _affordable(state: State, n_draws: int, label_bytes: int) -> int:
    """As many of the draws as can be stored."""
    moments = state.summary.moments
    n_numbers = state.weights.n_distributions * moments.size.size + moments.scatter.size
    n_numbers += 2 * moments.tallies.size
    n_numbers += sum(each.size for each in _shifts(moments.pairs, state.base.shifts).values())
    return min(n_draws, max(STORAGE_BYTES // (label_bytes + 8 * n_numbers), _FEWEST_DRAWS))


def mean_draw(state: State) -> Draws:
    """One draw whose predictive is that of q: each group has its own, expected, weights."""
    mean, presence = state.weights.mean()[None], state.weights.presence()
    own = np.arange(mean.shape[1])[None]
    weights = WeightDraws(own, mean, mean, None if presence is None else presence[None])
    return _make_draws(state, np.zeros((1, 0), np.uint8), weights)


def recorded_atoms(state: State) -> Ints:
    """The atoms that are the components of the draws, in their order."""
    return np.flatnonzero(state.summary.moments.size > _USED)


def _lump_unused(weights: Floats, used: Ints, n_draws: int, lump: np.ufunc = np.add) -> Floats:
    rest = lump.reduce(np.delete(weights, used, axis=-1), axis=-1, keepdims=True, initial=0.0)
    lumped = np.concatenate([weights[..., used], rest], axis=-1, dtype=np.float32)
    return np.repeat(lumped, n_draws // len(lumped), axis=0)


def _make_draws(state: State, labels: np.ndarray, drawn: WeightDraws) -> Draws:
    used, n_draws = recorded_atoms(state), len(labels)
    kept = np.append(np.ones(len(used)), 0.0)
    moments = state.summary.moments.take(np.append(used, 0)).times(kept)
    atoms = fit_atoms(moments, state.base)
    whitener = atoms.densities.whitener / np.sqrt(atoms.degrees_of_freedom / 2)[:, None, None]
    components = expected.export(state.base, moments.tallies) | {
        "location": atoms.densities.centre,
        "whitener": _without_rounding(whitener, moments.tallies[:, : whitener.shape[1]]),
        "mean_precision": atoms.mean_precision,
        "degrees_of_freedom": atoms.degrees_of_freedom,
    }
    components |= _shifts(moments.pairs, state.base.shifts)
    presence = drawn.weights[:, :0] if drawn.presence is None else drawn.presence
    return Draws(
        labels,
        drawn.distributions.astype(np.min_scalar_type(drawn.weights.shape[1])),
        _lump_unused(drawn.weights, used, n_draws),
        _lump_unused(drawn.sampled_weights, used, n_draws),
        _lump_unused(presence, used, n_draws, np.maximum),
        **{name: np.repeat(array[None], n_draws, axis=0) for name, array in components.items()},
        repeats=np.zeros((n_draws, 0), np.int64),
    )


def _shifts(pairs: Floats, prior: ShiftPrior) -> dict[str, Floats]:
    """One draw's fields for the shifts. The offsets are at their means."""
    if not pairs.size:
        return {name: array[0] for name, array in blank_shifts(1).items()}
    site, atom = np.nonzero(pairs[:, :, 0].T > _SMALLEST_PAIR)
    means = pairs[atom, site, 1:] - prior.offsets[site]
    return {
        "pairs": np.column_stack([site, atom, pairs[atom, site, 0], means]),
        "offsets": prior.offsets,
        "shift_variances": np.r_[prior.variance, prior.offset_variances],
    }


def _without_rounding(whitener: Floats, rounding: Floats) -> Floats:
    """The whiteners of the latent values' Ψ, given the sums of the rounding's variances.

    The recorded values vary by that much more than the latent ones (Sheppard's correction), and
    q has spread them by as much again. Predictions integrate over the intervals, so both must go.
    """
    if not rounding.any():
        return whitener
    if whitener.shape[2] == 1:
        return whitener / np.sqrt(
            np.maximum(1 - 2 * rounding[:, :, None] * whitener**2, _LEAST_LEFT)
        )
    shares, axes = np.linalg.eigh(2 * (whitener * rounding[:, None]) @ whitener.transpose(0, 2, 1))
    left = (axes * np.maximum(1 - shares, _LEAST_LEFT)[:, None]) @ axes.transpose(0, 2, 1)
    return np.tril(np.linalg.solve(np.linalg.cholesky(left), whitener))
