"""q(latent values | atom) for a row's open cells: its gaps, and its values at a bound.

Given the cells at a bound, the gaps are jointly Gaussian under q, so gaps alone are integrated out
exactly. The cells at a bound are independent truncated Gaussians, found by coordinate ascent with
the gaps eliminated. Nothing is kept between passes.

With the atom's log density peak - δᵀPδ, where δ is the row less the centre, moving the open cells
by u from their `start` adds -2 pullᵀu - uᵀAu. A is P's block for those cells, and pull is Pδ's.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64
from scipy.special import log_ndtr

from skbnp._engines.variational.tiles.layout import TILE, Tiles
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.by_reference import by_reference

_MOST_SWEEPS = 30  # of the ascent; wherever it stops, the bound is still a bound
_LOST_PIVOT = 1e-14  # of its diagonal entry: what rounding alone may leave of a pivot
_PATIENCE = 5.0  # sweeps like the last one, in which an atom must be able to matter
_LOWEST, _HIGHEST, _NODES_A_UNIT = -30.0, 9.0, 32  # of the table of tails


@by_reference
class OpenCells(NamedTuple):
    """What a pass needs for open cells. Cells are numbered within their tile."""

    precision: Floats  # P, shaped like the whiteners
    #: Integrating out one gap leaves at least this share of a row's squared distance: (atoms,)
    least_share: Floats
    log_width: Floats  # and adds at most this to its log density, (atoms, features)
    near: np.ndarray  # (rows, options): a row strikes out the options that it finds far
    tails: Floats  # the table that `_tail` reads
    mean: Floats  # under q, (options, cells)
    variance: Floats
    entropy: Floats  # of q(latent values | atom), (options, rows)
    offsets: Floats  # δ, (features,)
    matrix: Floats  # A, with the gaps swept; (cells of a row, cells of a row)
    pull: Floats  # likewise swept
    move: Floats  # u
    force: Floats  # pull + A u
    least_pivot: Floats  # a smaller one has been lost to rounding, as a needle's may be


def _tabulate_tails() -> Floats:
    """At each node z: λ = φ / Φ, log Φ + λ² / 2, and their slopes over one step."""
    z = np.arange(_LOWEST * _NODES_A_UNIT, _HIGHEST * _NODES_A_UNIT + 2) / _NODES_A_UNIT
    ratio = np.exp(-0.5 * z * z - log_ndtr(z)) / math.sqrt(2 * math.pi)
    slope = -ratio * (ratio + z)
    gain, step = log_ndtr(z) + 0.5 * ratio**2, 1 / _NODES_A_UNIT
    return np.column_stack([ratio, slope * step, gain, ratio * (1 + slope) * step])


_TAILS = _tabulate_tails()


def prepare_open_cells(tiles: Tiles, whitener: Floats, near: np.ndarray) -> OpenCells | None:
    if not tiles.cell_side.size:
        return None
    (n_features, width), n_options = whitener.shape[1:], near.shape[1]
    if width == 1:
        precision = whitener**2
        variances, diagonal = 1 / precision[:, :, 0], precision[:, :, 0]
    else:
        precision = whitener.transpose(0, 2, 1) @ whitener
        variances, diagonal = (
            (np.linalg.inv(whitener) ** 2).sum(axis=2),
            precision.diagonal(0, 1, 2),
        )
    n_cells = np.diff(tiles.first_cell[tiles.first_row]).max()
    mean, variance = np.empty((2, n_options, n_cells))
    offsets, pull, move, force, least_pivot = np.empty((5, n_features))
    return OpenCells(
        precision,
        # A cell at a bound can move only one way, and starts nearer to its best.
        (variances * diagonal).max(axis=1) ** (-0.5 if tiles.cell_side.all() else -1.0),
        0.5 * np.log(np.pi * variances),
        near,
        _TAILS,
        mean,
        variance,
        np.empty((n_options, TILE)),
        offsets,
        np.empty((width, width)),
        pull,
        move,
        force,
        least_pivot,
    )


@inline
def start(tiles: Tiles, cell: int, centre: float) -> float:
    """The value nearest to the centre that the cell may have."""
    side, bound = tiles.cell_side[uint64(cell)], tiles.cell_bound[uint64(cell)]
    return centre + side * max(side * (bound - centre), 0.0)


@jit
def integrate(
    tiles: Tiles,
    tile: int,
    row: int,
    option: int,
    centres: Floats,
    slack: float,
    needed: float,
    cells: OpenCells,
) -> float:
    """Fit q to the row's open cells, and return what that adds to its logit at their `start`.

    The ascent ends with a sweep that gains about `slack` at most, or little beside what the row
    still lacks of the gain that it `needed` for the atom to matter.
    """
    atom, base = tiles.first_atom[tile] + option, tiles.first_cell[tiles.first_row[tile]]
    first = tiles.first_cell[tiles.first_row[tile] + row]
    stop = tiles.first_cell[tiles.first_row[tile] + row + 1]
    centre, is_diagonal = centres[atom], cells.precision.shape[2] == 1
    for feature in range(0 if is_diagonal else centre.size):
        cells.offsets[feature] = tiles.values[tile, feature, uint64(row)] - centre[feature]
    for cell in range(first, stop):
        feature = uint64(tiles.cell_feature[uint64(cell)])
        cells.offsets[feature] = start(tiles, cell, centre[feature]) - centre[feature]
    total, cells.entropy[option, row] = 0.0, 0.0
    size = 1 if is_diagonal else stop - first  # cells that are independent are solved one by one
    for begin in range(first, stop, size):
        _gather(tiles, begin, size, cells.precision[atom], cells)
        variance = cells.variance[option, begin - base :]
        gain, entropy = _solve(tiles, begin, size, centre, variance, slack, needed, cells)
        for i in range(size):
            feature = uint64(tiles.cell_feature[uint64(begin + i)])
            moved = centre[feature] + cells.offsets[feature] + cells.move[i]
            cells.mean[option, uint64(begin - base + i)] = moved
        total += gain
        cells.entropy[option, row] += entropy
    return total


@inline
def _gather(tiles: Tiles, first: int, size: int, precision: Floats, cells: OpenCells) -> None:
    features = tiles.cell_feature[first : first + size]
    for i in range(size):
        feature = uint64(features[i])
        if precision.shape[1] == 1:
            cells.least_pivot[0] = 0.0
            cells.matrix[0, 0] = precision[feature, 0]
            cells.pull[0] = precision[feature, 0] * cells.offsets[feature]
            return
        pull = 0.0
        for other in range(len(precision)):
            pull += precision[feature, other] * cells.offsets[other]
        cells.pull[i], cells.least_pivot[i] = pull, _LOST_PIVOT * precision[feature, feature]
        for j in range(size):
            cells.matrix[i, j] = precision[feature, uint64(features[j])]


@inline
def _solve(
    tiles: Tiles,
    first: int,
    size: int,
    centre: Floats,
    variance: Floats,
    slack: float,
    needed: float,
    cells: OpenCells,
) -> tuple[float, float]:
    """Fill `move` and `variance`; return the gain and q's entropy. The gaps come first."""
    matrix, pull, move = cells.matrix, cells.pull, cells.move
    n_gaps, gain, entropy = 0, 0.0, 0.0
    while n_gaps < size and tiles.cell_side[uint64(first + n_gaps)] == 0:
        pivot = max(matrix[n_gaps, n_gaps], cells.least_pivot[n_gaps])
        log_mass = 0.5 * math.log(math.pi / pivot)
        gain, entropy = gain + log_mass + pull[n_gaps] ** 2 / pivot, entropy + log_mass + 0.5
        _sweep(matrix, pull, size, n_gaps, pivot)
        n_gaps += 1
    for i in range(n_gaps, size):
        move[i], cells.force[i] = 0.0, pull[i]
    bounds_gain, bounds_entropy = 0.0, 0.0
    for _ in range(_MOST_SWEEPS if n_gaps < size else 0):
        change, bounds_gain, bounds_entropy = _ascend(
            tiles, first, n_gaps, size, centre, variance, cells
        )
        if size - n_gaps == 1 or change <= max(slack, (needed - gain - bounds_gain) / _PATIENCE):
            break
    for i in range(n_gaps):
        move[i], variance[i] = -pull[i], -0.5 * matrix[i, i]
        for j in range(n_gaps, size):
            move[i] -= matrix[i, j] * move[j]
    return gain + bounds_gain, entropy + bounds_entropy


