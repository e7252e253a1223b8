"""The prior of the partition as the moves see it: V(n, k), whole or given auxiliary variables.

The paper's auxiliaries are the total mass T (as W), the share R of it on atoms that hold no row,
and Zolotarev's angle Z. They are held here as Z, the exponential variable of Zolotarev's
representation, G = A(Z) (R T)^(-σ / (1 - σ)), and the surplus σ (logit R + log n). With no tilting
these three are independent given the partition, and of moderate size for every σ and n.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.mcmc.poisson_kingman.prior import Prior
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_gamma, log_rising_once, log_shares
from skbnp._numerics.variates import log_beta_variate
from skbnp._stable.density import log_zolotarev
from skbnp._stable.tilting import TABULATED, log_tilt, log_weight

SIGMA, THETA, TAU, LOG_G, SURPLUS, ANGLE = range(6)
_START_GRID = np.sinh(np.linspace(-4.0, 4.0, 201))  # of σ log T: fine near 0, and reaching far
_MOST_TABULATED = 300  # further starts, from a tabulated tilting's own nodes
_CLUSTERS_FOR_EVERY_SPLIT = 20.0  # with fewer, the clusters are large and their splits dear
_LARGEST_LOG = 600.0  # a weight within this stays finite and positive when it is multiplied


@by_reference
class Urn(NamedTuple):
    """The hyperparameters and auxiliaries, and the weights computed since they last changed."""

    values: Floats  # indexed by SIGMA, ..., ANGLE
    memo: Floats  # log V(n + extra, k) at [extra, k], or NaN
    n_rows: int


def allocate_urn(n_rows: int, room: int) -> Urn:
    """Space for `room` clusters."""
    return Urn(np.zeros(6), np.full((3, room + 3), np.nan), n_rows)


def start_urn(urn: Urn, prior: Prior, n_clusters: int) -> None:
    """Start the auxiliaries at the likeliest of many total masses, since h may be 0 in places."""
    values, sigma = urn.values, prior.sigma.value
    values[:] = sigma, prior.theta.value, prior.tau.value, 0.0, 0.0, 1.0
    if not prior.auxiliary:
        return
    values[SURPLUS] = sigma * math.log(n_clusters * sigma)
    candidates = _START_GRID / sigma
    if prior.tilting.family == TABULATED:
        log_t, log_h = prior.tilting.log_h
        allowed = log_t[1:-1][np.isfinite(log_h[:-2] + log_h[1:-1] + log_h[2:])]
        candidates = np.append(candidates, allowed[:: 1 + allowed.size // _MOST_TABULATED])

    def score(log_t: float) -> float:
        set_total_mass(urn, log_t)
        return log_auxiliary_density(urn, prior, n_clusters)

    with np.errstate(over="ignore"):
        set_total_mass(urn, max(candidates, key=score))


@jit
def forget_weights(urn: Urn) -> None:
    """Call after any of the values has changed."""
    for extra in range(urn.memo.shape[0]):
        for k in range(urn.memo.shape[1]):
            urn.memo[extra, k] = math.nan


@jit
def _log_mass_shares(urn: Urn) -> tuple[float, float]:
    """log R and log(1 - R)."""
    return log_shares(urn.values[SURPLUS] / urn.values[SIGMA] - math.log(urn.n_rows))


@jit
def log_total_mass(urn: Urn) -> float:
    """log T."""
    sigma, angle = urn.values[SIGMA], urn.values[ANGLE]
    log_power = log_zolotarev(sigma, angle, math.sin(angle)) - (1.0 - sigma) * urn.values[LOG_G]
    return log_power / sigma - _log_mass_shares(urn)[0]


@jit
def set_total_mass(urn: Urn, log_t: float) -> None:
    """Set G so that T takes this value."""
    sigma = urn.values[SIGMA]
    urn.values[LOG_G] = 0.0
    urn.values[LOG_G] = (log_total_mass(urn) - log_t) * sigma / (1.0 - sigma)


@jit
def _log_auxiliary_weight(urn: Urn, log_t: float, k: int) -> float:
    """The factors of the paper's equation 6 that hold k: σ^k (T (1 - R))^(-kσ) / Γ(n - kσ)."""
    sigma = urn.values[SIGMA]
    log_occupied = log_t + _log_mass_shares(urn)[1]
    return k * (math.log(sigma) - sigma * log_occupied) - log_gamma(urn.n_rows - k * sigma)


