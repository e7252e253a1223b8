"""Stored draws with shifts, as each group sees them: ordinary draws, with no shifts left."""

import numpy as np

from skbnp._draws import Draws, blank_shifts
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored import covariances, whiteners


class Shifts:
    """The pairs of some draws, sorted by group. Without shifts, every group sees the draws."""

    def __init__(self, draws: Draws) -> None:
        self.draws, self.n_groups = draws, draws.offsets.shape[1]
        if not self.n_groups:
            return
        draw, index = np.nonzero(draws.pairs[:, :, 2] > 0)
        order = np.argsort(draws.pairs[draw, index, 0], kind="stable")
        entries = draws.pairs[draw[order], index[order]]
        self.draw, self.sizes, self.means = draw[order], entries[:, 2], entries[:, 3:]
        self.group, self.component = entries[:, :2].astype(np.int64).T
        #: The share of each pair's shift that its rows leave open.
        self.left = 1 / (1 + draws.shift_variances[self.draw, 0] * self.sizes)
        self.starts = np.searchsorted(self.group, np.arange(self.n_groups + 2))

    def expected(self, pairs: slice = slice(None)) -> Floats:
        """The posterior mean of some pairs' δ, (pairs, d)."""
        location = self.draws.location[self.draw[pairs], self.component[pairs]]
        return (1 - self.left[pairs, None]) * (self.means[pairs] - location)

    def seen_by(self, group: int) -> Draws:
        """The draws in one group, or in a new one, whose shifts are integrated out."""
        draws = self.draws
        if not self.n_groups:
            return draws
        pairs, real = slice(*self.starts[group : group + 2]), draws.real
        at = self.draw[pairs], self.component[pairs]
        left, location = np.ones(real.shape), draws.location.copy()
        left[at] = self.left[pairs]
        location[at] += self.expected(pairs)
        known = np.where(real, draws.mean_precision, 1.0)
        precision = real / (left * (draws.shift_variances[:, :1] + left / known))
        draws = draws._replace(location=location, mean_precision=precision)
        if group == self.n_groups:
            draws = _with_unknown_offset(draws)
        else:
            location += draws.offsets[:, group, None]
        return draws._replace(**blank_shifts(draws.n_draws))

    def runs(self, groups: Ints) -> list[tuple[int, Ints | slice]]:
        """Each group and its rows. Without shifts, any one group stands for all the rows."""
        if not (self.n_groups and groups.size):
            return [(0, slice(None))]
        order = np.argsort(groups, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        return [(int(groups[rows[0]]), rows) for rows in parts]


def centred(draws: Draws) -> Draws:
    """The same draws with offsets of mean zero. The rows cannot tell that mean from the μ.

    A new group's offset is then measured from the known groups' mean, and so varies a little more.
    """
    n_groups = draws.offsets.shape[1]
    if not n_groups:
        return draws
    mean, pairs, variances = (
        draws.offsets.mean(axis=1, keepdims=True),
        draws.pairs.copy(),
        draws.shift_variances.copy(),
    )
    pairs[:, :, 3:] += mean
    variances[:, 1:] *= 1 + 1 / n_groups
    location = draws.location + mean * draws.real[:, :, None]
    return draws._replace(
        location=location, pairs=pairs, offsets=draws.offsets - mean, shift_variances=variances
    )


def _with_unknown_offset(draws: Draws) -> Draws:
    """Add the offsets' variances to the shape of each predictive t."""
    real, width = draws.real, draws.whitener.shape[3]
    freedom = draws.degrees_of_freedom[real] - width + 1
    factor = np.where(np.isinf(freedom), 1.0, freedom) / (1 + 1 / draws.mean_precision[real])
    added = draws.shift_variances[np.nonzero(real)[0], 1:] * factor[:, None]
    whitener = np.zeros_like(draws.whitener)
    whitener[real] = whiteners(
        covariances(draws.whitener[real]) + added[:, :, None] * np.eye(width)
    )
    return draws._replace(whitener=whitener)
