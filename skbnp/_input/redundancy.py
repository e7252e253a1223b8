"""Gaussian columns that the earlier ones nearly determine, such as one length in two units.

The learned Ψ is diagonal, so it expects spread in every direction. Along one that has none, a
component gains by every row that it holds, and clear clusters merge. So the engines see such a
column's residual from its regression on the earlier ones, or do not see it at all if nothing is
left. `expand` turns their draws back, and nothing after the fit need know.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._engines.start import kmeans_labels
from skbnp._jit import Floats, Ints
from skbnp._kernels.rows import Rows

_THIN = 0.15  # a residual's standard deviation, in standard units
_VERY_THIN, _FEWEST_THIN = 0.03, 4  # a thin column counts if it is this thin, or one of so many
# Of the column's own within patches of rows; below this it is the arithmetic's rounding.
_FLAT = 1e-5
_NARROWER = 0.6  # than the column itself within patches of rows; far clusters in a line are not
_MOST_OPEN = 0.3  # the share of open cells above which a column is left alone
_COMPLETE = 0.98  # the share of rows without open cells, above which all columns may be sheared
_COARSE = 0.3  # a step of so many standard deviations hides any thin residual
_PATCHES, _ROWS_A_PATCH = 8, 6  # k-means clusters, which stand in for the real ones


class Shear(NamedTuple):
    """residuals = matrix @ x + offset. The matrix is lower triangular, with a unit diagonal."""

    matrix: Floats  # (d, d)
    offset: Floats  # (d,)
    kept: Ints  # the columns that the engines see
    deviation: Floats  # of each residual; 1 for a column that is left alone, (d,)

    @classmethod
    def none(cls, size: int) -> "Shear":
        """The shear that changes nothing."""
        return cls(np.eye(size), np.zeros(size), np.arange(size), np.ones(size))

    @property
    def is_idle(self) -> bool:
        """Whether it changes nothing."""
        return bool((self.deviation == 1).all())

    def apply(self, rows: Rows) -> Rows:
        """The rows that the engines see. A residual is a gap if any of its terms is open."""
        if self.is_idle:
            return rows
        values = rows.values @ self.matrix.T + self.offset
        lower, upper = rows.lower, rows.upper
        if len(lower):
            lost = (np.isinf(upper - lower) @ (self.matrix != 0).T) & (self.deviation < 1)
            lower = np.where(lost, -np.inf, lower - rows.values + values)
            upper = np.where(lost, np.inf, upper - rows.values + values)
            values[lost] = 0.0
        values, lower, upper = (each.take(self.kept, axis=1) for each in (values, lower, upper))
        return rows._replace(values=values, lower=lower, upper=upper)

    def project(self, means: Floats, matrices: Floats) -> tuple[Floats, Floats]:
        """Means (K, d) and covariances (K, d, width) as the engines would see them."""
        if self.is_idle:
            return means, matrices
        matrix = self.matrix[self.kept]
        return means @ matrix.T + self.offset[self.kept], matrix @ matrices @ matrix.T

    def expand(self, draws: Draws) -> Draws:
        """An engine's draws, as those of the columns themselves."""
        if self.is_idle:
            return draws
        size, real = self.offset.size, draws.real
        # A left-out residual is as wide in every component, and one more dimension of the t.
        freedom = draws.degrees_of_freedom + (size - self.kept.size) * real
        divisor = np.where(np.isinf(freedom) | ~real, 1.0, freedom - size + 1)
        whitener = np.diag(1 / self.deviation) * (real / np.sqrt(divisor))[:, :, None, None]
        whitener[:, :, self.kept[:, None], self.kept] = draws.whitener
        location = np.zeros((*real.shape, size))
        location[:, :, self.kept] = draws.location
        location[real] = np.linalg.solve(self.matrix, (location - self.offset)[real].T).T
        whitener = whitener @ self.matrix
        draws = draws._replace(location=location, whitener=whitener, degrees_of_freedom=freedom)
        return self._expand_shifts(draws) if draws.offsets.size else draws

    def _expand_shifts(self, draws: Draws) -> Draws:
        """A new group's offsets lose their correlation, which only widens its predictions."""
        inverse = np.linalg.inv(self.matrix)
        axes, variances = inverse[:, self.kept].T, draws.shift_variances
        means = draws.pairs[:, :, 3:] @ axes - inverse @ self.offset
        return draws._replace(
            pairs=np.dstack([draws.pairs[:, :, :3], means]),
            offsets=draws.offsets @ axes,
            shift_variances=np.hstack([variances[:, :1], variances[:, 1:] @ axes**2]),
        )


