"""q(the atoms' parameters), for all atoms at once and fractional counts.

A matrix is (features, features) for full covariances, and (features, 1) for diagonal ones.
"""

import math
from typing import NamedTuple

import numpy as np

from skbnp._engines.variational import shifts
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.turns import overlap
from skbnp._jit import Floats, compiled, inline, jit
from skbnp._kernels import expected
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.gaussian.parameters import precision_entry
from skbnp._kernels.gaussian.statistics import log_marginal
from skbnp._kernels.product import KernelPrior
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import digamma
from skbnp._numerics.triangular import copy_matrix
from skbnp._numerics.whitening import allocate_tableau, whiten

# An atom far out is a needle. It is kept thicker than the rounding error of its rows' distances.
_RIDGE = 1e-13


@by_reference
class Moments(NamedTuple):
    """Each atom's rows, weighted by their responsibilities."""

    size: Floats  # (atoms,)
    mean: Floats  # (atoms, features)
    scatter: Floats  # (atoms, matrix), about the mean; the latent values' spread is in it
    tallies: Floats  # (atoms, tallies), as `_kernels/expected.py` defines them
    #: With shifts, the size and mean in each site, (atoms, sites, 1 + features). The scatter is
    #: then that within the sites, and `mean` is not used.
    pairs: Floats = np.zeros((0, 0, 1))

    def take(self, atoms: np.ndarray) -> "Moments":
        return Moments(*(array[atoms] if len(array) else array for array in self))

    def times(self, factor: float | Floats) -> "Moments":
        """The moments of the same rows, with each atom's responsibilities scaled."""
        column = np.reshape(factor, (-1, 1))
        scatter = self.scatter * column[:, None]
        pairs = self.pairs
        if pairs.size:
            pairs = pairs.copy()
            pairs[:, :, 0] *= column
        return Moments(self.size * factor, self.mean, scatter, self.tallies * column, pairs)

    def pool(self, other: "Moments") -> "Moments":
        count = self.size + other.size
        share = other.size / np.maximum(count, 1e-300)
        gap = other.mean - self.mean
        if self.pairs.size:
            pairs, between = shifts.pool_pairs(self.pairs, other.pairs, self.scatter.shape[2])
        else:
            pairs, between = self.pairs, outer(gap, self.size * share, self.scatter.shape[2])
        scatter = self.scatter + other.scatter + between
        return Moments(
            count, self.mean + share[:, None] * gap, scatter, self.tallies + other.tallies, pairs
        )


@by_reference
class Atoms(NamedTuple):
    """Each atom's posterior: normal-inverse-Wishart, and conjugate in the other families."""

    mean_precision: Floats
    degrees_of_freedom: Floats
    densities: Densities
    log_evidence: Floats  # each atom's term of the bound
    prior_log_det: Floats  # of the base measure's Ψ, (1,)


def divergences(moments: Moments, densities: Densities) -> Floats:
    """How badly each atom fits each one's mean row, up to a constant a row: (rows, atoms)."""
    peak, centre, whitener, slopes = densities[:4]
    gaps = centre.T - centre[:, :, None]
    white = whitener * gaps if whitener.shape[2] == 1 else whitener @ gaps
    distances = (white**2).sum(axis=1).T
    return distances - peak - moments.tallies / moments.size[:, None] @ slopes.T


def outer(vectors: Floats, weights: Floats, width: int) -> Floats:
    """Each weight times its vector's outer product, or its squares if matrices are 1 wide."""
    columns = vectors[:, :, None]
    return weights[:, None, None] * columns * (columns if width == 1 else vectors[:, None, :])


def fit_atoms(moments: Moments, base: KernelPrior) -> Atoms:
    if not moments.pairs.size:
        return _fit_weighted(moments, moments.size, base)
    pairs = moments.pairs
    weights, mean, scatter, log_evidence = shifts.observations(pairs, moments.scatter, base.shifts)
    atoms = _fit_weighted(moments._replace(mean=mean, scatter=scatter), weights, base)
    # `log_marginal` takes each row for a whole observation of μ.
    unshifted = base.gaussian.mean_precision[0] + moments.size
    log_evidence += 0.5 * mean.shape[1] * np.log(unshifted / atoms.mean_precision)
    moved = shifts.expected_shifts(pairs, base.shifts, atoms.densities, atoms.mean_precision)
    return atoms._replace(
        densities=atoms.densities._replace(shifts=moved),
        log_evidence=atoms.log_evidence + log_evidence,
    )