@jit
def log_auxiliary_density(urn: Urn, prior: Prior, k: int) -> float:
    """The function of (log G, surplus, Z) that integrates to π V(n, k) E h(S)."""
    values, log_t = urn.values, log_total_mass(urn)
    total = log_tilt(prior.tilting, values[SIGMA], values[THETA], values[TAU], log_t)
    total += values[LOG_G] - np.exp(values[LOG_G])
    total += urn.n_rows * _log_mass_shares(urn)[1] - math.log(values[SIGMA])
    return total + _log_auxiliary_weight(urn, log_t, k)


@jit
def _log_v(urn: Urn, prior: Prior, extra: int, k: int) -> float:
    """log V(n + extra, k) up to a constant; or, with no extra rows, given the auxiliaries."""
    if math.isnan(urn.memo[extra, k]):
        sigma, theta, tau = urn.values[SIGMA], urn.values[THETA], urn.values[TAU]
        if prior.auxiliary:
            urn.memo[extra, k] = _log_auxiliary_weight(urn, log_total_mass(urn), k)
        else:
            urn.memo[extra, k] = log_weight(prior.tilting, sigma, theta, tau, urn.n_rows + extra, k)
    return urn.memo[extra, k]


@jit
def log_opening_odds(urn: Urn, prior: Prior, k: int) -> float:
    """log V(n, k + 1) / V(n, k), for 0 < k < n."""
    return _log_v(urn, prior, 0, k + 1) - _log_v(urn, prior, 0, k)


@inline
def opening_weight(urn: Urn, prior: Prior, k: int) -> float:
    """The weight of a new cluster for a row whose fellows fill k; the others weigh size - σ."""
    if not 0 < k < urn.n_rows:  # the only choice, or one that no row has
        return 1.0
    return math.exp(min(max(log_opening_odds(urn, prior, k), -_LARGEST_LOG), _LARGEST_LOG))


@inline
def split_rate(k: int) -> float:
    """The chance to try a split or merge among k clusters. A try costs about n / k rows' work."""
    return min(k / _CLUSTERS_FOR_EVERY_SPLIT, 1.0)


@jit
def log_split_prior(urn: Urn, prior: Prior, k: int, left: int, right: int) -> float:
    """The log ratio of priors for splitting one of k clusters into parts of these sizes."""
    sigma, smaller, larger = urn.values[SIGMA], min(left, right), max(left, right)
    total = log_opening_odds(urn, prior, k) + log_rising_once(1.0 - sigma, smaller - 1)
    return total - log_rising_once(larger - sigma, smaller)


@jit
def log_split_odds(urn: Urn, prior: Prior, k: int, left: int, right: int) -> float:
    """The same, times the ratio of the `split_rate`s."""
    return log_split_prior(urn, prior, k, left, right) + math.log(split_rate(k + 1) / split_rate(k))


@jit
def unseen_mass(urn: Urn, prior: Prior, k: int, rng: Generator) -> tuple[float, float]:
    """The conditional mean of R, and a draw of it.

    Without the auxiliaries, the draw is from the beta law with R's mean and variance. For the
    Pitman-Yor process that is R's own law.
    """
    if prior.auxiliary:
        share = math.exp(_log_mass_shares(urn)[0])
        return share, share
    here, opens = _log_v(urn, prior, 0, k), _log_v(urn, prior, 1, k + 1)
    joins = _log_v(urn, prior, 1, k)
    log_new, log_old = log_shares(opens - joins - math.log(urn.n_rows - k * urn.values[SIGMA]))
    # E R (1 - R) / (E R E (1 - R)) is s / (s + 1) for a beta law whose parameters sum to s.
    gap = opens + joins - here - _log_v(urn, prior, 2, k + 1)
    total = 1.0 / math.expm1(max(gap, 1e-12))
    new, old = math.exp(max(log_new, -_LARGEST_LOG)), math.exp(max(log_old, -_LARGEST_LOG))
    return new, math.exp(log_beta_variate(total * new, total * old, rng)[0])
