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

from skbnp._engines.variational.tiles.layout import TILE, Tiles, padded
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import WIDTH, aligned_zeros, load, spread, store
from skbnp._numerics.triangular import copy_matrix

_MOST_SWEEPS = 30  # of the ascent; wherever it stops, the bound is still a bound
_PLAIN_SWEEPS, _STRETCH = 3, 1.6  # an ascent that is not done by then creeps, and is over-relaxed
_LOST_PIVOT = 1e-14  # of its diagonal entry: what rounding alone may leave of a pivot
_SLACK = 1e2  # times the least responsibility
_PATIENCE = 5.0  # sweeps like the last one, in which an atom must be able to matter
_LOWEST, _HIGHEST, _NODES_A_UNIT = -30.0, 9.0, 32  # of the table of tails


@by_reference
class OpenCells(NamedTuple):
    """What a pass needs for open cells. Cells are numbered within their tile."""

    precision: Floats  # P, shaped like the whiteners
    #: Integrating out one gap leaves at least this share of a row's squared distance: (atoms,).
    #: It is negative until `prepare_atom` has written it, with `precision` and `log_width`.
    least_share: Floats
    log_width: Floats  # and adds at most this to its log density, (atoms, features)
    near: np.ndarray  # (tiles, options, rows): a row strikes out the options that it finds far
    has_gaps: bool
    slack: float  # the gain of a sweep at which a row's open cells have settled
    tails: Floats  # the table that `_tail` reads
    mean: Floats  # under q, (options, cells)
    variance: Floats
    entropy: Floats  # of q(latent values | atom), (options, rows)

    # For one row. Lanes run over its cells, and past them.
    offsets: Floats  # δ, (features,)
    matrix: Floats  # A, with the gaps swept; (cells, cells)
    pull: Floats  # likewise swept
    move: Floats  # u
    force: Floats  # pull + A u, (1, cells)
    least_pivot: Floats  # a smaller one has been lost to rounding, as a needle's may be
    deviation: Floats  # of a cell at a bound, given the others; signed like its side
    room: Floats  # from the bound to the cell's mean, in those deviations
    cut: Floats  # from the bound to the middle of its Gaussian, likewise


def _tabulate_tails() -> Floats:
    """At each node z: λ = φ / Φ, log Φ + λ² / 2, and their slopes over one step."""
    z = np.arange(_LOWEST * _NODES_A_UNIT, _HIGHEST * _NODES_A_UNIT + 2) / _NODES_A_UNIT
    ratio = np.exp(-0.5 * z * z - log_ndtr(z)) / math.sqrt(2 * math.pi)
    slope = -ratio * (ratio + z)
    gain, step = log_ndtr(z) + 0.5 * ratio**2, 1 / _NODES_A_UNIT
    return np.column_stack([ratio, slope * step, gain, ratio * (1 + slope) * step])


_TAILS = _tabulate_tails()


def make_open_cells(
    tiles: Tiles, whitener: Floats, near: np.ndarray, negligible: float
) -> OpenCells | None:
    if not tiles.cell_side.size:
        return None
    (n_atoms, n_features, width), n_options = whitener.shape, near.shape[1]
    n_cells = np.diff(tiles.first_cell[tiles.first_row]).max()
    mean, variance = np.empty((2, n_options, n_cells))
    offsets, pull, move, least_pivot, deviation, room, cut = np.empty((7, n_features))
    lanes = aligned_zeros(1 + width, padded(width))
    return OpenCells(
        precision=np.zeros(whitener.shape),
        least_share=np.full(n_atoms, -1.0),
        log_width=np.empty((n_atoms, n_features)),
        near=near,
        has_gaps=not tiles.cell_side.all(),
        slack=_SLACK * math.exp(negligible),
        tails=_TAILS,
        mean=mean,
        variance=variance,
        entropy=np.empty((n_options, TILE)),
        offsets=offsets,
        matrix=lanes[1:],
        pull=pull,
        move=move,
        force=lanes[:1],
        least_pivot=least_pivot,
        deviation=deviation,
        room=room,
        cut=cut,
    )


@jit
def prepare_atom(atom: int, whitener: Floats, cells: OpenCells) -> None:
    """Write what the atom's rows share: P, and what follows from the diagonal of its inverse."""
    precision, (n_features, width) = cells.precision[atom], whitener.shape
    rows, inflation = cells.matrix, 1.0
    if width > 1:
        copy_matrix(whitener, rows)
    for a in range(n_features):
        if width > 1:
            variance = _invert_row(a, whitener, rows, precision, cells.force)
        else:
            precision[a, 0] = whitener[a, 0] * whitener[a, 0]
            variance = 1.0 / precision[a, 0]
        cells.log_width[atom, a] = 0.5 * math.log(math.pi * variance)
        inflation = max(inflation, variance * precision[a, min(a, width - 1)])
    # A cell at a bound can move only one way, and starts nearer to its best.
    cells.least_share[atom] = 1.0 / (inflation if cells.has_gaps else math.sqrt(inflation))


