"""Slice steps for the auxiliary variables and the hyperparameters, given the partition."""

import math

from numpy.random import Generator

from skbnp._engines.hyper import SLICE_WIDTH, log_beta_prior, log_gamma_prior, slice_step
from skbnp._engines.mcmc.poisson_kingman.prior import Prior
from skbnp._engines.mcmc.poisson_kingman.urn import (
    ANGLE,
    LOG_G,
    SIGMA,
    TAU,
    THETA,
    Urn,
    forget_weights,
    log_auxiliary_density,
    log_total_mass,
    set_total_mass,
)
from skbnp._jit import Ints, jit
from skbnp._numerics.special import log_gamma
from skbnp._stable.tilting import TABULATED, log_normaliser, log_weight

_LEAST_SIGMA = 1e-8  # a learned σ keeps about this far from 0 and 1, where its terms degenerate


@jit
def update_urn(urn: Urn, prior: Prior, sizes: Ints, slots: Ints, rng: Generator) -> None:
    """Update each value that is not fixed, leaving its conditional given the partition invariant.

    A gentle tilting leaves G nearly independent of the rest, and a sharp one pins T instead. So
    each value that ties the two together moves twice: once at fixed G and once at fixed T.
    """
    learned = (prior.sigma.learned, prior.theta.learned, prior.tau.learned)
    changed = False
    for index in range(urn.values.size):
        if not (learned[index] if index <= TAU else prior.auxiliary):
            continue
        twice = prior.auxiliary and (index == SIGMA or index > LOG_G)
        for repeat in range(1 + twice):
            log_t = log_total_mass(urn) if repeat == 1 else math.nan
            args = (index, log_t, urn, prior, sizes, slots)
            x = slice_step(_log_conditional, _coordinate(urn, index), SLICE_WIDTH, args, rng)
            _move_to(urn, index, x, log_t)
        changed = True
    if changed:
        forget_weights(urn)


@jit
def _coordinate(urn: Urn, index: int) -> float:
    value = urn.values[index]
    if index == SIGMA:
        return math.log(value / (1.0 - value))
    return math.log(value) if index <= TAU else value


@jit
def _move_to(urn: Urn, index: int, x: float, log_t: float) -> None:
    """Set a value from its coordinate, and, unless `log_t` is NaN, G so that T stays."""
    if index == SIGMA:
        urn.values[index] = 1.0 / (1.0 + math.exp(-x))
    else:
        urn.values[index] = math.exp(x) if index <= TAU else x
    if not math.isnan(log_t):
        set_total_mass(urn, log_t)


@jit
def _log_prior(prior: Prior, index: int, x: float) -> float:
    if index == SIGMA:
        least = prior.tilting.log_normalisers.knots[0]
        least = least if prior.tilting.family == TABULATED else _LEAST_SIGMA
        return log_beta_prior(prior.sigma, x) if abs(x) < -math.log(least) else -math.inf
    if index <= TAU:
        return log_gamma_prior(prior.theta if index == THETA else prior.tau, x)
    return 0.0 if index != ANGLE or 0.0 < x < math.pi else -math.inf


@jit
def _log_conditional(
    x: float, index: int, log_t: float, urn: Urn, prior: Prior, sizes: Ints, slots: Ints
) -> float:
    total = _log_prior(prior, index, x)
    if total == -math.inf:
        return total
    _move_to(urn, index, x, log_t)
    sigma, theta, tau = urn.values[SIGMA], urn.values[THETA], urn.values[TAU]
    if prior.auxiliary:
        total += log_auxiliary_density(urn, prior, slots.size)
    else:
        total += log_weight(prior.tilting, sigma, theta, tau, urn.n_rows, slots.size)
    if index <= TAU:
        total -= log_normaliser(prior.tilting, sigma, theta, tau)
    if index == SIGMA:
        total -= slots.size * log_gamma(1.0 - sigma)
        for slot in slots:
            total += log_gamma(sizes[slot] - sigma)
        if not math.isnan(log_t):
            total += x  # the Jacobian of log G in log T is σ / (1 - σ)
    return total
