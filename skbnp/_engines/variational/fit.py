"""A variational fit, in two parts: restarts that explore, and the best one's way to the top."""

import contextlib
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from numpy.random import Generator

from skbnp._engines.monitor import Monitor
from skbnp._engines.variational import ladder
from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.passes import FINEST, Data, Values, make_data
from skbnp._engines.variational.search import Effort, Limits, Search
from skbnp._engines.variational.start import carry_over, start
from skbnp._engines.variational.stochastic import climb_stochastically
from skbnp._engines.variational.weights.interface import Prior
from skbnp._jit import Ints
from skbnp._kernels.gaussian.base_measure import BaseMeasure

_WIDEST_START = 50
EXPLORED = 40_000  # the most rows that every restart is fitted to; only the best goes on to more
_MOST_HELD = 160_000  # rows, in the stochastic engine
_COARSEST = -9.0  # the log of the largest responsibility that a pass may neglect


class Plan(NamedTuple):
    prior: Prior
    n_atoms: int
    limits: Limits
    stochastic: bool = False
    batch_size: int | None = None
    n_threads: int = 1


class Fit(NamedTuple):
    state: State
    bounds: list[float]  # after each iteration on the last rung
    converged: bool


def explored_rows(rows: Values, groups: Ints, rng: Generator) -> tuple[Values, Ints]:
    """The rows that all restarts share, so that their bounds can be compared."""
    sizes = ladder.rungs(len(groups))
    n_rows = max(size for size in sizes if size < 2 * EXPLORED)
    sample = ladder.draw_sample(make_data(rows, groups, 1, Monitor()), n_rows, rng)
    return sample.rows, sample.groups


def explore(
    rows: Values, groups: Ints, base: BaseMeasure, plan: Plan, rng: Generator, monitor: Monitor
) -> Fit:
    """One restart."""
    with _open_data(rows, groups, base, plan, monitor) as data:
        first, *later = ladder.rungs(len(groups))
        search = _search_from_scratch(ladder.draw_sample(data, first, rng).hold(), base, plan, rng)
        for n_rows in later:
            sample = ladder.draw_sample(data, n_rows, rng)
            search = _search_on(search.state, sample, plan, rng, Effort.BOLD)
        converged = search.finish()
    return Fit(search.state, search.bounds, converged)


def complete(
    best: Fit, rows: Values, groups: Ints, plan: Plan, rng: Generator, monitor: Monitor
) -> Fit:
    """Carry the best restart on to all the rows."""
    state, _, converged = best
    with _open_data(rows, groups, state.base, plan, monitor) as data:
        sizes = [size for size in ladder.rungs(len(groups)) if size >= 2 * EXPLORED]
        if not (sizes or plan.stochastic):
            return best
        for n_rows in sizes:
            if not plan.stochastic or n_rows <= _MOST_HELD:
                sample = ladder.draw_sample(data, n_rows, rng)
                search = _search_on(state, sample, plan, rng, Effort.QUICK)
                state = search.state
        if plan.stochastic:
            if round(state.sizes.sum()) < len(groups):
                state = carry_over(state, data, plan.prior, rng)
            search = Search(state, data, plan.limits, rng)
            converged = climb_stochastically(search, plan.batch_size)
        else:
            converged = search.finish()
    return Fit(search.state, search.bounds, converged)


@contextlib.contextmanager
def _open_data(
    rows: Values, groups: Ints, base: BaseMeasure, plan: Plan, monitor: Monitor
) -> Iterator[Data]:
    # Responsibilities below the tolerance cost the bound far less than that, row for row.
    negligible = min(max(math.log(plan.limits.tol + 1e-300), FINEST), _COARSEST)
    data = replace(make_data(rows, groups, base.scale.shape[1], monitor), negligible=negligible)
    with contextlib.ExitStack() as stack:
        if plan.n_threads > 1:
            pool = ThreadPoolExecutor(plan.n_threads)
            stack.callback(pool.shutdown, cancel_futures=True)  # Ctrl-C need not wait for a pass
            data = replace(data, map=pool.map)
        yield data


def _search_from_scratch(data: Data, base: BaseMeasure, plan: Plan, rng: Generator) -> Search:
    # Splits cannot take apart a crowd of clusters, so a truncation that may change starts wide.
    wide = min(math.isqrt(len(data.groups)), _WIDEST_START) if plan.limits.grow_atoms else 0
    state = start(data, plan.prior, base, max(plan.n_atoms, wide), rng)
    search = Search(state, data, plan.limits, rng)
    search.run(Effort.THOROUGH)
    search.narrow(plan.n_atoms)
    return search


def _search_on(state: State, data: Data, plan: Plan, rng: Generator, effort: Effort) -> Search:
    data = data.hold()
    search = Search(carry_over(state, data, plan.prior, rng), data, plan.limits, rng)
    search.run(effort)
    return search
