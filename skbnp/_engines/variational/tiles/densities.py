"""What a pass knows of the atoms, and the squared distance of rows from one of them."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from skbnp._jit import Floats, inline
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import load, spread


@by_reference
class Densities(NamedTuple):
    """Each atom's expected log density: peak - |whitener (x - centre)|² + slopes · entries.

    A diagonal whitener has one column. Row a of either kind ends in column `min(a, width - 1)`.
    """

    peak: Floats  # (atoms,)
    centre: Floats  # (atoms, features)
    whitener: Floats  # (atoms, features, features), lower triangular; or (atoms, features, 1)
    slopes: Floats  # (atoms, tallies)
    #: What each site adds to the peak and to the centre: (atoms, sites, 1 + features), or empty
    shifts: Floats = np.zeros((0, 0, 1))

    def take(self, atoms: np.ndarray) -> "Densities":
        return Densities(*(array[atoms] if len(array) else array for array in self))


@inline
def whiten_centres(densities: Densities, white_centre: Floats) -> None:
    """Multiply each atom's centre by its whitener, once for all rows."""
    whitener, centre = densities.whitener, densities.centre
    for atom in range(len(centre)):
        for a in range(centre.shape[1]):
            diagonal = min(a, whitener.shape[2] - 1)
            white_centre[atom, a] = whitener[atom, a, diagonal] * centre[atom, a]
            for b in range(diagonal):
                white_centre[atom, a] += whitener[atom, a, b] * centre[atom, b]


@inline
def squared_distance(values: Floats, at: int, whitener: Floats, white_centre: Floats) -> Floats:
    """|whitener (x - centre)|² for one atom, and the lanes of rows that start `at`."""
    distance = spread(0.0)
    for a in range(len(values)):
        diagonal = min(a, whitener.shape[1] - 1)
        white = load(values, a, at) * spread(whitener[a, uint64(diagonal)])
        white = white - spread(white_centre[a])
        for b in range(diagonal):
            white = white + load(values, b, at) * spread(whitener[a, b])
        distance = distance + white * white
    return distance
