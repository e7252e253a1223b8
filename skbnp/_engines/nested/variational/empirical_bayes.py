"""The parts of the base measure that the user left open, set to the values that raise the bound.

Their hyperprior, the one that the samplers use, enters the bound as a penalty: its log density in
their logarithms, less its maximum. That keeps them finite when there are few clusters.
"""

import math

import numpy as np
from scipy.special import gammaln

from skbnp._engines.nested.variational.atoms import Atoms, Moments
from skbnp._jit import Floats
from skbnp._kernels.base_measure import BaseMeasure

# The steps tried in the log of the excess degrees of freedom. Staying put comes first.
_STEPS = np.exp([0.0, *np.outer([0.003, 0.01, 0.03, 0.1, 0.3], [1, -1]).ravel()])


def penalty(base: BaseMeasure) -> float:
    total, prior = 0.0, base.hyperprior
    if base.learn_mean_precision:
        total += _log_gamma(base.mean_precision, prior.precision_shape, prior.precision_rate)[0]
    if base.learn_scale or base.learn_degrees_of_freedom:
        total += _covariance_penalty(base, base.degrees_of_freedom, _diagonal(base.scale)[None])[0]
    return total


def _log_gamma(value: Floats, shape: float, rate: float) -> Floats:
    ratio = value * rate / shape
    return shape * (np.log(ratio) - ratio + 1)


def _covariance_penalty(base: BaseMeasure, freedoms: Floats, diagonals: Floats) -> Floats:
    total, prior = np.zeros(len(freedoms)), base.hyperprior
    if base.learn_scale:
        variances = diagonals / freedoms[:, None]
        total += _log_gamma(variances, prior.variance_shape, prior.variance_rate).sum(axis=1)
    if base.learn_degrees_of_freedom:
        excess = freedoms - base.scale.shape[1] - 1
        total -= 0.5 * (np.log(excess / prior.excess_median) / prior.excess_spread) ** 2
    return total


def _diagonal(matrix: Floats) -> Floats:
    return matrix[:, 0] if matrix.shape[1] == 1 else matrix.diagonal()


def _matrix(diagonal: Floats, width: int) -> Floats:
    return diagonal[:, None] if width == 1 else np.diag(diagonal)


def learn_base(base: BaseMeasure, moments: Moments, atoms: Atoms) -> BaseMeasure:
    """Raise the bound given the used atoms' q. The empty atoms' q follows the base measure."""
    used = moments.size > 1e-6
    if base.learn_mean_precision:
        base = _learn_mean_precision(base, atoms, used)
    if base.learn_scale or base.learn_degrees_of_freedom:
        base = _learn_covariance_prior(base, atoms, used)
    return base


def _learn_mean_precision(base: BaseMeasure, atoms: Atoms, used: np.ndarray) -> BaseMeasure:
    whitener, gap = atoms.densities.whitener[used], atoms.densities.centre[used] - base.mean
    white = whitener * gap[:, :, None] if whitener.shape[2] == 1 else whitener @ gap[:, :, None]
    half, prior = base.mean.size / 2, base.hyperprior
    rate = prior.precision_rate + (white**2).sum() + (half / atoms.mean_precision[used]).sum()
    return base._replace(mean_precision=np.array([prior.precision_shape + half * len(gap)]) / rate)


def _learn_covariance_prior(base: BaseMeasure, atoms: Atoms, used: np.ndarray) -> BaseMeasure:
    """ν and Ψ move together, as only their ratio is well determined."""
    (n_features, width), prior = base.scale.shape, base.hyperprior
    whitener, freedoms = atoms.densities.whitener[used], base.degrees_of_freedom
    if base.learn_degrees_of_freedom:
        freedoms = width + 1 + (freedoms - width - 1) * _STEPS
    # Sums over the atoms of E[Σ⁻¹ / 2], on the diagonal, and of E[log |Σ⁻¹ / 2|].
    precisions = (whitener**2).sum(axis=(0, 2 if width == 1 else 1))
    constants = n_features * (math.log(math.pi) + 1 / atoms.mean_precision[used])
    log_determinants = (2 * atoms.densities.peak[used] + constants).sum()

    column, n_used = freedoms[:, None], len(whitener)
    if base.learn_scale:
        rates = prior.variance_rate + column * precisions
        variances = (prior.variance_shape + n_used * column / 2) / rates
        diagonals = column * np.maximum(variances, prior.variance_floor)
        log_scale = np.log(diagonals).sum(axis=1)
    else:
        diagonals = _diagonal(base.scale)[None]
        log_scale = np.log(diagonals).sum() if width == 1 else np.linalg.slogdet(base.scale)[1]
    gains = freedoms / 2 * (n_used * log_scale + log_determinants) - diagonals @ precisions
    gains -= n_used * n_features // width * gammaln((column - np.arange(width)) / 2).sum(axis=1)
    best = np.argmax(gains + _covariance_penalty(base, freedoms, diagonals))
    if base.learn_scale:
        base = base._replace(scale=_matrix(diagonals[best], width))
    return base._replace(degrees_of_freedom=freedoms[[best]])


def extrapolate(old: BaseMeasure, new: BaseMeasure, reach: float) -> BaseMeasure:
    """Go on from `new`, `reach` times as far as it is from `old`, in the logarithms."""

    def further(before: Floats, after: Floats) -> Floats:
        return after * np.exp(np.clip(reach * np.log(after / before), -3, 3))

    width, freedom, scale = new.scale.shape[1], new.degrees_of_freedom, new.scale
    if new.learn_degrees_of_freedom:
        freedom = width + 1 + further(old.degrees_of_freedom - width - 1, freedom - width - 1)
    if new.learn_scale:
        variances = further(*(_diagonal(b.scale) / b.degrees_of_freedom for b in (old, new)))
        scale = _matrix(freedom * np.maximum(variances, new.hyperprior.variance_floor), width)
    return new._replace(scale=scale, degrees_of_freedom=freedom)
