"""A last look at the rows, for a prior whose answers need more than their expected counts."""

import functools

import numpy as np

from skbnp._engines.variational.ascent import State, without_empty
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.weights.interface import CellRows, Flags
from skbnp._jit import Floats, Ints, compiled

_SUREST = 1e-300  # the least chance that a row is left of being elsewhere


def review(state: State, data: Data) -> State:
    """The state with reviewed weights. Its bound is still that of the fit."""
    return state._replace(weights=state.weights.review(functools.partial(_read_cells, state, data)))


def _read_cells(state: State, data: Data, expected_log: Floats, together: Flags) -> CellRows:
    log_weights = without_empty(expected_log, state.sizes)
    work = functools.partial(_add_cells, state.atoms.densities, log_weights, together)
    return CellRows(*data.total(work))


def _add_cells(densities: Densities, log_weights: Floats, together: Flags, data: Data) -> Floats:
    def read(rows: Ints, shares: Floats) -> tuple[Ints, Floats]:
        groups, codes = np.unique(data.groups[rows], return_inverse=True)
        sums = np.zeros((len(CellRows._fields), groups.size, shares.shape[1]))
        _add_rows(shares, codes, together[groups], sums)
        return groups, sums

    total = np.zeros((len(CellRows._fields), *together.shape))
    for groups, sums in data.read_responsibilities(densities, log_weights, read):
        total[:, groups] += sums
    return total


@compiled
def _add_rows(shares: Floats, codes: Ints, together: Flags, sums: Floats) -> None:
    for row in range(codes.size):
        group, joint = codes[row], 0.0
        for atom in range(shares.shape[1]):
            joint += shares[row, atom] * together[group, atom]
        for atom in range(shares.shape[1]):
            share = shares[row, atom]
            if share > 0.0:
                lost = joint if together[group, atom] else share
                sums[0, group, atom] += share
                sums[1, group, atom] += share * (1.0 - share)
                sums[2, group, atom] -= share / lost * np.log(max(1.0 - lost, _SUREST))