def find_shear(rows: Rows, steps: Floats, eligible: NDArray[np.bool_]) -> Shear:
    """Regress each eligible column on those before it. The steps are in standard units."""
    lower, upper = rows.ends()
    is_open = np.isinf(upper - lower)
    usable = np.flatnonzero(eligible & (is_open.mean(axis=0) < _MOST_OPEN))
    values = rows.values[~is_open[:, usable].any(axis=1)][:, usable]
    shear, kept = Shear.none(steps.size), np.ones(steps.size, bool)
    if usable.size < 2 or len(values) < _ROWS_A_PATCH:
        return shear
    values = values[np.lexsort(values.T)]
    means = values.mean(axis=0)
    values -= means
    overall, within = (
        np.linalg.qr(each, mode="r") / np.sqrt(len(each))
        for each in (values, _within_patches(values))
    )
    thin = _regressions(overall, within, len(values), steps[usable], only_thin=True)
    # Measures of one body are often this close, and their curved residuals would only mislead.
    is_low_rank = len(thin) >= max(_FEWEST_THIN, usable.size / 2)
    thin = [each for each in thin if is_low_rank or each.is_flat or each.deviation < _VERY_THIN]
    # Thin columns show that the others are correlated too, which only complete rows can undo.
    if (
        is_low_rank
        and not all(each.is_flat for each in thin)
        and len(values) > _COMPLETE * len(is_open)
    ):
        thin = _regressions(overall, within, len(values), steps[usable], only_thin=False)
    for at, terms, slopes, deviation, is_flat in thin:
        column = usable[at]
        shear.matrix[column, usable[terms]] = -slopes
        shear.offset[column] = slopes @ means[terms] - means[at]
        shear.deviation[column], kept[column] = min(deviation, np.nextafter(1.0, 0.0)), not is_flat
    return shear._replace(kept=np.flatnonzero(kept))


class _Regression(NamedTuple):
    column: int
    terms: list[int]
    slopes: Floats
    deviation: float  # of the residual
    is_flat: bool


def _regressions(
    overall: Floats, within: Floats, n_rows: int, steps: Floats, only_thin: bool
) -> list[_Regression]:
    """From roots of the covariance of all the rows, and of that within their patches."""
    found, earlier = [], [0]
    for at in range(1, overall.shape[1]):
        # With few rows any column seems determined, so only the first ones serve as terms.
        terms = earlier[: n_rows // 3]
        spread, own = np.linalg.norm(overall[:, at]), np.linalg.norm(within[:, at])
        root = overall if only_thin or not own > 0 else within
        slopes: Any = np.linalg.lstsq(root[:, terms], root[:, at], rcond=1e-12)[0]
        slopes[abs(slopes) < 1e-9] = 0.0
        deviation, left = (
            float(np.linalg.norm(each[:, at] - each[:, terms] @ slopes))
            for each in (overall, within)
        )
        unit = own or spread
        is_thin = deviation < _THIN * spread and left <= _NARROWER * own
        is_flat = is_thin and deviation < max(_FLAT * unit, steps[at] / 4)
        if steps[at] > _COARSE * spread and deviation >= _FLAT * unit:
            is_flat = False  # a rare score is all but constant, and yet not determined
        elif is_thin or not only_thin:
            least = max(10 * _FLAT * unit, steps[at] / 4)
            found.append(_Regression(at, terms, slopes, max(deviation, least), is_flat))
        if not is_flat:
            earlier.append(at)
    return found


def _within_patches(values: Floats) -> Floats:
    """The rows' offsets from the centres of a few k-means clusters."""
    labels = kmeans_labels(
        values, min(_PATCHES, len(values) // _ROWS_A_PATCH), np.random.default_rng(0)
    )
    sizes = np.bincount(labels)
    return values - np.transpose([np.bincount(labels, each) / sizes for each in values.T])[labels]
