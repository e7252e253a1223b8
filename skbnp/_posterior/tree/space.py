"""The space in which the tree looks for valleys: rows as points, components as Gaussians."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._input.problem import Problem
from skbnp._input.redundancy import Shear
from skbnp._jit import Floats, Ints, compiled
from skbnp._kernels.embedding import embed
from skbnp._kernels.gaussian.latent import redraw_latent_values
from skbnp._kernels.gaussian.statistics import GaussianSlots, allocate
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._labels import find_copies, label_means

_SWEEPS = 10  # of Gibbs steps for the latent cells
_BLUR = 0.25  # the standard deviation of the noise that turns levels into clouds
_LEAST_CONTRAST = 0.25  # of the variance between components to that within, along a kept axis
_MOST_AXES = 12  # that the columns which are not Gaussian add to the space


class Space(NamedTuple):
    """The rows that a fit saw, as its engine saw them."""

    read: Callable[[Ints], Rows]
    shear: Shear
    prior: KernelPrior
    counts: bool  # whether the Gaussian cells are latent counts
    distinct: Ints | None = None  # the first of each set of copies, if users repeated rows
    sampled: tuple[Ints, Ints] | None = None  # if only a sample can be read: its labels and groups

    @classmethod
    def of(cls, problem: Problem) -> "Space":
        """The space of the problem's rows."""
        counts = problem.encoding.scaling.all_counts
        distinct = find_copies(problem.table.values)[0] if problem.has_copies else None
        return cls(
            lambda at: problem.take(at).rows(), problem.shear, problem.prior, counts, distinct
        )


def unshift(rows: Rows, shifts: Floats, space: Space) -> Rows:
    """The rows without their shifts, which are in the standard units of the table's columns."""
    shifts = shifts @ space.shear.matrix[space.shear.kept].T
    ends = [each - shifts[: len(each)] for each in (rows.lower, rows.upper)]
    return rows._replace(values=rows.values - shifts, lower=ends[0], upper=ends[1])


def complete(
    rows: Rows, labels: Ints, means: Floats, roots: Floats, space: Space, rng: Generator
) -> Floats:
    """The Gaussian cells, with each latent one drawn from the row's component."""
    if space.counts or not rows.lower.size:
        return rows.values
    block = allocate(space.prior.gaussian, len(means))
    block.location[:] = means
    block.whitener[:] = 1 / roots if roots.shape[2] == 1 else np.tril(np.linalg.inv(roots))
    _redraw(rows, labels, block, np.arange(len(means)), rng)
    return rows.values


@compiled
def _redraw(rows: Rows, labels: Ints, block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    for _ in range(_SWEEPS):
        redraw_latent_values(rows, labels, block, slots, rng)


def contrasts(rows: Rows, labels: Ints, worth: Floats, space: Space, rng: Generator) -> Floats:
    """The levels and counts along the few axes on which the components differ, (n, axes).

    These are Fisher's discriminants. Each sums many cells, and so is about Gaussian in a component.
    `worth` is the number of rows that each sampled one stands for.
    """
    points = embed(rows, space.prior)[:, rows.values.shape[1] :]
    points = points + _BLUR * rng.standard_normal(points.shape)
    weights, sizes = worth / worth.sum(), np.bincount(labels)
    means = label_means(points, labels)[labels]
    offsets, between = points - means, means - weights @ means
    # Each column is scaled alone, since correlations among many would be fitted to noise.
    deviations = np.sqrt(weights @ offsets**2 + 1e-6)
    between = between / deviations
    ratios, axes = np.linalg.eigh(between.T @ (weights[:, None] * between))
    by_chance = (np.sqrt(sizes.size) + np.sqrt(points.shape[1])) ** 2 / len(points)
    n_axes = min((ratios > _LEAST_CONTRAST + by_chance).sum(), _MOST_AXES)
    n_axes = max(n_axes, not rows.values.shape[1])
    scores = points / deviations @ axes[:, ::-1][:, :n_axes]
    return scores / scores.std(axis=0)
