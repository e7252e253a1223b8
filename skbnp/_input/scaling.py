"""Standard units: engines see every column centred and scaled, whatever the priors."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._input.groups import Groups, display_names
from skbnp._input.table import Table
from skbnp._jit import Floats, Ints

_SAMPLE_SIZE = 100_000
_FARTHEST = 1e50  # standard units; squares and their products must not overflow


class Scaling(NamedTuple):
    """standard = (x / group_scale - center) / scale."""

    center: Floats  # (d,)
    scale: Floats  # (d,)
    group_scale: Floats  # (J + 1,), ones unless counts are scaled; the last is a new group's
    counts: bool

    def standardise(self, values: NDArray[Any], codes: Ints) -> Floats:
        """A C-ordered float64 copy in standard units."""
        standard = np.array(values, dtype=np.float64, order="C")
        if self.counts:
            standard /= self.group_scale[codes, None]
        with np.errstate(over="ignore"):
            standard -= self.center
            standard /= self.scale
        return np.clip(standard, -_FARTHEST, _FARTHEST, out=standard)

    def intervals(self, counts: NDArray[Any], codes: Ints) -> tuple[Floats, Floats]:
        """Where the latent values lie: in (x - 1, x], and anywhere below for a zero."""
        lower = self.standardise(counts - 1.0, codes)
        lower[counts == 0] = -np.inf
        return lower, self.standardise(counts, codes)

    def points(self, values: NDArray[Any], codes: Ints) -> Floats:
        """Rows as densities take them: in standard units, or for counts as intervals, (n, 2, d)."""
        if self.counts:
            return np.stack(self.intervals(values, codes), axis=1)
        return self.standardise(values, codes)

    def observe(self, standard: Floats, codes: Ints) -> NDArray[Any]:
        """Latent rows as these groups' data: in their units, and for counts rounded up."""
        values = self.restore(standard) * self.group_scale[codes, None]
        return np.ceil(np.clip(values, 0, 2.0**62)).astype(np.int64) if self.counts else values

    def restore(self, standard: Floats) -> Floats:
        """Points in the data's units, before any group's scale."""
        return self.center + self.scale * standard

    def restore_covariances(self, matrices: Floats, diagonal: bool) -> Floats:
        """From (..., d, width) in standard units to (..., d) or (..., d, d) in the data's."""
        if diagonal:
            return matrices[..., 0] * self.scale**2
        return matrices * np.outer(self.scale, self.scale)

    @property
    def log_volume(self) -> float:
        """What a log density in standard units exceeds that in the data's units by."""
        return 0.0 if self.counts else float(np.log(self.scale).sum())


def fit_scaling(table: Table, groups: Groups, counts: bool, by_group_mean: bool) -> Scaling:
    """The columns' means and standard deviations, but for wild outliers."""
    group_scale = np.ones(groups.labels.size + 1)
    if by_group_mean:
        group_scale = _mean_counts(table.values, groups)
    n_rows = len(table.values)
    chosen: Any = slice(None)
    if n_rows > _SAMPLE_SIZE:
        chosen = np.sort(np.random.default_rng(0).choice(n_rows, _SAMPLE_SIZE, replace=False))
    sample = table.values[chosen] / group_scale[groups.codes[chosen], None]
    center, scale = np.array([_center_and_scale(column) for column in sample.T]).T.copy()

    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.array([table.values.min(axis=0), table.values.max(axis=0)], dtype=np.float64)
        too_wide = ~((abs(ends - center) / scale < _FARTHEST).all(axis=0) & (scale < 1e150))
    if (extreme := too_wide | (scale < 1e-150)).any():
        feature = int(extreme.argmax())
        raise ValueError(
            f"Column {table.names[feature]!r} of X runs from {ends[0, feature]:g} to "
            f"{ends[1, feature]:g}, which is too extreme for its variances to be computed. "
            "Rescale the column, or drop any rows where a value stands for a missing one."
        )
    return Scaling(center, scale, group_scale, counts)


def _center_and_scale(column: Floats) -> tuple[float, float]:
    ordered = np.sort(column)
    median = ordered[ordered.size // 2]
    if ordered[0] == ordered[-1]:
        return median, 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        offsets, margin = ordered - median, -(-ordered.size // 50)
        reach = 20 * (offsets[-1 - margin] - offsets[margin]) if ordered.size >= 8 else 0.0
        if reach > 0:
            offsets = offsets[abs(offsets) <= reach]
        unit = abs(offsets).max()
        return median + offsets.mean(), unit * (offsets / unit).std()


def _mean_counts(counts: NDArray[Any], groups: Groups) -> Floats:
    means = np.bincount(groups.codes, counts.mean(axis=1)) / np.bincount(groups.codes)
    if not means.all():
        (name,) = display_names(groups.labels[[means.argmin()]])
        raise ValueError(
            f"All the counts of group {name!r} are zero, so count_scale='mean' cannot scale it. "
            "Drop that group, or use count_scale=None."
        )
    return np.append(means, means.mean())