@inline
def _invert_row(a: int, whitener: Floats, rows: Floats, precision: Floats, total: Floats) -> float:
    """Write P's row and column up to a, and return the entry (a, a) of its inverse.

    `rows` has the whitener's inverse before row a, and the whitener from there on.
    """
    for at in range(0, len(whitener), WIDTH):
        store(total, 0, at, spread(0.0))
    for k in range(a, len(whitener)):
        _add_row(total, 0, rows, k, whitener[k, a], a + 1)
    for b in range(a + 1):
        precision[a, b] = precision[b, a] = total[0, b]
    for at in range(0, len(whitener), WIDTH):
        store(rows, a, at, spread(0.0))
    rows[a, a], variance = 1.0 / whitener[a, a], 0.0
    for k in range(a):
        _add_row(rows, a, rows, k, -whitener[a, k] / whitener[a, a], k + 1)
    for b in range(a + 1):
        variance += rows[a, b] * rows[a, b]
    return variance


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
        _gather_pull(tiles, begin, size, cells.precision[atom], cells)
        variance = cells.variance[option, begin - base :]
        gain, entropy = _solve(tiles, begin, size, centre, variance, needed, cells)
        for i in range(size):
            feature = uint64(tiles.cell_feature[uint64(begin + i)])
            moved = centre[feature] + cells.offsets[feature] + cells.move[i]
            cells.mean[option, uint64(begin - base + i)] = moved
        total += gain
        cells.entropy[option, row] += entropy
    return total


@inline
def _gather(tiles: Tiles, first: int, size: int, precision: Floats, cells: OpenCells) -> None:
    """Write `matrix`, with zeros in the lanes past it."""
    features, last_lanes = tiles.cell_feature[first:], (size - 1) & -WIDTH
    for i in range(size):
        feature = uint64(features[i])
        store(cells.matrix, i, last_lanes, spread(0.0))
        if precision.shape[1] == 1:
            cells.least_pivot[0], cells.matrix[0, 0] = 0.0, precision[feature, 0]
            return
        cells.least_pivot[i] = _LOST_PIVOT * precision[feature, feature]
        for j in range(size):
            cells.matrix[i, j] = precision[feature, uint64(features[j])]


@inline
def _gather_pull(tiles: Tiles, first: int, size: int, precision: Floats, cells: OpenCells) -> None:
    """Write `pull`. Two cells go at once, as each sum must wait for its last addition."""
    features = tiles.cell_feature[first:]
    if precision.shape[1] == 1:
        cells.pull[0] = precision[features[0], 0] * cells.offsets[features[0]]
        return
    for i in range(0, size, 2):
        j, one, two = min(i + 1, size - 1), 0.0, 0.0
        for other in range(len(precision)):
            one += precision[uint64(features[i]), other] * cells.offsets[other]
            two += precision[uint64(features[j]), other] * cells.offsets[other]
        cells.pull[i], cells.pull[j] = one, two


@jit
def _eliminate_gaps(n_gaps: int, size: int, cells: OpenCells) -> tuple[float, float]:
    """Sweep `matrix` and `pull` on the gaps. Return their gain, and their entropy."""
    gain, log_mass = 0.0, 0.0
    for k in range(n_gaps):
        pivot = max(cells.matrix[k, k], cells.least_pivot[k])
        gain, log_mass = gain + cells.pull[k] ** 2 / pivot, log_mass + math.log(math.pi / pivot)
        _sweep(cells.matrix, cells.pull, size, k, pivot)
    return gain + 0.5 * log_mass, 0.5 * (log_mass + n_gaps)


@inline
def _count_gaps(tiles: Tiles, first: int, size: int) -> int:
    n_gaps = 0
    while n_gaps < size and tiles.cell_side[uint64(first + n_gaps)] == 0:
        n_gaps += 1
    return n_gaps


@inline
def _solve(
    tiles: Tiles,
    first: int,
    size: int,
    centre: Floats,
    variance: Floats,
    needed: float,
    cells: OpenCells,
) -> tuple[float, float]:
    """Fill `move` and `variance`; return the gain and q's entropy. The gaps come first."""
    matrix, pull, move = cells.matrix, cells.pull, cells.move
    n_gaps = _count_gaps(tiles, first, size)
    gain, entropy = _eliminate_gaps(n_gaps, size, cells) if n_gaps else (0.0, 0.0)
    if n_gaps < size:
        log_mass = _place_bounds(tiles, first, n_gaps, size, centre, cells)
        gain, entropy, own_gain, own_entropy = gain + log_mass, entropy + log_mass, 0.0, 0.0
        for sweep in range(_MOST_SWEEPS):
            stretch = 0.0 if sweep < _PLAIN_SWEEPS else _STRETCH - 1.0
            change, own_gain, own_entropy = _ascend(n_gaps, size, stretch, variance, cells)
            lacking = needed - gain - own_gain
            if size - n_gaps == 1 or change <= max(cells.slack, lacking / _PATIENCE):
                break
        gain, entropy = gain + own_gain, entropy + own_entropy
    for i in range(n_gaps):
        move[i], variance[i] = -pull[i], -0.5 * matrix[i, i]
        for j in range(n_gaps, size):
            move[i] -= matrix[i, j] * move[j]
    return gain, entropy


