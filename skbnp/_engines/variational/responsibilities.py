"""The update of q(M), the rows' responsibilities, one tile of rows at a time.

A tile's responsibilities are added to the statistics and forgotten, so nothing of size rows x
clusters is ever held. This is step 2 of D'Angelo and Denti's Algorithm 1, and the sums of steps 3
and 5. The steps are in `tiles/`, whose `__init__.py` defines the words.
"""

import numpy as np

from skbnp._engines.variational.tiles.densities import Densities, whiten_centres
from skbnp._engines.variational.tiles.entries import add_entries, transpose_slopes, weigh_entries
from skbnp._engines.variational.tiles.layout import Tiles, count_rows, has_entries, has_sites
from skbnp._engines.variational.tiles.logits import find_logits, list_options
from skbnp._engines.variational.tiles.open_cells import OpenCells
from skbnp._engines.variational.tiles.open_rows import add_open_cells, integrate_rows, start_logits
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._engines.variational.tiles.shares import drop_negligible, normalise
from skbnp._engines.variational.tiles.sites import unshift
from skbnp._engines.variational.tiles.sums import (
    Sums,
    add_counts,
    add_moments,
    add_site_moments,
    keep_shares,
)
from skbnp._jit import Floats, compiled, inline


@compiled
def add_tiles(
    tiles: Tiles,
    densities: Densities,
    log_weights: Floats,
    negligible: float,
    near: np.ndarray,
    sums: Sums,
    scratch: Scratch,
    cells: OpenCells | None,
) -> None:
    """Add every tile to `sums`, given the groups' expected log weights.

    q gives exactly zero to an atom whose logit is `negligible` beside the row's best. The bound
    stays a bound, and most atoms can be skipped in most tiles. A tile looks only at the options
    that are `near` it, (tiles, options), and strikes out those that it finds far. With no `cells`,
    the code for open cells is not even compiled.
    """
    n_options = log_weights.shape[1]
    whiten_centres(densities, scratch.white_centre)
    transpose_slopes(densities, scratch.slopes)
    for tile in range(len(tiles.values)):
        # Each row's logits, under the options that can matter.
        if has_entries(tiles):
            weigh_entries(tiles, tile, n_options, scratch)
        n_active = list_options(tiles, tile, log_weights, near[tile], scratch)
        if cells is None:
            n_active = find_logits(
                tiles, tile, n_active, densities, log_weights, negligible, scratch
            )
        else:
            start_logits(tiles, tile, n_active, densities, log_weights, scratch, cells)
            integrate_rows(tiles, tile, n_active, densities, negligible, scratch, cells)

        # Their softmax.
        n_active = drop_negligible(n_active, negligible, near[tile], scratch)
        entropy = normalise(count_rows(tiles, tile), n_active, negligible, scratch)

        # The sums.
        sums.entropy[tiles.first_atom[tile]] += entropy
        for option in scratch.active[:n_active]:
            _add_option(tiles, tile, option, densities, sums, scratch, cells)
        if has_entries(tiles):
            add_entries(tiles, tile, n_active, n_options, sums.tallies, scratch)


@inline
def _add_option(
    tiles: Tiles,
    tile: int,
    option: int,
    densities: Densities,
    sums: Sums,
    scratch: Scratch,
    cells: OpenCells | None,
) -> None:
    """Add the rows to one atom's sums, as it sees them: with open cells filled, and unshifted."""
    atom, values = tiles.first_atom[tile] + option, tiles.values[tile]
    sums.size[atom] += add_counts(tiles, tile, option, sums.group_counts, scratch)
    if cells is not None:
        add_open_cells(tiles, tile, option, sums, scratch, cells)
        values = scratch.filled
    if has_sites(tiles):
        unshift(tiles, tile, values, densities.shifts[atom], scratch)
        values = scratch.unshifted
        add_site_moments(tiles, tile, option, densities.centre, sums.pairs, scratch)
    add_moments(values, densities.centre, atom, option, sums, scratch.shares)
    if len(sums.responsibilities):
        keep_shares(tiles, tile, option, sums.responsibilities, scratch)