@inline
def _ascend(
    tiles: Tiles,
    first: int,
    n_gaps: int,
    size: int,
    centre: Floats,
    variance: Floats,
    cells: OpenCells,
) -> tuple[float, float, float]:
    """Update each cell at a bound. Return about what that gained, their whole gain, and entropy."""
    matrix, move, force = cells.matrix, cells.move, cells.force
    change, log_mass, product, spread = 0.0, 0.0, 1.0, 0.0
    for i in range(uint64(n_gaps), uint64(size)):
        cell, pivot = uint64(first) + i, max(matrix[i, i], cells.least_pivot[i])
        feature, side = uint64(tiles.cell_feature[cell]), tiles.cell_side[cell]
        edge, unit = tiles.cell_bound[cell] - centre[feature] - cells.offsets[feature], 0.5 / pivot
        free, deviation = move[i] - 2.0 * unit * force[i], math.sqrt(unit)
        ratio, share, tail = _tail(2.0 * side * (free - edge) * deviation * pivot, cells.tails)
        step = free + side * ratio * deviation - move[i]
        for j in range(uint64(n_gaps), uint64(size)):
            force[j] += matrix[i, j] * step
        move[i], variance[i] = move[i] + step, share * unit
        change, spread = change + pivot * step * step, spread + 0.5 * share
        log_mass, product = log_mass + tail, product * 2.0 * math.pi * unit
        if not 1e-100 < product < 1e100:  # one logarithm serves many cells
            log_mass, product = log_mass + 0.5 * math.log(product), 1.0
    gain = log_mass = log_mass + 0.5 * math.log(product)
    for i in range(uint64(n_gaps), uint64(size)):
        gain -= move[i] * (cells.pull[i] + force[i])
    return change, gain, log_mass + spread


