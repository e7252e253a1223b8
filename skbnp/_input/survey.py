"""Looking a table over before a fit: how its features enter the kernel, and with what priors."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._engines.offsets import starting_offsets
from skbnp._input.base_prior import GaussianPriors, make_base_measure
from skbnp._input.columns import COUNT_KINDS, RATE_KINDS
from skbnp._input.encoding import Encoding
from skbnp._input.groups import Groups, display_names
from skbnp._input.levels import Choice, LevelCoding, choices_of, make_level_prior
from skbnp._input.problem import Problem
from skbnp._input.recording import Recording, find_box, find_recording
from skbnp._input.redundancy import Shear, find_shear
from skbnp._input.scaling import FARTHEST, Scaling, center_and_scale
from skbnp._input.table import Table, blocks
from skbnp._input.warn import warn_user
from skbnp._jit import Floats, Ints
from skbnp._kernels.categorical.slots import LevelPrior
from skbnp._kernels.gaussian.shift_prior import ShiftPrior
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rates.slots import RatePrior
from skbnp._labels import find_copies
from skbnp._memory import require_covariances

GAUSSIAN_KINDS = ("gaussian", "count")
_SAMPLE_SIZE, _SHEAR_SAMPLE_SIZE = 100_000, 20_000  # rows, so that a look at a large table is quick
_FEWEST_COVARIANCES = 100  # a table is refused at once if memory could not hold even this many
_FIRST_SHIFT_VARIANCE = 0.3  # generous, so that copies of a component merge while chains burn in
_FEWEST_WEIGHTED = 12  # distinct rows; fewer are the points of a scale
_CONSTANT_STEP = 1.0  # a constant that must stay in the Gaussian block is taken as rounded to this


class Wishes(NamedTuple):
    """What the estimator's parameters say of the columns."""

    may_bound: bool  # whether bounds are looked for, beside any that were given
    by_group_mean: bool  # whether counts are scaled
    plain: bool  # every Gaussian column must stay in its block, and add nothing to another
    gaussian: GaussianPriors
    category_prior: float | None
    group_shift: bool
    count_sums: Floats | None = None  # of all the rows, if the table is only a sample

    @property
    def exact(self) -> bool:
        """A given covariance prior describes the values as they stand."""
        return self.gaussian.covariance is not None


def features_of(table: Table, kinds: tuple[str, ...]) -> Ints:
    """The features of these kinds."""
    return np.flatnonzero([column.kind in kinds for column in table.columns])


def make_problem(table: Table, groups: Groups, wishes: Wishes) -> Problem:
    """Encode the table, and set the priors that the user left open."""
    named, priors = features_of(table, GAUSSIAN_KINDS), wishes.gaussian
    is_diagonal = priors.covariance_type == "diag"
    require_covariances(_FEWEST_COVARIANCES, named.size, 1 if is_diagonal else named.size)
    sample, codes = _sample(table, groups, _SAMPLE_SIZE)
    encoding = unboxed = _fit_encoding(table, groups, wishes, sample, codes)
    if not wishes.exact:
        encoding = encoding._replace(
            scaling=_box_copies(encoding.scaling, encoding.block(sample), codes)
        )
    has_copies = bool((encoding.scaling.step > unboxed.scaling.step).any())
    scaling, shear = encoding.scaling, Shear.none(encoding.gaussian.size)
    if not (wishes.exact or wishes.plain or is_diagonal or priors.mean is not None):
        rows = encoding.rows(*_sample(table, groups, _SHEAR_SAMPLE_SIZE))
        shear = find_shear(rows, unboxed.scaling.step / scaling.scale, ~scaling.counted)
    prior = KernelPrior(
        make_base_measure(priors, scaling, np.isin(named, encoding.gaussian), shear),
        _level_prior(table, encoding, wishes.category_prior),
        _rate_prior(table, encoding, groups.codes),
    )
    problem = Problem(table, groups.codes, groups.labels.size, encoding, shear, prior, has_copies)
    return _with_shifts(problem) if wishes.group_shift else problem


