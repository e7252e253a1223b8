"""The prior of the groups' shifts, and the arrays in which a sampler keeps them.

In group j, component k has its mean at μ_k + δ_jk + o_j. The shift δ_jk is N(0, s Σ_k), and is
integrated out. The offset o_j moves all the components together, and each of its features is
N(0, t_f). A *pair* is a group and a component that has some of its rows.
"""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._numerics.by_reference import by_reference

NO_SITE = -1  # no group is entered; see `shifts.enter_site`


@by_reference
class ShiftPrior(NamedTuple):
    """s and each t_f are log-normal, wide enough to reach "no shift at all".

    The arrays change in place.
    """

    offsets: Floats  # where the o_j start, (groups, d); no groups if there are no shifts
    variance: Floats  # s, (1,)
    offset_variances: Floats  # t, (d,)
    variance_median: float = 0.03
    offset_variance_median: float = 0.01  # in standard units
    spread: float = 2.5  # the log-scale of both

    @classmethod
    def none(cls) -> "ShiftPrior":
        """The prior of a fit without shifts."""
        return cls(np.zeros((0, 0)), np.zeros(1), np.zeros(0))


@by_reference
class Pairs(NamedTuple):
    """The statistics of the pairs, in a pool whose place 0 is always empty."""

    prior: ShiftPrior
    place: NDArray[np.int32]  # each pair's place in the pool, or 0, (slots, groups)
    size: Floats  # (places,)
    mean: Floats  # of the pair's rows, less the offset, (places, d)
    misfit: Floats  # scratch: that mean's squared distance from a drawn μ, (places,)
    vacated: Ints  # a stack of the places that were given back, (places,)
    n_vacated: Ints  # (1,)
    n_taken: Ints  # the places that were ever in use, (1,)
    weight: Floats  # how many unshifted rows would tell as much of μ as a slot's do, (slots,)
    centre: Floats  # a drawn slot's μ, (slots, d)
    entered: Ints  # the group whose shifts the drawn slots' locations have in them, (1,)
    point: Floats  # scratch, (d,)
    offset_precisions: Floats  # scratch: what the pairs tell of one feature's offsets, (groups,)
    offset_pulls: Floats  # scratch: those precisions times the offsets that they suggest
    offset_steps: Floats  # scratch: how far those offsets are about to move


def allocate_pairs(prior: ShiftPrior, n_slots: int, n_rows: int) -> Pairs:
    """Each row is in one pair. The rest of the pool serves proposals, and grows with the slots."""
    n_groups, n_features = prior.offsets.shape
    n_places = 1 + min(n_slots * n_groups, (n_rows + 4 * n_groups) * max(n_slots // 16, 2))
    n_slots *= n_groups > 0
    return Pairs(
        prior=copy.deepcopy(prior),
        place=np.zeros((n_slots, n_groups), np.int32),
        size=np.zeros(n_places),
        mean=np.zeros((n_places, n_features)),
        misfit=np.zeros(n_places),
        vacated=np.zeros(n_places, np.int64),
        n_vacated=np.zeros(1, np.int64),
        n_taken=np.zeros(1, np.int64),
        weight=np.zeros(n_slots),
        centre=np.zeros((n_slots, n_features)),
        entered=np.full(1, NO_SITE, np.int64),
        point=np.zeros(n_features),
        offset_precisions=np.zeros(n_groups),
        offset_pulls=np.zeros(n_groups),
        offset_steps=np.zeros(n_groups),
    )
