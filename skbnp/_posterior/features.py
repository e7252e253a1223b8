"""Components in the user's terms: each feature's moments, levels, samples and filled gaps."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.categorical.stored import path_proba
from skbnp._kernels.gaussian.conditioning import Conditioned
from skbnp._kernels.rates import stored as rates
from skbnp._kernels.rows import Rows
from skbnp._kernels.stored import LogLikelihood, StoredComponents
from skbnp._posterior.mixing import choose, weighted_moments

_FAR = 30.0  # standard deviations, which stand in for a side with no bound


class FeatureMoments(NamedTuple):
    """Of M components, in the data's units. Text has NaN."""

    means: Floats  # (M, features)
    variances: Floats  # (M, features)
    block: Floats  # the Gaussian features' covariances, (M, d, width); its diagonal is not read
    gaussian: Ints  # those features

    def matrices(self, diagonal: bool) -> Floats:
        """Covariances as `covariances_` has them: (M, features, features) or (M, features)."""
        if diagonal:
            return self.variances.copy()
        every = np.arange(self.means.shape[1])
        matrices = 0.0 * self.means[:, :, None] * self.means[:, None, :]  # text spreads its NaN
        matrices[:, self.gaussian[:, None], self.gaussian] = self.block
        matrices[:, every, every] = self.variances
        return matrices

    def averaged(self, weights: Floats) -> "FeatureMoments":
        """Each field's mean under each row of weights, (C, M), which sums to 1."""
        means, variances, block = (np.tensordot(weights, each, 1) for each in self[:3])
        return FeatureMoments(means, variances, block, self.gaussian)

    def mix(self, weights: Floats, diagonal: bool) -> tuple[Floats, Floats]:
        """The means and the `matrices` of the mixtures with these weights, (C, M)."""
        weights = weights / weights.sum(axis=1, keepdims=True)
        means, between = weighted_moments(
            self.means, weights, 1 if diagonal else self.means.shape[1]
        )
        within = self.averaged(weights).matrices(diagonal)
        return means, within + between.reshape(within.shape)


def level_proba(encoding: Encoding, components: StoredComponents, feature: int) -> Floats:
    """The probabilities of a feature's levels, (M, levels)."""
    return path_proba(components.levels, encoding.levels.paths[feature])


def feature_moments(encoding: Encoding, components: StoredComponents) -> FeatureMoments:
    """For counts of the kind "count", and beyond a continuous bound, those of the latent value."""
    scaling, gaussian = encoding.scaling, encoding.gaussian
    means = np.tile(encoding.constants, (len(components.levels), 1))
    variances, block = 0.0 * means, components.gaussian.mean_covariances()
    is_full = block.shape[2] > 1
    block = block * scaling.scale[:, None] * (scaling.scale if is_full else scaling.scale[:, None])
    means[:, gaussian] = scaling.restore(components.gaussian.location)
    variances[:, gaussian] = np.diagonal(block, 0, 1, 2) if is_full else block[:, :, 0]

    slopes = np.ones((len(means), gaussian.size))  # of each recorded value on its latent one
    for at, feature in enumerate(gaussian):
        mean, variance = means[:, feature], variances[:, feature]
        if np.isnan(scaling.origin[at]):  # off a grid, the interval only blurs an exact value
            variance += scaling.step[at] ** 2 / 12
        if scaling.step[at] > 0 and np.isfinite([scaling.low[at], scaling.high[at]]).any():
            # A rating has no values beyond its scale.
            mean[:], variance[:], slopes[:, at] = _clipped(
                mean, variance, scaling.low[at], scaling.high[at]
            )
        if heaps := scaling.heaps[at]:
            proba = level_proba(encoding, components, feature)
            places = np.column_stack([mean, np.tile(heaps, (len(mean), 1))])
            mean[:], between = _discrete_moments(proba, places)
            variance[:] = proba[:, 0] * variance + between
            slopes[:, at] *= proba[:, 0]
    if is_full:
        block *= slopes[:, :, None] * slopes[:, None, :]

    for feature, column in enumerate(encoding.columns):
        if column.levels is not None:
            means[:, feature] = variances[:, feature] = np.nan
        if column.numbers is not None and feature in encoding.levels.paths:
            proba = level_proba(encoding, components, feature)
            means[:, feature], variances[:, feature] = _discrete_moments(proba, column.numbers)
    unit, (mean, variance) = scaling.group_scale[-1], rates.moments(components.rates)
    means[:, encoding.rated], variances[:, encoding.rated] = mean / unit, variance / unit**2
    return FeatureMoments(means, variances, block, gaussian)