def _with_shifts(problem: Problem) -> Problem:
    if problem.n_groups == 1 or not problem.base.mean.size:
        lack = "there is one group" if problem.n_groups == 1 else "no column is Gaussian"
        warn_user(f"group_shift=True changes nothing here, since {lack}.")
        return problem
    order = np.random.default_rng(0).permutation(problem.codes.size)
    sample = problem.take(np.sort(order[:_SAMPLE_SIZE])).rows()
    offsets = starting_offsets(sample.values, sample.group, problem.n_groups)
    variances = (offsets**2).mean(axis=0) + ShiftPrior.none().offset_variance_median
    shifts = ShiftPrior(offsets, np.array([_FIRST_SHIFT_VARIANCE]), variances)
    return problem._replace(prior=problem.prior._replace(shifts=shifts))


def _fit_encoding(
    table: Table, groups: Groups, wishes: Wishes, sample: NDArray[Any], codes: Ints
) -> Encoding:
    """Decide how each feature enters the kernel, given a sample of the rows and their groups."""
    group_scale = _group_scale(table, groups, wishes)
    with np.errstate(invalid="ignore"):
        ends = np.array([f.reduce(table.values, axis=0) for f in (np.fmin, np.fmax)], np.float64)
    gaussian, rated = features_of(table, GAUSSIAN_KINDS), features_of(table, RATE_KINDS)
    is_count = np.array([column.kind == "count" for column in table.columns])
    is_idle = ~(ends[0] < ends[1]) & ~is_count
    if not (wishes.exact or wishes.plain or is_idle.all()):
        gaussian = gaussian[~is_idle[gaussian]]

    given = table.bounds or {}
    sample, codes = _without_weighting(sample, codes, gaussian[~is_count[gaussian]])
    recordings, units = [], np.empty((gaussian.size, 2))
    for at, feature in enumerate(gaussian):
        values = sample[:, feature] / (group_scale[codes] if is_count[feature] else 1.0)
        values, recording = values[~np.isnan(values)].astype(np.float64), Recording()
        if not (wishes.exact or is_count[feature]):
            may_bound = wishes.may_bound and feature not in given
            recording = find_recording(values, may_bound, may_heap=not wishes.plain)
            if is_idle[feature]:
                recording = Recording(_CONSTANT_STEP, ends[0, feature])
        if feature in given:
            low, high = given[feature]
            heaps = tuple(heap for heap in recording.heaps if low < heap < high)
            recording = recording._replace(low=low, high=high, heaps=heaps)
        recordings.append(recording)
        units[at] = center_and_scale(values[~np.isin(values, recording.heaps)])
        _require_moderate(table.names[feature], ends[:, feature], *units[at])
    scaling = Scaling.of(units, group_scale, is_count[gaussian], recordings)

    constants = np.where(is_idle, ends[0], np.nan)
    encoding = Encoding(table.columns, gaussian, scaling, LevelCoding.of({}), rated, constants)
    return encoding._replace(levels=LevelCoding.of(_choices(encoding)))


def _sample(table: Table, groups: Groups, size: int) -> tuple[NDArray[Any], Ints]:
    n_rows = len(table.values)
    if n_rows <= size:
        return table.values, groups.codes
    chosen = np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))
    return table.values[chosen], groups.codes[chosen]


def _without_weighting(
    values: NDArray[Any], codes: Ints, features: Ints
) -> tuple[NDArray[Any], Ints]:
    """Each distinct row once, if most were repeated: those ties tell nothing of the recording."""
    points = np.nan_to_num(values[:, features].astype(np.float64))
    if not features.size or 2 * np.unique(points[:, 0]).size > len(points):
        return values, codes
    first, copies = find_copies(points)
    with np.errstate(all="ignore"):
        points = np.nan_to_num(
            (points - points.mean(axis=0)) / points.std(axis=0), posinf=0, neginf=0
        )
    is_weighted = first.size >= _FEWEST_WEIGHTED and np.median(np.bincount(copies)) > 1
    return (values[first], codes[first]) if is_weighted and find_box(points) else (values, codes)


