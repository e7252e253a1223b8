"""Draws of the groups' whole distributions, for what the posterior mean cannot tell."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws, blank_shifts
from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored import roots
from skbnp._kernels.gaussian.stored_shifts import Shifts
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


def realise_groups(
    realised: Draws, codes: Ints, encoding: Encoding, rng: Generator
) -> Iterator[Draws]:
    """What `realise` gave, as each of these groups has it, with a draw of any shifts."""
    shifts, entropy = Shifts(realised), rng.integers(2**63) if realised.offsets.size else 0
    for code in codes:
        own = np.random.default_rng([int(entropy), int(code)])
        yield realise(shifts.seen_by(code), encoding, own) if shifts.n_groups else realised


def marginal(draws: Draws, encoding: Encoding, feature: int) -> Draws:
    """The draws of one feature's distribution, to go with `encoding.only(feature)`."""
    real, width, own = draws.real, draws.whitener.shape[3], encoding.gaussian == feature
    whitener = np.zeros((*real.shape, own.sum(), 1))
    whitener[real] = 1 / np.linalg.norm(roots(draws.whitener[real])[:, own], axis=2, keepdims=True)
    if draws.offsets.size and own.any():
        draws = draws._replace(
            pairs=draws.pairs[:, :, np.append([True] * 3, own)],
            offsets=draws.offsets[:, :, own],
            shift_variances=draws.shift_variances[:, np.append(True, own)],
        )
    else:
        draws = draws._replace(**blank_shifts(draws.n_draws))
    return draws._replace(
        location=draws.location[:, :, own],
        whitener=whitener,
        degrees_of_freedom=draws.degrees_of_freedom - (width - 1) * real,
        levels=draws.levels if feature in encoding.levels.paths else draws.levels[:, :, :0],
        rates=draws.rates[:, :, encoding.rated == feature],
    )


def l1_by_sampling(
    pair: Sequence[StoredComponents],
    weights: Floats,
    encoding: Encoding,
    codes: Ints,
    rng: Generator,
) -> float:
    """∫ |f - g| for two groups' weights, (2, K), as the mean of 2 |f - g| / (f + g) under both."""
    levels, size = (np.arange(_POINTS) + rng.random()) / _POINTS, weights.shape[1]
    chosen = [np.searchsorted(row.cumsum() / row.sum(), levels) for row in weights]
    both = pair[0].join(pair[1]).take(np.append(chosen[0], size + chosen[1]))
    values = sample_values(encoding, both, np.repeat(codes, _POINTS), rng)
    n_paths = _PATHS * encoding.scaling.all_counts
    terms = np.array(
        [
            LogLikelihood(components, n_paths)(encoding.rows(values, np.full(len(values), code)))
            for components, code in zip(pair, codes, strict=True)
        ]
    )
    terms = np.exp(terms - terms.max(axis=(0, 1)))
    first, second = np.einsum("gk,gkn->gn", weights + 1e-300, terms)
    return float(2 * np.mean(abs(first - second) / (first + second)))
