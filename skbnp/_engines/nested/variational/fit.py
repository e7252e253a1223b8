"""One restart of the variational fit, from the start to the last move."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from numpy.random import Generator

from skbnp._engines.monitor import Monitor
from skbnp._engines.nested.variational import pilot
from skbnp._engines.nested.variational.ascent import Model, State
from skbnp._engines.nested.variational.passes import Data, Values, make_data
from skbnp._engines.nested.variational.search import Limits, Search
from skbnp._engines.nested.variational.start import start
from skbnp._engines.nested.variational.stochastic import climb_stochastically
from skbnp._jit import Ints

_WIDEST_START, _FEW_ROWS = 80, 10_000


class Plan(NamedTuple):
    n_atoms: int
    n_distributions: int
    limits: Limits
    stochastic: bool = False
    batch_size: int | None = None
    n_threads: int = 1


class Fit(NamedTuple):
    state: State
    n_iter: int
    converged: bool


def fit(
    rows: Values, groups: Ints, model: Model, plan: Plan, rng: Generator, monitor: Monitor
) -> Fit:
    """Maximise the bound."""
    data = make_data(rows, groups, model.base.scale.shape[1], monitor)
    with ThreadPoolExecutor(plan.n_threads) as pool:
        if plan.n_threads > 1:
            data = replace(data, map=pool.map)
        if len(groups) > 2 * pilot.PILOT_ROWS:
            sample, sampled_groups = pilot.draw_pilot(data, rng)
            search, _ = _search_from_scratch(sample.hold(), model, plan, rng)
            data = data if plan.stochastic else data.hold()
            state = pilot.carry_over(search.state, sampled_groups, data)
            search = Search(state, data, plan.limits, rng)
            converged = plan.stochastic or search.refine()
        else:
            search, converged = _search_from_scratch(data.hold(), model, plan, rng)
        if plan.stochastic:
            search = Search(search.state, data, plan.limits, rng)
            converged = climb_stochastically(search, plan.batch_size)
    return Fit(search.state, search.n_iter, converged)


def _search_from_scratch(
    data: Data, model: Model, plan: Plan, rng: Generator
) -> tuple[Search, bool]:
    # Splits cannot take apart a crowd of clusters, so a truncation that may change starts wide.
    wide = min(math.isqrt(len(data.groups)), _WIDEST_START) if plan.limits.grow_atoms else 0
    state = start(data, model, max(plan.n_atoms, wide), plan.n_distributions, rng)
    search = Search(state, data.hold(kinds=state.membership.argmax(axis=1)), plan.limits, rng)
    search.run()
    search.narrow(plan.n_atoms)
    # Splits are random, so a second search may find more, and on few rows it costs little.
    return search, search.run() if len(data.groups) < _FEW_ROWS else search.finish()