def _box_copies(scaling: Scaling, values: NDArray[Any], codes: Ints) -> Scaling:
    """Let the exact columns stand for the sides of a box, if many complete rows are copies."""
    exact = np.flatnonzero((scaling.step == 0) & ~scaling.counted)
    some, values = scaling.take(exact), values[:, exact]
    is_open = some.is_gap(values) | (values == some.low) | (values == some.high)
    complete = ~is_open.any(axis=1)
    step = scaling.step.copy()
    step[exact] = some.scale * find_box(some.standardise(values[complete], codes[complete]))
    return scaling._replace(step=step)


def _choices(encoding: Encoding) -> dict[int, list[Choice]]:
    choices = {}
    for feature, column in enumerate(encoding.columns):
        if column.levels is not None and column.levels.size:
            choices[feature] = choices_of(column.levels.size, column.kind == "ordinal")
        elif heaps := encoding.heaps(feature):
            choices[feature] = choices_of(len(heaps) + 1, is_ordinal=False)
    return choices


def _level_prior(table: Table, encoding: Encoding, pseudo_count: float | None) -> LevelPrior:
    """The prior of the levels. A pseudo-count speaks of the user's levels, and not of heaps."""
    tallies: dict[int, Any] = {}
    for feature, paths in encoding.levels.paths.items():
        codes = encoding.level_codes(table.values, feature)
        tallies[feature] = 1.0 * np.bincount(codes[~np.isnan(codes)].astype(int), None, len(paths))
    own = [feature for feature in tallies if not encoding.heaps(feature)]
    pseudo_counts = {} if pseudo_count is None else dict.fromkeys(own, pseudo_count)
    is_alone = len({*tallies, *encoding.gaussian, *encoding.rated}) == 1
    return make_level_prior(_choices(encoding), tallies, pseudo_counts, is_alone and not own)


def _rate_prior(table: Table, encoding: Encoding, codes: Ints) -> RatePrior:
    """The prior of the rates, centred on each column's mean."""
    means, sizes, default = [], [], RatePrior.none()
    for feature in encoding.rated:
        counts = np.asarray(table.values[:, feature], dtype=np.float64)
        seen = ~np.isnan(counts)
        means.append((counts[seen].sum() + 1) / (encoding.exposure(codes[seen]).sum() + 1))
        sizes.append(np.inf if table.columns[feature].kind == "poisson" else default.size_median)
    return RatePrior(np.array(means), np.full(len(means), default.shape_median), np.array(sizes))


def _require_moderate(name: Any, ends: Floats, center: float, scale: float) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        if (abs(ends - center) / scale >= FARTHEST).any() or not 1e-150 <= scale < 1e150:
            raise ValueError(
                f"Column {name!r} of X runs from {ends[0]:g} to {ends[1]:g}, which is too extreme "
                "for its variances to be computed. Rescale the column, or replace by NaN any "
                "value that stands for a missing one."
            )


def count_sums(table: Table, groups: Groups) -> Floats:
    """Each group's total count, and its cells that hold one: (2, groups)."""
    features = features_of(table, COUNT_KINDS)
    sums = np.zeros((2, groups.labels.size))
    for block in blocks(table.values):
        counts = table.values[block][:, features].astype(np.float64)
        for total, each in zip(sums, (np.nan_to_num(counts), ~np.isnan(counts)), strict=True):
            total += np.bincount(groups.codes[block], each.sum(axis=1), total.size)
    return sums


def _group_scale(table: Table, groups: Groups, wishes: Wishes) -> Floats:
    """Each group's mean count, and last the mean of those."""
    if not wishes.by_group_mean:
        return np.ones(groups.labels.size + 1)
    sums = count_sums(table, groups) if wishes.count_sums is None else wishes.count_sums
    if not sums[0].all():
        (name,) = display_names(groups.labels[[sums[0].argmin()]])
        raise ValueError(
            f"All the counts of group {name!r} are zero or missing, so count_scale='mean' cannot "
            "scale it. Drop that group, or use count_scale=None."
        )
    means = sums[0] / sums[1]
    return np.append(means, means.mean())
