"""The variational engine's passes, with each partition summarised by the worker that has it."""

import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from skbnp._distributed.shards import Shards
from skbnp._engines.monitor import Monitor
from skbnp._engines.travel import writable
from skbnp._engines.variational.atoms import Moments
from skbnp._engines.variational.passes import Data, make_data
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._input.problem import Problem
from skbnp._input.streamed import StreamedRows
from skbnp._jit import Floats
from skbnp._kernels.expected import Census, add_censuses

_Sums = tuple[Moments, Floats, Floats]  # what `Data.add_up` returns
_BLANK = Census(0.0, {})


class Shard:
    """One partition's rows, with the groups and sites numbered as in all the rows."""

    def __init__(self, problem: Problem, like: Data, census: Census | None, hold: bool) -> None:
        groups = problem.codes * (like.n_groups > 1)
        data = make_data(
            StreamedRows(problem), groups, problem.prior, like.monitor, problem.codes, census
        )
        data = dataclasses.replace(data, n_groups=like.n_groups, negligible=like.negligible)
        self.problem, self.data = problem, data.hold() if hold else data

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, data=writable(state["data"]))

    def __sizeof__(self) -> int:
        """Dask decides by this what to spill to disk."""
        arrays = [self.problem.table.values, self.problem.codes, self.data.groups]
        arrays += [array for block in self.data.held for array in (block.rows, *block.tiles)]
        return sum(array.nbytes for array in arrays)


@dataclasses.dataclass(frozen=True)
class ShardedData(Data):
    """Data that can be summarised, but not sampled, arranged or read. That suffices to climb."""

    shards: Shards = dataclasses.field(kw_only=True)
    size: int = dataclasses.field(kw_only=True)

    @property
    def n_rows(self) -> int:
        return self.size

    def total(self, work: Callable[[Data], Floats]) -> Floats:
        return self.shards.map(functools.partial(_on_data, work)).reduce(operator.add)

    def add_up(self, densities: Densities, log_weights: Floats) -> _Sums:
        self.monitor.advance(0)
        return self.shards.map(functools.partial(_pass, densities, log_weights)).reduce(_add)


def shard(like: Data, problems: Shards, n_rows: int, hold: bool) -> ShardedData:
    """The partitions, with the settings of data of no rows. If `hold`, their tiles are kept."""
    shards = problems.map(functools.partial(Shard, like=like, census=None, hold=hold))
    shards = shards.persist() if hold else shards
    census = shards.map(operator.attrgetter("data.census")).reduce(add_censuses)
    if not hold:  # each pass makes its shards anew, and need not count them again
        shards = problems.map(functools.partial(Shard, like=like, census=_BLANK, hold=False))
    return ShardedData(**vars(like) | {"census": census}, shards=shards, size=n_rows)


def without_rows(problem: Problem, pooled: bool) -> Data:
    """Data that has the problem's groups and sites, and nothing else."""
    n_groups, n_sites = 1 if pooled else problem.n_groups, problem.prior.layout.n_sites
    data = Data(problem.cells(), problem.codes, n_groups, problem.prior, _BLANK, 0, Monitor())
    return dataclasses.replace(data, site_codes=np.arange(n_sites)) if n_sites else data


def _on_data(work: Callable[[Data], Floats], shard: Shard) -> Floats:
    return work(shard.data)


def _pass(densities: Densities, log_weights: Floats, shard: Shard) -> _Sums:
    return shard.data.add_up(densities, log_weights)


def _add(first: _Sums, second: _Sums) -> _Sums:
    first, second = writable((first, second))
    return first[0].pool(second[0]), first[1] + second[1], first[2] + second[2]
