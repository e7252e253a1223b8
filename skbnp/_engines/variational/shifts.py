"""The groups' shifts under q. `_kernels/gaussian/shift_prior.py` has the model.

A *site* is a group as the shifts know it, even where the weights pool all groups. A *pair* is an
atom and a site. Given μ, Σ and the offset, q(δ) is exact, so a pair's mean is one observation of
μ + o, of weight n / (1 + s n). Each feature of each offset has a Gaussian factor of its own. The
variances s and t are set to their best values, and their hyperprior is a penalty.

Arrays by pair are (atoms, sites, 1 + features): a number, and then a vector.
"""

import math

import numpy as np

from skbnp._engines.variational.responsibilities import Densities
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.shift_prior import ShiftPrior
from skbnp._kernels.product import KernelPrior

_FIRST_DOUBT = 1e-8  # starting offsets are taken at their word, so that they blur no atom
_STEPS = np.exp([0.0, 0.01, -0.01, 0.06, -0.06, 0.4, -0.4])  # tried on s; staying put comes first
_NEWTON_STEPS = 3
_USED = 1e-6


class ShiftFactors(ShiftPrior):
    """The prior, with q(o): `offsets` are its means, and `doubts` its variances."""

    doubts: Floats  # (sites, features)


def _with_doubts(prior: ShiftPrior, doubts: Floats) -> ShiftFactors:
    factors = ShiftFactors(*prior)
    factors.doubts = doubts
    return factors


def _doubts(prior: ShiftPrior) -> Floats:
    if isinstance(prior, ShiftFactors):
        return prior.doubts
    return np.full(prior.offsets.shape, _FIRST_DOUBT)


def scatters(vectors: Floats, weights: Floats, width: int) -> Floats:
    """Each atom's weighted sum of its pairs' outer products, or of their squares."""
    if width == 1:
        return (weights[:, None] @ vectors**2).transpose(0, 2, 1)
    return (vectors * weights[:, :, None]).transpose(0, 2, 1) @ vectors


def pool_pairs(first: Floats, second: Floats, width: int) -> tuple[Floats, Floats]:
    """The sizes and means of two sets of rows together, and the scatter that this adds."""
    pooled, gaps = first.copy(), second[:, :, 1:] - first[:, :, 1:]
    pooled[:, :, 0] += second[:, :, 0]
    shares = second[:, :, 0] / np.maximum(pooled[:, :, 0], 1e-300)
    pooled[:, :, 1:] += shares[:, :, None] * gaps
    return pooled, scatters(gaps, first[:, :, 0] * shares, width)


def centre_pairs(sums: Floats, densities: Densities) -> Floats:
    """Turn a pass's sums into the pairs' sizes and means. Return the scatter between the pairs."""
    sizes, means = sums[:, :, 0], sums[:, :, 1:]
    overall = means.sum(axis=1) / np.maximum(sizes.sum(axis=1), 1e-300)[:, None]
    means /= np.maximum(sizes, 1e-300)[:, :, None]
    between = scatters(means - overall[:, None], sizes, densities.whitener.shape[2])
    means += densities.centre[:, None] + densities.shifts[:, :, 1:]
    return between


