"""Clusters with drawn parameters, under μ ~ N(m, S) independently of Σ ~ InvWishart(ν, Ψ)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import Clusters, occupied
from skbnp._jit import Floats, jit
from skbnp._kernels.gaussian.latent import redraw_latent_values
from skbnp._kernels.gaussian.parameters import (
    add_noise,
    draw_parameters,
    draw_precision,
    refresh_all,
    standardise,
    update_degrees_of_freedom,
    update_scale,
)
from skbnp._kernels.gaussian.statistics import GaussianSlots, allocate
from skbnp._kernels.product import recount
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.triangular import add_outer, copy_matrix, diagonal_entry
from skbnp._numerics.variates import normal
from skbnp._numerics.whitening import allocate_tableau, whiten


@by_reference
class Atoms(NamedTuple):
    """Each slot's μ (`location`), the T of Σ⁻¹ = Tᵀ T (`whitener`), and log det Σ."""

    drawn: GaussianSlots  # by the clusters' slots; it shares their base measure
    spare: GaussianSlots  # the Reuse algorithm's empty clusters
    mean_whitener: Floats  # the inverse Cholesky factor of S, (d, width)
    matrix: Floats  # scratch, (d, width)
    vector: Floats  # scratch, (d,)
    terms: Floats  # scratch: one for each spare and each slot


def allocate_atoms(clusters: Clusters, mean_covariance: Floats, n_spare: int) -> Atoms:
    """Space for the parameters of `clusters`, and of `n_spare` empty clusters."""
    base, n_slots = clusters.components.gaussian.base, len(clusters.counts)
    mean_whitener = np.array(mean_covariance)
    whiten(mean_whitener, np.zeros(base.mean.size), allocate_tableau(*base.scale.shape))
    return Atoms(
        drawn=allocate(base, n_slots)._replace(base=base),
        spare=allocate(base, n_spare)._replace(base=base),
        mean_whitener=mean_whitener,
        matrix=np.zeros_like(mean_whitener),
        vector=np.zeros(base.mean.size),
        terms=np.zeros(n_spare + n_slots),
    )


@jit
def copy_atom(source: GaussianSlots, slot: int, target: GaussianSlots, target_slot: int) -> None:
    """Copy μ, T and log det Σ."""
    copy_matrix(source.whitener[slot], target.whitener[target_slot])
    target.log_det[target_slot] = source.log_det[slot]
    for feature in range(source.work.size):
        target.location[target_slot, feature] = source.location[slot, feature]


@jit
def _log_det(whitener: Floats) -> float:
    total = 0.0
    for feature in range(whitener.shape[0]):
        total -= 2.0 * math.log(diagonal_entry(whitener, feature))
    return total


@jit
def _draw_covariance(
    clusters: Clusters, slot: int, target: GaussianSlots, target_slot: int, rng: Generator
) -> None:
    """Give the target the slot's conjugate posterior mean of μ, and a draw of its Σ."""
    components, base = clusters.components.gaussian, clusters.components.gaussian.base
    copy_atom(components, slot, target, target_slot)
    if not base.tied:
        freedom = base.degrees_of_freedom[0] + components.size[slot]
        target.log_det[target_slot] = draw_precision(target.whitener[target_slot], freedom, rng)


@jit
def draw_spare(clusters: Clusters, atoms: Atoms, index: int, rng: Generator) -> None:
    """Draw an empty cluster from the base measure."""
    _draw_covariance(clusters, EMPTY, atoms.spare, index, rng)
    add_noise(atoms.spare.location[index], atoms.mean_whitener, 1.0, atoms.vector, rng)


@jit
def propose_atom(clusters: Clusters, atoms: Atoms, slot: int, rng: Generator) -> float:
    """Draw the slot's parameters as if the base measure were conjugate; return `log_excess`."""
    components, drawn = clusters.components.gaussian, atoms.drawn
    _draw_covariance(clusters, slot, drawn, slot, rng)
    scale = 1.0 / math.sqrt(components.base.mean_precision[0] + components.size[slot])
    add_noise(drawn.location[slot], drawn.whitener[slot], scale, atoms.vector, rng)
    return log_excess(atoms, slot)


@jit
def log_excess(atoms: Atoms, slot: int) -> float:
    """log N(μ; m, S) - log N(μ; m, Σ / κ): the base measure over its conjugate stand-in."""
    drawn, base = atoms.drawn, atoms.drawn.base
    precision = base.mean_precision[0]
    total = drawn.log_det[slot] - base.mean.size * math.log(precision)
    total += precision * standardise(drawn, slot, base.mean) - _log_det(atoms.mean_whitener)
    for feature in range(base.mean.size):
        atoms.vector[feature] = drawn.location[slot, feature] - base.mean[feature]
    _multiply(atoms.mean_whitener, atoms.vector)
    for feature in range(base.mean.size):
        total -= atoms.vector[feature] ** 2
    return 0.5 * total


