"""The parts of the base measure that the user left open, set to the values that raise the bound.

Their hyperprior, the one that the samplers use, enters the bound as a penalty: its log density in
their logarithms, less its maximum. That keeps them finite when there are few clusters.
"""

import math

import numpy as np

from skbnp._engines.variational.atoms import Atoms, Moments
from skbnp._jit import Floats, compiled, jit
from skbnp._kernels.gaussian.base_measure import BaseMeasure, least_variance
from skbnp._kernels.gaussian.parameters import precision_entry
from skbnp._numerics.special import log_gamma
from skbnp._numerics.triangular import diagonal_entry, squared_distance

# The steps tried in the log of the excess degrees of freedom. Staying put comes first.
_STEPS = (0.0, 0.003, -0.003, 0.01, -0.01, 0.03, -0.03, 0.1, -0.1, 0.3, -0.3)
_USED = 1e-6  # rows; an atom with fewer is empty, and says nothing of the base measure


@compiled
def penalty(base: BaseMeasure) -> float:
    total, prior = _covariance_penalty(base), base.hyperprior
    if base.learn_mean_precision:
        total += _log_gamma_law(base.mean_precision[0], prior.precision_shape, prior.precision_rate)
    return total


@jit
def _log_gamma_law(value: float, shape: float, rate: float) -> float:
    ratio = value * rate / shape
    return shape * (math.log(ratio) - ratio + 1)


@jit
def _covariance_penalty(base: BaseMeasure) -> float:
    total, prior, freedom = 0.0, base.hyperprior, base.degrees_of_freedom[0]
    for feature in range(base.mean.size if base.learn_scale else 0):
        variance = diagonal_entry(base.scale, feature) / freedom
        total += _log_gamma_law(variance, prior.variance_shape, prior.variance_rate)
    if base.learn_degrees_of_freedom:
        excess = freedom - base.scale.shape[1] - 1
        total -= 0.5 * (math.log(excess / prior.excess_median) / prior.excess_spread) ** 2
    return total


def learn_base(base: BaseMeasure, moments: Moments, atoms: Atoms) -> BaseMeasure:
    """Raise the bound given the used atoms' q. The empty atoms' q follows the base measure."""
    if not (base.learn_mean_precision or base.learn_scale or base.learn_degrees_of_freedom):
        return base
    learned = base._replace(
        scale=base.scale.copy(),
        mean_precision=base.mean_precision.copy(),
        degrees_of_freedom=base.degrees_of_freedom.copy(),
    )
    _learn_base(learned, moments.size, atoms, *np.zeros((2, base.mean.size)))
    return learned


@compiled
def _learn_base(
    base: BaseMeasure, sizes: Floats, atoms: Atoms, precisions: Floats, work: Floats
) -> None:
    """Sum over the atoms E[Σ⁻¹ / 2]'s diagonal, E[log |Σ⁻¹ / 2|] and E[|μ - m|² / 2Σ]."""
    n_features, n_used, log_dets, distances = base.mean.size, 0, 0.0, 0.0
    for atom in range(sizes.size):
        if sizes[atom] > _USED:
            spread = n_features / atoms.mean_precision[atom]
            n_used += 1
            log_dets += 2 * atoms.densities.peak[atom] + n_features * math.log(math.pi) + spread
            whitener, centre = atoms.densities.whitener[atom], atoms.densities.centre[atom]
            distances += 0.5 * spread + squared_distance(whitener, centre, base.mean, work)
            for feature in range(n_features):
                precisions[feature] += precision_entry(whitener, feature)
    if base.learn_mean_precision:
        shape = base.hyperprior.precision_shape + 0.5 * n_features * n_used
        base.mean_precision[0] = shape / (base.hyperprior.precision_rate + distances)
    _learn_covariance_prior(base, n_used, precisions, log_dets, atoms.prior_log_det[0])


@jit
def _learn_covariance_prior(
    base: BaseMeasure, n_used: int, precisions: Floats, log_dets: float, log_scale: float
) -> None:
    """ν and Ψ move together, as only their ratio is well determined."""
    n_features, width = base.scale.shape
    before = best = base.degrees_of_freedom[0]
    highest = -math.inf
    for step in _STEPS:
        if base.learn_degrees_of_freedom:
            freedom = width + 1 + (before - width - 1) * math.exp(step)
            gain = _adopt_freedom(base, freedom, n_used, precisions, log_scale)
            gain += 0.5 * freedom * log_dets + _covariance_penalty(base)
            for shift in range(width):
                gain -= n_used * n_features / width * log_gamma(0.5 * (freedom - shift))
            if gain > highest:
                best, highest = freedom, gain
    _adopt_freedom(base, best, n_used, precisions, log_scale)


@jit
def _adopt_freedom(
    base: BaseMeasure, freedom: float, n_used: int, precisions: Floats, log_scale: float
) -> float:
    """Set ν, and a learned Ψ to its best given that. Return the bound's terms in Ψ."""
    prior, base.degrees_of_freedom[0] = base.hyperprior, freedom
    if not base.learn_scale:
        return 0.5 * freedom * n_used * log_scale
    total = 0.0
    for feature in range(precisions.size):
        rate = prior.variance_rate + freedom * precisions[feature]
        variance = (prior.variance_shape + 0.5 * n_used * freedom) / rate
        scale = freedom * max(variance, least_variance(base, feature))
        for column in range(base.scale.shape[1]):
            base.scale[feature, column] = scale * (column == min(feature, base.scale.shape[1] - 1))
        total += 0.5 * freedom * n_used * math.log(scale) - scale * precisions[feature]
    return total


def extrapolate(old: BaseMeasure, new: BaseMeasure, reach: float) -> BaseMeasure:
    """Go on from `new`, `reach` times as far as it is from `old`, in the logarithms."""
    further = new._replace(scale=new.scale.copy(), degrees_of_freedom=new.degrees_of_freedom.copy())
    _extrapolate(old, further, reach)
    return further


@compiled
def _extrapolate(old: BaseMeasure, base: BaseMeasure, reach: float) -> None:
    before, after = old.degrees_of_freedom[0], base.degrees_of_freedom[0]
    if base.learn_degrees_of_freedom:
        fewest = base.scale.shape[1] + 1
        base.degrees_of_freedom[0] = fewest + _further(before - fewest, after - fewest, reach)
    for feature in range(base.mean.size if base.learn_scale else 0):
        at = feature, min(feature, base.scale.shape[1] - 1)
        variance = _further(old.scale[at] / before, base.scale[at] / after, reach)
        base.scale[at] = base.degrees_of_freedom[0] * max(variance, least_variance(base, feature))


@jit
def _further(before: float, after: float, reach: float) -> float:
    return after * math.exp(min(max(reach * math.log(after / before), -3.0), 3.0))
