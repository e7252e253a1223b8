"""The partition of a variational fit, which gives each row its most probable component."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._input.problem import Problem
from skbnp._jit import Floats, Ints
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.predictive import cluster_probabilities

_BLOCK_ENTRIES = 2**19  # of the rows that are labelled at once, so that they stay in the cache


def most_probable_components(
    problem: Problem, predictive: Draws, map_blocks: Callable[..., Iterator[Any]] = map
) -> NDArray[Any]:
    """Label the rows just as `predict` will."""
    n_components, codes = predictive.n_components, problem.codes
    columns = np.arange(problem.n_groups + 1).clip(max=predictive.distributions.max())
    shares = _each_alone(n_components)
    posterior = Posterior(predictive, predictive, shares, codes[:0], codes, columns)
    length = max(1, _BLOCK_ENTRIES // (n_components + 4 * problem.table.values.shape[1]))

    def label(start: int) -> NDArray[Any]:
        points = problem.take(slice(start, start + length)).points()
        best = cluster_probabilities(posterior, points).argmax(axis=1)
        return best.astype(np.min_scalar_type(n_components))

    return np.concatenate(list(map_blocks(label, range(0, codes.size, length))))


def clusters_by_size(sizes: NDArray[Any], n_components: int) -> tuple[Floats, Ints]:
    """`Posterior.shares`, and each component's cluster. One that wins no row is no cluster."""
    order = np.argsort(-sizes, kind="stable")
    return _each_alone(n_components)[:, :, order[: np.count_nonzero(sizes)]], np.argsort(order)


def _each_alone(n_components: int) -> Floats:
    return np.eye(n_components, n_components - 1)[None]  # the last is the base measure
