"""The Gaussian block in standard units: engines see every column centred and scaled."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._input.recording import Recording
from skbnp._jit import Floats, Ints

FARTHEST = 1e50  # standard units; squares and their products must not overflow
# A value is wild beyond 20 times the range that leaves out one row in 50 at each end, or beyond
# 1,000 times that which leaves out one in 10.
_WILD = (50, 20), (10, 1000)
_FEWEST_FOR_WILD = 8  # values; among fewer, none can be told to be wild


class Scaling(NamedTuple):
    """standard = (x - center) / scale, where a count is first divided by its group's scale.

    The arrays after the first three are those of `Recording`, by column.
    """

    center: Floats  # (d,)
    scale: Floats  # (d,)
    group_scale: Floats  # (J + 1,), ones unless counts are scaled; the last is a new group's
    counted: NDArray[np.bool_]  # which columns are counts, (d,)
    step: Floats
    origin: Floats
    low: Floats
    high: Floats
    heaps: list[tuple[float, ...]]

    @classmethod
    def of(
        cls, units: Floats, group_scale: Floats, counted: Any, recordings: Sequence[Recording]
    ) -> "Scaling":
        """From each column's centre and scale, (d, 2), and its recording."""
        center, scale = np.reshape(units, (-1, 2)).T.copy()
        step, origin, low, high = np.reshape([each[:4] for each in recordings], (-1, 4)).T.copy()
        counted, heaps = np.array(counted, dtype=bool), [each.heaps for each in recordings]
        return cls(center, scale, group_scale, counted, step, origin, low, high, heaps)

    def take(self, columns: Ints) -> "Scaling":
        """The scaling of some of the columns."""
        arrays: dict[str, Any] = {
            name: getattr(self, name)[columns]
            for name in ("center", "scale", "counted", "step", "origin", "low", "high")
        }
        return self._replace(heaps=[self.heaps[column] for column in columns], **arrays)

    @property
    def all_counts(self) -> bool:
        """Whether there are columns, and each is a count."""
        return bool(self.counted.size and self.counted.all())

    def stretch(self, codes: Any) -> Floats:
        """What each row's latent values are multiplied by, (n, d)."""
        return np.where(self.counted, self.group_scale[codes, None], 1.0)

    def standardise(self, values: NDArray[Any], codes: Ints) -> Floats:
        """A C-ordered float64 copy in standard units."""
        standard = np.array(values, dtype=np.float64, order="C")
        if self.counted.any():
            standard /= self.stretch(codes)
        with np.errstate(over="ignore"):
            standard -= self.center
            standard /= self.scale
        return np.clip(standard, -FARTHEST, FARTHEST, out=standard)

    def is_gap(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Which cells say nothing of their latent value: gaps and heaps."""
        is_gap = np.isnan(values)
        for column, heaps in enumerate(self.heaps):
            if heaps:
                is_gap[:, column] |= np.isin(values[:, column], heaps)
        return is_gap

    def cells(self, values: NDArray[Any], codes: Ints) -> tuple[Floats, Floats, Floats]:
        """The standard values, with 0 in the gaps, and their intervals' ends, as `Rows` has them.

        A count x stands for (x - 1, x], and a zero for anything below that too.
        """
        standard, is_gap = self.standardise(values, codes), self.is_gap(values)
        is_interval = (
            self.counted | (self.step > 0) | np.isfinite([self.low, self.high]).any(axis=0)
        )
        if not (is_interval.any() or is_gap.any()):
            return standard, standard[:0].copy(), standard[:0].copy()
        values = np.asarray(values, dtype=np.float64)
        lower = self.standardise(values - self.step / 2 - self.counted, codes)
        upper = self.standardise(values + self.step / 2, codes)
        lower[is_gap | (values == self.low) | (self.counted & (values == 0))] = -np.inf
        upper[is_gap | (values == self.high)] = np.inf
        standard[is_gap] = 0.0
        return standard, lower, upper

    def log_volume(self, values: NDArray[Any]) -> Floats:
        """What each row's log likelihood in standard units exceeds that in the data's units by.

        A rounded cell's probability is divided by its step, so that it reads as a density.
        """
        is_rounded = self.step > 0
        is_density = ~self.is_gap(values) & ~self.counted
        is_density &= is_rounded | ((values != self.low) & (values != self.high))
        return (is_density * np.log(np.where(is_rounded, self.step, self.scale))).sum(axis=1)

    def observe(self, standard: Floats, codes: Ints) -> Floats:
        """Latent rows as these groups would record them."""
        values = self.restore(standard) * self.stretch(codes)
        for column in np.flatnonzero(np.isfinite(self.origin)):
            values[:, column] = snap(values[:, column], self.origin[column], self.step[column])
        values = np.where(self.counted, np.ceil(np.clip(values, 0, 2.0**62)), values)
        return np.clip(values, self.low, self.high)

    def restore(self, standard: Floats) -> Floats:
        """Points in the data's units, before any group's scale."""
        return self.center + self.scale * standard


def snap(values: Floats, origin: float, step: float) -> Floats:
    """The nearest points of a grid, as they would be typed."""
    digits = 6 - int(np.floor(np.log10(step)))
    step = round(step, digits)
    return np.round(origin + step * np.round((values - origin) / step), digits)


def center_and_scale(column: Floats) -> tuple[float, float]:
    """The mean and standard deviation of values without gaps, but for wild outliers."""
    if not column.size:
        return 0.0, 1.0
    ordered = np.sort(column)
    median = ordered[ordered.size // 2]
    if ordered[0] == ordered[-1]:
        return median, 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = ordered - median
        for one_in, times in _WILD if ordered.size >= _FEWEST_FOR_WILD else ():
            margin = -(-ordered.size // one_in)
            if (reach := times * (ordered[-1 - margin] - ordered[margin])) > 0:
                offsets = offsets[abs(offsets) <= reach]
        unit = abs(offsets).max()
        return median + offsets.mean(), unit * (offsets / unit).std()