def _fit_weighted(moments: Moments, weights: Floats, base: KernelPrior) -> Atoms:
    """The weights say how many unshifted rows would tell as much of each μ."""
    precision, freedom, peak, log_evidence = np.empty((4, len(moments.size)))
    centre, slopes = np.empty(moments.mean.shape), np.empty(moments.tallies.shape)
    densities = Densities(peak, centre, np.zeros(moments.scatter.shape), slopes)
    atoms, gaussian = Atoms(precision, freedom, densities, log_evidence, np.empty(1)), base.gaussian
    overlap(
        _fit_atoms,
        moments,
        weights,
        gaussian,
        atoms,
        np.empty(gaussian.scale.shape),
        np.zeros(gaussian.mean.size),
        allocate_tableau(*gaussian.scale.shape),
    )
    expected.add_fits(base, moments.tallies, slopes, log_evidence)
    return atoms


@compiled
def _fit_atoms(
    moments: Moments,
    weights: Floats,
    base: BaseMeasure,
    atoms: Atoms,
    prior_whitener: Floats,
    work: Floats,
    tableau: Floats,
) -> None:
    copy_matrix(base.scale, prior_whitener)
    atoms.prior_log_det[0] = whiten(prior_whitener, work, tableau)
    densities, first_empty = atoms.densities, -1
    for atom in range(moments.size.size):
        size, whitener = moments.size[atom], densities.whitener[atom]
        weight = weights[atom]
        precision, freedom = base.mean_precision[0] + weight, base.degrees_of_freedom[0] + size
        atoms.mean_precision[atom], atoms.degrees_of_freedom[atom] = precision, freedom
        for i in range(work.size):
            gap = moments.mean[atom, i] - base.mean[i]
            densities.centre[atom, i] = base.mean[i] + weight / precision * gap
            work[i] = math.sqrt(base.mean_precision[0] * weight / precision) * gap
        if size > 0.0:
            _add_scatter(base.scale, moments.scatter[atom], work, whitener)
            log_det = whiten(whitener, work, tableau)
        elif first_empty < 0:
            log_det, first_empty = atoms.prior_log_det[0], atom
            copy_matrix(prior_whitener, whitener)
        else:  # the empty atoms are all alike, and may be most
            copy_matrix(densities.whitener[first_empty], whitener)
            for i in range(work.size):
                densities.slopes[atom, i] = densities.slopes[first_empty, i]
            densities.peak[atom] = densities.peak[first_empty]
            atoms.log_evidence[atom] = atoms.log_evidence[first_empty]
            continue
        root = math.sqrt(0.5 * freedom)
        for i in range(work.size):
            for j in range(min(i + 1, whitener.shape[1])):
                whitener[i, j] *= root
        for i in range(work.size):
            densities.slopes[atom, i] = -precision_entry(whitener, i)  # of the rounding
        densities.peak[atom] = _peak(base, precision, freedom, log_det)
        atoms.log_evidence[atom] = log_marginal(base, size, log_det, atoms.prior_log_det[0])


@inline
def _add_scatter(scale: Floats, scatter: Floats, gaps: Floats, total: Floats) -> None:
    for i in range(len(total)):
        for j in range(min(i + 1, total.shape[1])):
            total[i, j] = scale[i, j] + scatter[i, j]
        if total.shape[1] > 1:
            total[i, i] += _RIDGE * (scatter[i, i] + gaps[i] * gaps[i])


@jit
def _peak(base: BaseMeasure, precision: float, freedom: float, log_det: float) -> float:
    """The expected log density at the centre. A diagonal Σ is one inverse Wishart a feature."""
    n_features, width = base.scale.shape
    total = -log_det - n_features * (math.log(math.pi) + 1.0 / precision)
    for shift in range(width):
        total += n_features / width * digamma(0.5 * (freedom - shift))
    return 0.5 * total
