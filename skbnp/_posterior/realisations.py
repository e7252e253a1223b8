"""Draws of the groups' whole distributions, for what the posterior mean cannot tell."""

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._input.scaling import Scaling
from skbnp._jit import Floats, Ints
from skbnp._posterior.components import StoredComponents, roots
from skbnp._posterior.density import LogDensity, LogProbability

_POINTS = 500  # from each group


def realise(draws: Draws, rng: Generator) -> Draws:
    """The same draws, with sampled weights and parameters: mixtures of plain Gaussians.

    The mass of the unseen clusters goes to one atom from the prior.
    """
    real = draws.mean_precision > 0
    drawn = StoredComponents.of(draws, real).sample_parameters(rng)
    fields = {name: getattr(draws, name).copy() for name in StoredComponents._fields}
    for name, array in fields.items():
        array[real] = getattr(drawn, name)
    return draws._replace(weights=draws.sampled_weights, **fields)


def marginal(draws: Draws, feature: int) -> Draws:
    """The draws of one feature's distribution."""
    real, width = draws.mean_precision > 0, draws.whitener.shape[3]
    whitener = np.zeros((*real.shape, 1, 1))
    whitener[real, 0, 0] = 1 / np.linalg.norm(roots(draws.whitener[real])[:, feature], axis=1)
    return draws._replace(
        location=draws.location[:, :, feature, None],
        whitener=whitener,
        degrees_of_freedom=draws.degrees_of_freedom - (width - 1) * real,
    )


def l1_by_sampling(
    components: StoredComponents, weights: Floats, scaling: Scaling, codes: Ints, rng: Generator
) -> float:
    """∫ |f - g| for two groups' weights, (2, K), as the mean of 2 |f - g| / (f + g) under both."""
    levels = (np.arange(_POINTS) + rng.random()) / _POINTS
    chosen = np.concatenate([np.searchsorted(row.cumsum() / row.sum(), levels) for row in weights])
    values = scaling.observe(components.take(chosen).sample_rows(rng), np.repeat(codes, _POINTS))
    density = LogProbability(components, 4) if scaling.counts else LogDensity(components)
    terms = np.array(
        [density(scaling.points(values, np.full(len(values), code))) for code in codes]
    )
    terms = np.exp(terms - terms.max(axis=(0, 1)))
    first, second = np.einsum("gk,gkn->gn", weights + 1e-300, terms)
    return float(2 * np.mean(abs(first - second) / (first + second)))
