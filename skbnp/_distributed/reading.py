"""From a Dask collection to a `Problem` whose rows stay on the workers.

X is read three times: to count the rows of each group, to draw the sample, and to check and code
every row by the columns that the sample showed.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._distributed import sampling
from skbnp._distributed.messages import release, renumbering
from skbnp._distributed.partitions import Part, outline, partition
from skbnp._distributed.shards import Shards
from skbnp._engines.variational.fit import MOST_HELD
from skbnp._engines.variational.ladder import SECOND_RUNG, sampling_chances
from skbnp._input.columns import Column
from skbnp._input.groups import Groups, factorise, match_groups, read_groups
from skbnp._input.problem import Problem
from skbnp._input.survey import Wishes, count_sums, make_problem
from skbnp._input.table import Source, Table, as_table, read_new_rows, warn_of_row_numbers
from skbnp._input.warn import Withheld, withholding
from skbnp._jit import Floats, Ints

_MOST_SAMPLED_CELLS = 2**24  # 128 MB, which one worker must hold a few times over


class Reader(NamedTuple):
    """What the estimator's parameters say of how a table is read."""

    group_column: Any
    kernel: Any
    read_table: Callable[[Any, Any], Table]
    wishes: Wishes


@dataclasses.dataclass(frozen=True)
class Remote:
    """The rows of a `Problem` that holds none itself."""

    group_sizes: Ints
    lengths: list[int]  # of the partitions that have rows
    sample: Shards  # one `Problem`
    problems: Shards  # one for each partition
    recipes: Shards  # the same, but made afresh from X whenever they are needed
    log_volume: float


class _Count(NamedTuple):
    """Of some partitions."""

    labels: NDArray[Any]
    sizes: Ints
    lengths: list[int]


def read_problem(
    X: Any, groups: Any, reader: Reader, keep: bool, rng: Generator
) -> tuple[Problem, NDArray[Any]]:
    """The problem, and the groups' labels. If `keep`, the workers keep their coded rows."""
    parts = partition(X, groups)
    count = _count(parts, reader.group_column)
    occupied = np.flatnonzero(count.lengths)
    if not occupied.size:
        Source(outline(X), reader.group_column)  # refuses it
    lengths = [count.lengths[at] for at in occupied]
    parts, starts = parts.take(occupied), Shards.of(np.cumsum([0, *lengths[:-1]]).tolist())

    n_rows = int(np.clip(_MOST_SAMPLED_CELLS // outline(X).shape[1], SECOND_RUNG, MOST_HELD))
    chances, seed = sampling_chances(count.sizes, n_rows, rng), int(rng.integers(2**63))
    picked = parts.map(functools.partial(_pick, reader, count.labels, chances, seed), starts)
    sample = picked.together().map(functools.partial(_read_sample, reader)).persist()
    columns, withheld = sample.map(_columns_of).compute()[0]
    release(withheld)

    code = functools.partial(_code, reader.group_column, columns, count.labels)
    recipes = parts.map(code, starts)
    tables = recipes.persist() if keep else recipes
    release(tables.take([0]).map(_look_for_row_numbers).compute()[0])
    wishes = reader.wishes
    if wishes.by_group_mean:
        sums = tables.map(functools.partial(_count_sums, count.labels)).reduce(operator.add)
        wishes = wishes._replace(count_sums=sums)
    sample = sample.map(functools.partial(_survey, count.labels, wishes)).persist()
    problem, withheld = sample.map(_without_rows).compute()[0]
    release(withheld)

    pose = functools.partial(_pose, problem)
    problems = tables.map(pose)
    log_volume = problems.map(Problem.log_volume).reduce(operator.add)
    sample = sample.map(operator.itemgetter(0))
    remote = Remote(count.sizes, lengths, sample, problems, recipes.map(pose), log_volume)
    return problem._replace(remote=remote), count.labels


def _count(parts: Shards, group_column: Any) -> _Count:
    numbers = Shards.of(range(len(parts.parts)))
    return parts.map(functools.partial(_count_part, group_column), numbers).reduce(_add_counts)


def _count_part(group_column: Any, part: Part, number: int) -> _Count:
    if not len(part.X):
        return _Count(np.zeros(0), np.zeros(0, np.int64), [0])
    try:
        groups = _read_part(part, group_column)[1]
    except ValueError as error:  # the partition's first row is not known yet
        raise ValueError(f"In partition {number} of X, whose rows count from 0: {error}") from None
    return _Count(groups.labels, np.bincount(groups.codes), [groups.codes.size])


def _add_counts(first: _Count, second: _Count) -> _Count:
    lengths = first.lengths + second.lengths
    if not (first.sizes.size and second.sizes.size):
        return (first if first.sizes.size else second)._replace(lengths=lengths)
    # numpy would join numbers and text as text.
    alike = first.labels.dtype.kind == second.labels.dtype.kind
    labels, codes = factorise(
        np.concatenate([first.labels, second.labels], dtype=None if alike else object)
    )
    sizes = np.bincount(codes, np.append(first.sizes, second.sizes))
    return _Count(labels, sizes.astype(np.int64), lengths)


def _read_part(part: Part, group_column: Any) -> tuple[Any, Groups]:
    X = as_table(part.X, keep_types=group_column is not None)
    groups = read_groups(part.groups, X, Source(X, group_column).group_columns())
    return X, groups or Groups.single(X.shape[0])


def _pick(
    reader: Reader, labels: NDArray[Any], chances: Floats, seed: int, part: Part, start: int
) -> sampling.Picked:
    with renumbering(start.__add__):
        X, groups = _read_part(part, reader.group_column)
        drawn = sampling.draw(X, match_groups(labels, groups), start, chances, seed)
        return sampling.thin(drawn, reader.group_column, reader.kernel)


def _read_sample(reader: Reader, pieces: list[sampling.Picked]) -> tuple[Table, Ints, Withheld]:
    picked = sampling.thin(sampling.join(pieces), reader.group_column, reader.kernel)
    with renumbering(picked.positions.item) as withheld:
        table = reader.read_table(picked.X, reader.group_column)
    return table._replace(group_columns=[]), picked.codes, withheld


def _columns_of(sample: tuple[Table, Ints, Withheld]) -> tuple[list[Column], Withheld]:
    return sample[0].columns, sample[2]


def _code(
    group_column: Any, columns: list[Column], labels: NDArray[Any], part: Part, start: int
) -> tuple[Table, Ints]:
    with renumbering(start.__add__):
        X, groups = _read_part(part, group_column)
        table = read_new_rows(X, group_column, columns)
    return table._replace(group_columns=[]), match_groups(labels, groups)


def _look_for_row_numbers(coded: tuple[Table, Ints]) -> Withheld:
    with withholding() as withheld:
        warn_of_row_numbers(coded[0])
    return withheld


def _count_sums(labels: NDArray[Any], coded: tuple[Table, Ints]) -> Floats:
    return count_sums(coded[0], Groups(labels, coded[1]))


def _survey(
    labels: NDArray[Any], wishes: Wishes, sample: tuple[Table, Ints, Withheld]
) -> tuple[Problem, Withheld]:
    with withholding() as withheld:
        return make_problem(sample[0], Groups(labels, sample[1]), wishes), withheld


def _without_rows(surveyed: tuple[Problem, Withheld]) -> tuple[Problem, Withheld]:
    return surveyed[0].take(np.arange(0)), surveyed[1]


def _pose(problem: Problem, coded: tuple[Table, Ints]) -> Problem:
    return problem.with_rows(coded[0].values, coded[1])