@inline
def _place_bounds(
    tiles: Tiles, first: int, n_gaps: int, size: int, centre: Floats, cells: OpenCells
) -> float:
    """Start the ascent. Return the log of the masses that the cells' Gaussians have uncut."""
    log_mass, product = 0.0, 1.0
    for i in range(uint64(n_gaps), uint64(size)):
        cell, pivot = uint64(first) + i, max(cells.matrix[i, i], cells.least_pivot[i])
        feature, unit = uint64(tiles.cell_feature[cell]), 0.5 / pivot
        deviation = tiles.cell_side[cell] * math.sqrt(unit)
        room = centre[feature] + cells.offsets[feature] - tiles.cell_bound[cell]
        cells.deviation[i], cells.room[i] = deviation, 2.0 * room * deviation * pivot
        cells.move[i], cells.force[0, i], cells.cut[i] = 0.0, cells.pull[i], 0.0
        product *= 2.0 * math.pi * unit
        if not 1e-100 < product < 1e100:  # one logarithm serves many cells
            log_mass, product = log_mass + 0.5 * math.log(product), 1.0
    return log_mass + 0.5 * math.log(product)


@inline
def _ascend(
    n_gaps: int, size: int, stretch: float, variance: Floats, cells: OpenCells
) -> tuple[float, float, float]:
    """Update each cell at a bound. Return about what that gained, their whole gain, and entropy.

    The last two lack the uncut masses. Each Gaussian moves `stretch` of a step too far.
    """
    move, force, cut = cells.move, cells.force, cells.cut
    change, log_mass, spreads = 0.0, 0.0, 0.0
    for i in range(uint64(n_gaps), uint64(size)):
        deviation, room = cells.deviation[i], cells.room[i]
        drift = stretch * (room - cut[i]) - 2.0 * (1.0 + stretch) * deviation * force[0, i]
        ratio, share, tail = _tail(room + drift, cells.tails)
        step = drift + ratio
        _add_row(force, 0, cells.matrix, i, step * deviation, size)
        move[i], variance[i] = move[i] + step * deviation, share * deviation * deviation
        cut[i], cells.room[i] = room + drift, room + step
        change, spreads, log_mass = change + 0.5 * step * step, spreads + share, log_mass + tail
    gain = log_mass
    for i in range(uint64(n_gaps), uint64(size)):
        gain -= move[i] * (cells.pull[i] + force[0, i])
    return change, gain, log_mass + 0.5 * spreads


@inline
def _add_row(target: Floats, i: int, source: Floats, k: int, factor: float, size: int) -> None:
    at = 0
    while at < size:
        store(target, i, at, load(target, i, at) + load(source, k, at) * spread(factor))
        at += WIDTH


@inline
def _sweep(matrix: Floats, pull: Floats, size: int, k: int, pivot: float) -> None:
    """Goodnight's sweep operator. The swept block becomes minus its inverse, beside its slopes."""
    inverse = 1.0 / pivot
    for i in range(size):
        if i != k:
            slope = matrix[i, k] * inverse
            _add_row(matrix, i, matrix, k, -slope, size)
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
    tiles: Tiles, tile: int, row: int, option: int, share: float, second: Floats, cells: OpenCells
) -> None:
    """Add the covariance of a row's latent values, times its responsibility, to an atom's sums."""
    base = tiles.first_cell[tiles.first_row[tile]]
    first = tiles.first_cell[tiles.first_row[tile] + row]
    size = tiles.first_cell[tiles.first_row[tile] + row + 1] - first
    features, variance = tiles.cell_feature[first:], cells.variance[option, first - base :]
    n_gaps = 0 if size == 1 or second.shape[1] == 1 else _count_gaps(tiles, first, size)
    for i in range(n_gaps, size):
        feature = features[i]
        second[uint64(feature), uint64(min(feature, second.shape[1] - 1))] += share * variance[i]
    if not n_gaps:
        return
    matrix, covariance = cells.matrix, cells.force
    _gather(tiles, first, size, cells.precision[tiles.first_atom[tile] + option], cells)
    for i in range(size):
        cells.pull[i] = 0.0
    _eliminate_gaps(n_gaps, size, cells)
    for i in range(n_gaps):
        # The gaps' own covariance, and what they take from the cells at a bound.
        for j in range(i + 1):
            covariance[0, j] = -0.5 * matrix[i, j]
        for k in range(n_gaps, size):
            _add_row(covariance, 0, matrix, k, matrix[i, k] * variance[k], i + 1)
        for j in range(i + 1):
            second[uint64(features[i]), uint64(features[j])] += share * covariance[0, j]
        for k in range(n_gaps, size):
            a, b = max(features[i], features[k]), min(features[i], features[k])
            second[uint64(a), uint64(b)] -= share * matrix[i, k] * variance[k]
