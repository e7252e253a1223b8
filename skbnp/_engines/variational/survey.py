"""One look at q(M) itself, which gives all that a round of moves needs to know of the rows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.passes import Data
from skbnp._jit import Floats, Ints, compiled

_SLIGHT = 1e-3  # smaller responsibilities are left out of the overlaps, whose cost is in the pairs


class Survey(NamedTuple):
    likeliest: Ints  # each row's atom
    drawn: Ints  # a draw of it
    overlaps: Floats  # the entropy that q(M) loses if two atoms merge: (atoms, atoms), upper half


def survey(state: State, data: Data, rng: Generator) -> Survey:
    n_rows, n_atoms = len(data.groups), state.sizes.size
    likeliest, drawn = np.empty((2, n_rows), np.int64)
    uniforms = rng.random(n_rows)

    def read(rows: Ints, shares: Floats) -> Floats:
        overlaps = np.zeros((n_atoms, n_atoms))
        _label(rows, shares, uniforms, likeliest, drawn)
        _add_overlaps(shares, overlaps, np.empty(n_atoms, np.int64), np.empty(n_atoms))
        return overlaps

    parts = data.read_responsibilities(state.atoms.densities, state.log_weights, read)
    return Survey(likeliest, drawn, sum(parts, np.zeros((n_atoms, n_atoms))))


@compiled
def _label(rows: Ints, shares: Floats, uniforms: Floats, likeliest: Ints, drawn: Ints) -> None:
    for at, row in enumerate(rows):
        left, highest = uniforms[row], 0.0
        for atom, share in enumerate(shares[at]):
            if share > 0.0:
                if share > highest:
                    likeliest[row], highest = atom, share
                if left >= 0.0:
                    drawn[row] = atom
                left -= share


@compiled
def _add_overlaps(shares: Floats, overlaps: Floats, atoms: Ints, entropies: Floats) -> None:
    for own in shares:
        n_atoms = 0
        for atom, share in enumerate(own):
            atoms[n_atoms] = atom
            n_atoms += share > _SLIGHT
        for i in range(n_atoms if n_atoms > 1 else 0):
            entropies[i] = -own[atoms[i]] * math.log(own[atoms[i]])
            for j in range(i):
                both = own[atoms[i]] + own[atoms[j]]
                overlaps[atoms[j], atoms[i]] += entropies[i] + entropies[j] + both * math.log(both)
