"""The prior of a partition under the plaid atoms family, simulated from its definition."""

import functools

import numpy as np

from tests import exact

N_SIMULATIONS = 400_000


def _draw(value, sampler, size):
    return sampler(*value, size=size) if isinstance(value, tuple) else np.full(size, float(value))


def simulate_atoms(groups, rng, n, *, alpha, gamma, presence=1.0, fraction=1.0):
    """Each row's atom, (n, rows). Sticks are broken until every row has stopped at one."""

    def gamma_prior(shape, rate, size):
        return rng.gamma(shape, 1 / rate, size)

    gamma, fraction = _draw(gamma, gamma_prior, n), _draw(fraction, rng.beta, n)
    alpha = None if alpha is None else _draw(alpha, gamma_prior, (n, 1))
    presence = _draw(presence, rng.beta, (n, groups.max() + 1))
    atoms, rest, live, atom = np.full((n, groups.size), -1), np.ones((n, 1)), np.arange(n), 0
    while live.size:
        sticks = share = (fraction[live] * rng.beta(1, gamma[live]))[:, None]
        if alpha is not None:
            total = np.maximum(alpha[live] * rest[live], 1e-100)
            shape = presence[live].shape
            sticks = rng.beta(total * share + 1e-200, total * (1 - share) + 1e-200, shape)
            sticks = (sticks * (rng.random(shape) < presence[live]))[:, groups]
        stops = (rng.random((live.size, groups.size)) < sticks) & (atoms[live] < 0)
        atoms[live] = np.where(stops, atom, atoms[live])
        rest[live] *= 1 - share
        live, atom = live[(atoms[live] < 0).any(axis=1)], atom + 1
    return atoms


def _code(labels):
    first, second = np.triu_indices(labels.shape[1], 1)
    return (labels[:, first] == labels[:, second]) @ 2 ** np.arange(first.size)


@functools.cache
def log_prior(groups, **hypers):
    """In the order of `exact.partitions`."""
    atoms = simulate_atoms(np.array(groups), np.random.default_rng(0), N_SIMULATIONS, **hypers)
    codes = _code(exact.partitions(len(groups)))
    counts = np.bincount(_code(atoms), minlength=codes.max() + 1)[codes]
    return np.log(np.maximum(counts, 1e-9) / N_SIMULATIONS)
