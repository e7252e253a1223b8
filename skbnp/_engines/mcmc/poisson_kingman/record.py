"""Writing the weights, and clusters with drawn parameters, into the record of draws."""

import math

from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._engines.mcmc.collapsed.clusters import Clusters, occupied
from skbnp._engines.mcmc.poisson_kingman.atoms import Atoms
from skbnp._engines.mcmc.poisson_kingman.prior import Prior
from skbnp._engines.mcmc.poisson_kingman.urn import SIGMA, Urn, unseen_mass
from skbnp._jit import jit
from skbnp._kernels.gaussian.parameters import log_density
from skbnp._kernels.rows import Rows
from skbnp._numerics.triangular import copy_matrix
from skbnp._numerics.variates import draw_dirichlet


@jit
def store_weights(
    clusters: Clusters,
    urn: Urn,
    prior: Prior,
    n_unseen: int,
    draws: Draws,
    draw: int,
    rng: Generator,
) -> None:
    """The occupied clusters share 1 - R by Dirichlet(size - σ); the unseen ones share R evenly."""
    slots, sigma, variates = occupied(clusters), urn.values[SIGMA], clusters.weights
    means, sampled = draws.weights[draw, 0], draws.sampled_weights[draw, 0]
    mean_unseen, unseen = unseen_mass(urn, prior, slots.size, rng)
    for position in range(slots.size):
        variates[position] = clusters.components.size[slots[position]] - sigma
        means[position] = (
            (1.0 - mean_unseen) * variates[position] / (urn.n_rows - slots.size * sigma)
        )
    draw_dirichlet(variates, slots.size, rng)
    for position in range(slots.size):
        sampled[position] = (1.0 - unseen) * variates[position]
    for position in range(slots.size, slots.size + n_unseen):
        means[position], sampled[position] = mean_unseen / n_unseen, unseen / n_unseen


@jit
def store_atoms(clusters: Clusters, atoms: Atoms, draws: Draws, draw: int) -> None:
    """Replace the stored components by the drawn ones. The spare ones stand for the unseen."""
    n_occupied = clusters.n_occupied[0]
    for position in range(n_occupied + atoms.spare.size.size):
        source = atoms.drawn if position < n_occupied else atoms.spare
        slot = clusters.slots[position] if position < n_occupied else position - n_occupied
        for feature in range(atoms.vector.size):
            draws.location[draw, position, feature] = source.location[slot, feature]
        copy_matrix(source.whitener[slot], draws.whitener[draw, position])
        draws.mean_precision[draw, position] = math.inf
        draws.degrees_of_freedom[draw, position] = math.inf


@jit
def log_likelihood(clusters: Clusters, rows: Rows, atoms: Atoms) -> float:
    """The log density of the rows, given their clusters' parameters."""
    total = 0.0
    for row in range(rows.group.size):
        total += log_density(atoms.drawn, clusters.labels[row], rows.values[row])
    return total
