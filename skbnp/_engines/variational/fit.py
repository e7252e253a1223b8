"""One restart of the variational fit, from the start to the last move."""

import contextlib
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from numpy.random import Generator

from skbnp._engines.monitor import Monitor
from skbnp._engines.variational import pilot
from skbnp._engines.variational.ascent import Model, State, arrange, iterate
from skbnp._engines.variational.passes import Data, Values, make_data
from skbnp._engines.variational.search import Limits, Search
from skbnp._engines.variational.start import start
from skbnp._engines.variational.stochastic import climb_stochastically
from skbnp._jit import Ints

_WIDEST_START, _FEW_ROWS = 80, 4000


class Plan(NamedTuple):
    n_atoms: int
    n_distributions: int
    limits: Limits
    stochastic: bool = False
    batch_size: int | None = None
    n_threads: int = 1


class Fit(NamedTuple):
    state: State
    bounds: list[float]  # after each iteration
    converged: bool


def fit(
    rows: Values, groups: Ints, model: Model, plan: Plan, rng: Generator, monitor: Monitor
) -> Fit:
    """Maximise the bound."""
    data = make_data(rows, groups, model.base.scale.shape[1], monitor)
    with contextlib.ExitStack() as stack:
        if plan.n_threads > 1:
            pool = ThreadPoolExecutor(plan.n_threads)
            stack.callback(pool.shutdown, cancel_futures=True)  # Ctrl-C need not wait for a pass
            data = replace(data, map=pool.map)
        if len(groups) <= pilot.MOST_ROWS:
            search, converged = _search_from_scratch(data, model, plan, rng)
        else:
            state = _search_by_pilots(data, model, plan, rng)
            data = data if plan.stochastic else arrange(state, data)
            search = Search(iterate(state, data), data, plan.limits, rng)
            converged = plan.stochastic or search.refine()
        if plan.stochastic:
            search = Search(search.state, data, plan.limits, rng)
            converged = climb_stochastically(search, plan.batch_size)
    return Fit(search.state, search.bounds, converged)


def _search_by_pilots(data: Data, model: Model, plan: Plan, rng: Generator) -> State:
    """Search on a small sample, go on with a larger one, and extend that fit to all rows."""
    larger, larger_groups = pilot.draw_pilot(data, pilot.MOST_ROWS // 2, rng)
    smaller, smaller_groups = pilot.draw_pilot(larger, pilot.MOST_ROWS // 12, rng)
    search, _ = _search_from_scratch(smaller, model, plan, rng)
    state = pilot.carry_over(search.state, smaller_groups, larger)
    search = Search(state, arrange(state, larger), plan.limits, rng)
    search.run()
    return pilot.carry_over(search.state, larger_groups, data)


def _search_from_scratch(
    data: Data, model: Model, plan: Plan, rng: Generator
) -> tuple[Search, bool]:
    # Splits cannot take apart a crowd of clusters, so a truncation that may change starts wide.
    wide = min(math.isqrt(len(data.groups)), _WIDEST_START) if plan.limits.grow_atoms else 0
    state = start(data.hold(), model, max(plan.n_atoms, wide), plan.n_distributions, rng)
    search = Search(state, arrange(state, data), plan.limits, rng)
    search.run()
    search.narrow(plan.n_atoms)
    # Splits are random, so a second search may find more, and on few rows it costs little.
    return search, search.run() if len(data.groups) < _FEW_ROWS else search.finish()
