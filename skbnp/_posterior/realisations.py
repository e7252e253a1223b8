"""Draws of the groups' whole distributions, for what the posterior mean cannot tell."""

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored import roots
from skbnp._kernels.stored import LogLikelihood, StoredComponents
from skbnp._posterior.features import sample_values

_POINTS = 500  # from each group
_PATHS = 4  # for counts with full covariance


def realise(draws: Draws, encoding: Encoding, rng: Generator) -> Draws:
    """The same draws, with sampled weights and parameters: plain finite mixtures.

    The mass of the unseen clusters goes to one atom from the prior.
    """
    real = draws.real
    drawn = StoredComponents.of(draws, real).sample_parameters(encoding.levels.start, rng).fields()
    fields = {name: getattr(draws, name).copy() for name in drawn}
    for name, array in fields.items():
        array[real] = drawn[name]
    return draws._replace(weights=draws.sampled_weights, **fields)


def marginal(draws: Draws, encoding: Encoding, feature: int) -> Draws:
    """The draws of one feature's distribution, to go with `encoding.only(feature)`."""
    real, width, own = draws.real, draws.whitener.shape[3], encoding.gaussian == feature
    whitener = np.zeros((*real.shape, own.sum(), 1))
    whitener[real] = 1 / np.linalg.norm(roots(draws.whitener[real])[:, own], axis=2, keepdims=True)
    return draws._replace(
        location=draws.location[:, :, own],
        whitener=whitener,
        degrees_of_freedom=draws.degrees_of_freedom - (width - 1) * real,
        levels=draws.levels if feature in encoding.levels.paths else draws.levels[:, :, :0],
        rates=draws.rates[:, :, encoding.rated == feature],
    )


def l1_by_sampling(
    components: StoredComponents, weights: Floats, encoding: Encoding, codes: Ints, rng: Generator
) -> float:
    """∫ |f - g| for two groups' weights, (2, K), as the mean of 2 |f - g| / (f + g) under both."""
    levels = (np.arange(_POINTS) + rng.random()) / _POINTS
    chosen = np.concatenate([np.searchsorted(row.cumsum() / row.sum(), levels) for row in weights])
    values = sample_values(encoding, components.take(chosen), np.repeat(codes, _POINTS), rng)
    likelihood = LogLikelihood(components, _PATHS * encoding.scaling.all_counts)
    rows = [encoding.rows(values, np.full(len(values), code)) for code in codes]
    is_scaled = np.ptp(encoding.scaling.group_scale[codes]) > 0
    terms = np.array(list(map(likelihood, rows)) if is_scaled else [likelihood(rows[0])] * 2)
    terms = np.exp(terms - terms.max(axis=(0, 1)))
    first, second = np.einsum("gk,gkn->gn", weights + 1e-300, terms)
    return float(2 * np.mean(abs(first - second) / (first + second)))