@jit
def update_atoms(clusters: Clusters, rows: Rows, atoms: Atoms, rng: Generator) -> None:
    """Gibbs steps for each Σ, each μ, the learned base measure and the latent counts.

    It leaves the clusters' conjugate posteriors fresh, for the proposals that use them.
    """
    components, drawn, slots = clusters.components.gaussian, atoms.drawn, occupied(clusters)
    recount(clusters.components, slots, rows, clusters.labels)
    _update_covariances(clusters, atoms, rng)
    for slot in slots:
        drawn.log_det[slot] = _log_det(drawn.whitener[slot])
        _update_mean(clusters, atoms, slot, rng)
    if drawn.base.learn_scale:
        update_scale(drawn, slots, rng)
    if rows.lower.shape[0] > 0:
        redraw_latent_values(rows, clusters.labels, drawn, slots, rng)
        recount(clusters.components, slots, rows, clusters.labels)
    if drawn.base.tied:
        copy_atom(drawn, EMPTY, components, EMPTY)
    refresh_all(components, slots)


@jit
def _update_covariances(clusters: Clusters, atoms: Atoms, rng: Generator) -> None:
    """Update ν and draw each Σ, given the means, which this overwrites.

    Rows with a known mean inform Σ just as rows whose mean is m and whose scatter is taken about
    that known mean do in the conjugate model. So the conjugate steps serve.
    """
    components, drawn, slots = clusters.components.gaussian, atoms.drawn, occupied(clusters)
    for slot in slots:
        drawn.size[slot] = components.size[slot]
        for feature in range(atoms.vector.size):
            atoms.vector[feature] = components.mean[slot, feature] - drawn.location[slot, feature]
            drawn.mean[slot, feature] = drawn.base.mean[feature]
        copy_matrix(components.scatter[slot], drawn.scatter[slot])
        add_outer(drawn.scatter[slot], atoms.vector, float(drawn.size[slot]))
    evidence = refresh_all(drawn, slots)
    if drawn.base.learn_degrees_of_freedom:
        update_degrees_of_freedom(drawn, slots, evidence, rng)
    draw_parameters(drawn, slots, rng)


@jit
def _update_mean(clusters: Clusters, atoms: Atoms, slot: int, rng: Generator) -> None:
    """Draw μ given Σ: it has precision P = S⁻¹ + n Σ⁻¹ and mean m + P⁻¹ n Σ⁻¹ (x̄ - m)."""
    matrix, vector, base = atoms.matrix, atoms.vector, atoms.drawn.base
    whitener, size = atoms.drawn.whitener[slot], clusters.components.gaussian.size[slot]
    for i in range(vector.size):
        vector[i] = 0.0
        for j in range(min(i + 1, matrix.shape[1])):
            matrix[i, j] = 0.0
            for k in range(i, i + 1 if matrix.shape[1] == 1 else vector.size):
                column = min(i, matrix.shape[1] - 1)
                matrix[i, j] += atoms.mean_whitener[k, column] * atoms.mean_whitener[k, j]
                matrix[i, j] += size * whitener[k, column] * whitener[k, j]
    whiten(matrix, vector, atoms.drawn.scratch.tableau)  # now P⁻¹ = matrixᵀ matrix
    for i in range(vector.size):
        vector[i] = size * (clusters.components.gaussian.mean[slot, i] - base.mean[i])
    _multiply(whitener, vector)
    _multiply_transposed(whitener, vector)
    _multiply(matrix, vector)
    for i in range(vector.size):
        vector[i] += normal(rng)
    _multiply_transposed(matrix, vector)
    for i in range(vector.size):
        atoms.drawn.location[slot, i] = base.mean[i] + vector[i]


@jit
def _multiply(lower: Floats, x: Floats) -> None:
    for i in range(x.size - 1, -1, -1):
        x[i] *= diagonal_entry(lower, i)
        for j in range(i if lower.shape[1] > 1 else 0):
            x[i] += lower[i, j] * x[j]


@jit
def _multiply_transposed(lower: Floats, x: Floats) -> None:
    for i in range(x.size):
        x[i] *= diagonal_entry(lower, i)
        for j in range(i + 1, lower.shape[1]):
            x[i] += lower[j, i] * x[j]