@inline
def _sweep(matrix: Floats, pull: Floats, size: int, k: int, pivot: float) -> None:
    """Goodnight's sweep operator. The swept block becomes minus its inverse, beside its slopes."""
    inverse = 1.0 / pivot
    for i in range(size):
        if i != k:
            slope = matrix[i, k] * inverse
            for j in range(size):
                matrix[i, j] -= slope * matrix[k, j]
            pull[i] -= slope * pull[k]
            matrix[i, k] = slope
    for j in range(size):
        matrix[k, j] *= inverse
    matrix[k, k] = -inverse
    pull[k] *= inverse


@inline
def _tail(z: float, table: Floats) -> tuple[float, float, float]:
    """A standard Gaussian cut off below -z: its mean λ, its variance, and log Φ(z) + λ² / 2."""
    if not z > _LOWEST:
        square = 1.0 / (z * z)
        ratio = -z * (1.0 + square * (1.0 - 2.0 * square))
        tail = 1.0 - 1.5 * square - math.log(ratio) - 0.5 * math.log(2.0 * math.pi)
        return ratio, square * (1.0 - 6.0 * square), tail
    place = (min(z, _HIGHEST) - _LOWEST) * _NODES_A_UNIT
    node = int(place)
    ratio, tail = _hermite(table, node, 0, place - node), _hermite(table, node, 2, place - node)
    return ratio, 1.0 - ratio * (ratio + min(z, _HIGHEST)), tail


@inline
def _hermite(table: Floats, node: int, column: int, t: float) -> float:
    """The cubic that has the table's values and slopes at this node and the next."""
    here, after = uint64(node), uint64(node + 1)
    left, rise = table[here, column], table[after, column] - table[here, column]
    early, late = table[here, column + 1] - rise, table[after, column + 1] - rise
    return left + t * (rise + (1.0 - t) * (early - t * (early + late)))


@inline
def add_covariances(
    tiles: Tiles,
    tile: int,
    row: int,
    option: int,
    centres: Floats,
    slack: float,
    share: float,
    second: Floats,
    cells: OpenCells,
) -> None:
    """Add the covariance of a row's latent values, times its responsibility, to an atom's sums."""
    base = tiles.first_cell[tiles.first_row[tile]]
    first = tiles.first_cell[tiles.first_row[tile] + row]
    size = tiles.first_cell[tiles.first_row[tile] + row + 1] - first
    features, variance = tiles.cell_feature[first:], cells.variance[option, first - base :]
    if size == 1 or second.shape[1] == 1 or tiles.cell_side[first] != 0:
        for i in range(size):
            feature = features[i]
            second[uint64(feature), uint64(min(feature, second.shape[1] - 1))] += (
                share * variance[i]
            )
        return
    integrate(tiles, tile, row, option, centres, slack, -np.inf, cells)  # for the swept matrix
    n_gaps, matrix = 0, cells.matrix
    while n_gaps < size and tiles.cell_side[first + n_gaps] == 0:
        n_gaps += 1
    for i in range(size):
        for j in range(min(i + 1, n_gaps)):
            if i < n_gaps:
                covariance = -0.5 * matrix[i, j]
                for k in range(n_gaps, size):
                    covariance += matrix[i, k] * matrix[j, k] * variance[k]
            else:
                covariance = -matrix[j, i] * variance[i]
            second[max(features[i], features[j]), min(features[i], features[j])] += (
                share * covariance
            )
        if i >= n_gaps:
            second[features[i], features[i]] += share * variance[i]