def _discrete_moments(proba: Floats, places: Floats) -> tuple[Floats, Floats]:
    mean = (proba * places).sum(axis=1)
    return mean, (proba * (places - mean[:, None]) ** 2).sum(axis=1)


def _clipped(mean: Floats, variance: Floats, low: float, high: float) -> tuple[Floats, ...]:
    """A normal clipped to the bounds: its mean, its variance, and its chance of lying within."""
    deviation = np.sqrt(variance)
    a, b = (np.clip((end - mean) / deviation, -_FAR, _FAR) for end in (low, high))
    below, above = ndtr(a), ndtr(-b)
    at_a, at_b = (np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi) for z in (a, b))
    first = a * below + b * above + at_a - at_b
    second = a**2 * below + b**2 * above + (1 - below - above) + a * at_a - b * at_b
    spread = variance * np.maximum(second - first**2, 0.0)
    return np.clip(mean + deviation * first, low, high), spread, 1 - below - above


def sample_values(
    encoding: Encoding, components: StoredComponents, codes: Ints, rng: Generator
) -> Floats:
    """A row from each component's predictive, in each one's group, as a `Table` has its values."""
    values = np.tile(encoding.constants, (codes.size, 1))
    latent = components.gaussian.sample_rows(rng)
    values[:, encoding.gaussian] = encoding.scaling.observe(latent, codes)
    for feature in encoding.levels.paths:
        levels = choose(level_proba(encoding, components, feature), rng)
        if heaps := encoding.heaps(feature):
            values[levels > 0, feature] = np.array(heaps)[levels[levels > 0] - 1]
        else:
            values[:, feature] = levels
    if encoding.rated.size:
        exposure = encoding.exposure(codes)
        values[:, encoding.rated] = rates.sample_counts(components.rates, exposure, rng)
    return values


def expected_values(
    encoding: Encoding, likelihood: LogLikelihood, rows: Rows, chances: Floats
) -> Floats:
    """What each cell would hold were it a gap: its predictive mean, or its likeliest level.

    `chances` are each row's probabilities of the components, (M, n).
    """
    components, scaling = likelihood.components, encoding.scaling
    values = np.tile(encoding.constants, (rows.group.size, 1))
    if encoding.gaussian.size:
        latent = likelihood.method(Conditioned).expected_cells(*rows.ends())
        # Rounding up adds half a count.
        means = scaling.restore(latent) * scaling.stretch(rows.group) + 0.5 * scaling.counted
        means = np.clip(means, np.where(scaling.counted, 0.0, scaling.low), scaling.high)
    for at, feature in enumerate(encoding.gaussian):
        own = means[:, :, at]
        if heaps := scaling.heaps[at]:
            proba = level_proba(encoding, components, feature)
            own = proba[:, :1] * own + (proba[:, 1:] @ heaps)[:, None]
        values[:, feature] = (chances * own).sum(axis=0)
    for feature in encoding.levels.paths.keys() - set(encoding.gaussian):
        values[:, feature] = (chances.T @ level_proba(encoding, components, feature)).argmax(axis=1)
    means = chances.T @ rates.moments(components.rates)[0]
    values[:, encoding.rated] = means * encoding.exposure(rows.group)[:, None]
    return values