def observations(
    pairs: Floats, prior: ShiftPrior, width: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """What each atom's pairs tell of μ: a weight, a mean and a scatter; and their log evidence."""
    stretch = 1 + prior.variance[0] * pairs[:, :, 0]
    weights, points = pairs[:, :, 0] / stretch, pairs[:, :, 1:] - prior.offsets
    total, n_features = weights.sum(axis=1), points.shape[2]
    mean = (weights[:, None] @ points)[:, 0] / np.maximum(total, 1e-300)[:, None]
    scatter = scatters(points - mean[:, None], weights, width)
    diagonal = np.arange(n_features)
    scatter[:, diagonal, diagonal * (width > 1)] += weights @ _doubts(prior)
    return total, mean, scatter, -0.5 * n_features * np.log(stretch).sum(axis=1)


def expected_shifts(
    pairs: Floats, prior: ShiftPrior, densities: Densities, mean_precision: Floats
) -> Floats:
    """How each atom's peak and centre differ in each site, as `Densities.shifts` has them."""
    variance, n_features = prior.variance[0], prior.offsets.shape[1]
    left = 1 / (1 + variance * pairs[:, :, 0])  # the share of δ that the pair's rows leave open
    shifts = pairs * (1 - left)[:, :, None]
    shifts[:, :, 1:] += left[:, :, None] * prior.offsets
    shifts[:, :, 1:] -= (1 - left)[:, :, None] * densities.centre[:, None]
    doubt = left * variance + (left**2 - 1) / mean_precision[:, None]
    of_offsets = (densities.whitener**2).sum(axis=1 + (densities.whitener.shape[2] == 1))
    shifts[:, :, 0] = -0.5 * n_features * doubt - left**2 * (of_offsets @ _doubts(prior).T)
    return shifts


def shift_terms(prior: ShiftPrior) -> float:
    """The bound's terms beside the atoms': the hyperprior, less the divergence of q(o)."""
    if not prior.offsets.size:
        return 0.0
    shares = _doubts(prior) / prior.offset_variances
    divergence = (shares + prior.offsets**2 / prior.offset_variances - 1 - np.log(shares)).sum()
    distance = (np.log(prior.offset_variances / prior.offset_variance_median) ** 2).sum()
    distance += math.log(prior.variance[0] / prior.variance_median) ** 2
    return float(-0.5 * (divergence + distance / prior.spread**2))


def learn_shifts(
    base: KernelPrior, pairs: Floats, densities: Densities, mean_precision: Floats
) -> ShiftPrior:
    """Raise the bound in q(o), s and t, given q(M) and q(μ, Σ). The atoms must then be refitted."""
    prior, used = base.shifts, pairs[:, :, 0].sum(axis=1) > _USED
    whitener, centre, pairs = densities.whitener[used], densities.centre[used], pairs[used]
    if whitener.shape[2] == 1:
        precisions = 2 * whitener**2
    else:
        precisions = 2 * whitener.transpose(0, 2, 1) @ whitener
    sizes, gaps = pairs[:, :, 0], pairs[:, :, 1:] - centre[:, None]
    weights = sizes / (1 + prior.variance[0] * sizes)
    offsets, doubts = _best_offsets(precisions, weights, gaps, prior.offset_variances)

    gaps -= offsets
    misfits = np.einsum("kjf,kjf->kj", _times(precisions, gaps), gaps)
    misfits += _diagonals(precisions) @ doubts.T + gaps.shape[2] / mean_precision[used, None]
    variance = _best_variance(prior, sizes[sizes > 0], misfits[sizes > 0])

    # The rows cannot tell a step of all offsets that every μ takes back, so the priors choose it.
    weights = np.full((len(centre), 1), base.gaussian.mean_precision[0])
    gaps = (centre - base.gaussian.mean + offsets.mean(axis=0))[:, None]
    common = _best_offsets(precisions, weights, gaps, prior.offset_variances / len(offsets))[0]
    offsets += common - offsets.mean(axis=0)
    variances = _best_offset_variances(prior, (offsets**2 + doubts).sum(axis=0))
    learned = prior._replace(offsets=offsets, variance=variance, offset_variances=variances)
    return _with_doubts(learned, doubts)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return vectors * matrices[:, None, :, 0] if matrices.shape[2] == 1 else vectors @ matrices


def _diagonals(matrices: Floats) -> Floats:
    return matrices[:, :, 0] if matrices.shape[2] == 1 else matrices.diagonal(0, 1, 2)


def _best_offsets(
    precisions: Floats, weights: Floats, gaps: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """The means and variances of q(o), where each pair sees its site's offset as its gap."""
    pulls = np.einsum("kj,kjf->jf", weights, _times(precisions, gaps))
    doubts = 1 / (weights.T @ _diagonals(precisions) + 1 / variances)
    if precisions.shape[2] == 1:
        return pulls * doubts, doubts
    summed = (weights.T @ precisions.reshape(len(weights), -1)).reshape(-1, *precisions.shape[1:])
    return np.linalg.solve(summed + np.diag(1 / variances), pulls[:, :, None])[:, :, 0], doubts


def _best_variance(prior: ShiftPrior, sizes: Floats, misfits: Floats) -> Floats:
    """The best of a few values of s, given the pairs' expected squared distances from μ + o."""
    tried = prior.variance[0] * _STEPS
    stretch = 1 + tried[:, None] * sizes
    loss = prior.offsets.shape[1] * np.log(stretch).sum(axis=1) + (1 / stretch) @ (sizes * misfits)
    loss += (np.log(tried / prior.variance_median) / prior.spread) ** 2
    return tried[[loss.argmin()]]


def _best_offset_variances(prior: ShiftPrior, squares: Floats) -> Floats:
    """Newton's method in log t, from the best value without the hyperprior, which is near."""
    n_sites, middle = len(prior.offsets), math.log(prior.offset_variance_median)
    logs, stiffness = np.log(squares / n_sites), 2 / prior.spread**2
    for _ in range(_NEWTON_STEPS):
        ratio = squares * np.exp(-logs)
        logs += (ratio - n_sites - stiffness * (logs - middle)) / (ratio + stiffness)
    return np.exp(logs)


def move_to_sites(
    prior: ShiftPrior, pairs: Floats, old: Ints, new: Ints, starts: Floats
) -> tuple[ShiftPrior, Floats]:
    """The factors and the pairs of other sites. One that is new has its start, and no rows."""
    _, source, target = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    offsets, doubts = starts.copy(), np.full(starts.shape, _FIRST_DOUBT)
    moved = np.zeros((len(pairs), new.size, pairs.shape[2]))
    offsets[target], doubts[target] = prior.offsets[source], _doubts(prior)[source]
    moved[:, target] = pairs[:, source]
    return _with_doubts(prior._replace(offsets=offsets), doubts), moved
