"""The groups' shifts under q. `_kernels/gaussian/shift_prior.py` has the model.

A *site* is a group as the shifts know it, even where the weights pool all groups. A *pair* is an
atom and a site. Given μ, Σ and the offset, q(δ) is exact, so a pair's mean is one observation of
μ + o, of weight n / (1 + s n). Each feature of each offset has a Gaussian factor of its own. The
variances s and t are set to their best values, and their hyperprior is a penalty.

Arrays by pair are (atoms, sites, 1 + features): a number, and then a vector.
"""

import math

import numpy as np

from skbnp._engines.variational.tiles.densities import Densities
from skbnp._jit import Floats, Ints, compiled
from skbnp._kernels.gaussian.shift_prior import ShiftPrior
from skbnp._kernels.product import KernelPrior
from skbnp._numerics.triangular import add_outer

_FIRST_DOUBT = 1e-8  # starting offsets are taken at their word, so that they blur no atom
_STEPS = np.exp([0.0, 0.01, -0.01, 0.06, -0.06, 0.4, -0.4])  # tried on s; staying put comes first
_NEWTON_STEPS = 3  # for the offsets' variances, which start near their best
_USED = 1e-6  # rows; an atom with fewer is empty, and says nothing of the shifts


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


def _scatters(vectors: Floats, weights: Floats, width: int) -> Floats:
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
    return pooled, _scatters(gaps, first[:, :, 0] * shares, width)


@compiled
def add_pairs(sums: Floats, sites: Ints, totals: Floats) -> None:
    """Add a block's sums, which are for some of the sites."""
    for atom in range(len(sums)):
        for at, site in enumerate(sites):
            for i in range(sums.shape[2] if sums[atom, at, 0] > 0.0 else 0):
                totals[atom, site, i] += sums[atom, at, i]


@compiled
def centre_pairs(
    pairs: Floats, size: Floats, first: Floats, second: Floats, densities: Densities, gap: Floats
) -> None:
    """Turn a pass's sums into the pairs' means, and take the scatter between them from `second`."""
    for atom in range(size.size):
        for site in range(pairs.shape[1] if size[atom] > 0.0 else 0):
            pair = pairs[atom, site]
            if pair[0] > 0.0:
                for i in range(gap.size):
                    pair[1 + i] /= pair[0]
                    gap[i] = pair[1 + i] - first[atom, i] / size[atom]
                    pair[1 + i] += densities.centre[atom, i] + densities.shifts[atom, site, 1 + i]
                add_outer(second[atom], gap, -pair[0])


def observations(
    pairs: Floats, within: Floats, prior: ShiftPrior
) -> tuple[Floats, Floats, Floats, Floats]:
    """What each atom's rows tell of μ: a weight, a mean and a scatter; and δ's log evidence."""
    weight, log_evidence = np.zeros((2, len(pairs)))
    found = weight, np.zeros(within.shape[:2]), within.copy(), log_evidence
    _observe(
        pairs, prior.variance[0], prior.offsets, _doubts(prior), *found, np.empty(within.shape[1])
    )
    return found


@compiled
def _observe(
    pairs: Floats,
    variance: float,
    offsets: Floats,
    doubts: Floats,
    total: Floats,
    mean: Floats,
    scatter: Floats,
    log_evidence: Floats,
    gap: Floats,
) -> None:
    """Welford's update, pair by pair."""
    for atom in range(len(pairs)):
        for site in range(len(offsets)):
            size = pairs[atom, site, 0]
            if size > 0.0:
                weight, before = size / (1.0 + variance * size), total[atom]
                total[atom] += weight
                share = weight / total[atom]
                for i in range(gap.size):
                    gap[i] = pairs[atom, site, 1 + i] - offsets[site, i] - mean[atom, i]
                    mean[atom, i] += share * gap[i]
                    scatter[atom, i, min(i, scatter.shape[2] - 1)] += weight * doubts[site, i]
                add_outer(scatter[atom], gap, share * before)
                log_evidence[atom] -= 0.5 * gap.size * math.log1p(variance * size)


def expected_shifts(
    pairs: Floats, prior: ShiftPrior, densities: Densities, mean_precision: Floats
) -> Floats:
    """How each atom's peak and centre differ in each site, as `Densities.shifts` has them."""
    diagonals = (densities.whitener**2).sum(axis=1 + (densities.whitener.shape[2] == 1))
    shifts = np.empty(pairs.shape)
    _expect(
        pairs,
        prior.variance[0],
        prior.offsets,
        _doubts(prior),
        densities.centre,
        diagonals,
        mean_precision,
        shifts,
    )
    return shifts


@compiled
def _expect(
    pairs: Floats,
    variance: float,
    offsets: Floats,
    doubts: Floats,
    centre: Floats,
    diagonals: Floats,
    mean_precision: Floats,
    shifts: Floats,
) -> None:
    """The diagonals are those of E[Σ⁻¹ / 2]. A peak loses what is in doubt about μ + δ + o."""
    for atom in range(len(pairs)):
        of_mean = 1.0 / mean_precision[atom]
        for site in range(len(offsets)):
            left = 1.0 / (1.0 + variance * pairs[atom, site, 0])  # the share of δ that is open
            loss = 0.5 * centre.shape[1] * (left * variance + (left * left - 1.0) * of_mean)
            for i in range(centre.shape[1]):
                gap = pairs[atom, site, 1 + i] - centre[atom, i]
                shifts[atom, site, 1 + i] = left * offsets[site, i] + (1.0 - left) * gap
                loss += left * left * diagonals[atom, i] * doubts[site, i]
            shifts[atom, site, 0] = -loss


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
