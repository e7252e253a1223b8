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
from skbnp._engines.variational.passes import FINEST, Data
from skbnp._engines.variational.search import Effort, Limits, Search
from skbnp._engines.variational.start import carry_over, n_first_atoms, start
from skbnp._engines.variational.stochastic import climb_stochastically
from skbnp._engines.variational.turns import Spread
from skbnp._engines.variational.weights.interface import Prior
from skbnp._jit import Ints

MOST_HELD = 200_000  # rows, where not all are held: by the stochastic engine, and on Dask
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
    site_codes: Ints | None = None  # of the state's sites, if it has shifts


def explored_sample(data: Data, rng: Generator) -> Data:
    """The rows that all restarts share, so that their bounds can be compared."""
    return ladder.draw_sample(data, ladder.SECOND_RUNG, rng)


def explore(data: Data, plan: Plan, rng: Generator, monitor: Monitor) -> Fit:
    """One restart."""
    with opened(data, plan, monitor) as data:
        sample = ladder.draw_sample(data, ladder.FIRST_RUNG, rng)
        search = _search_from_scratch(sample.hold(), plan, rng, sample is not data)
        if sample is not data:
            search = _search_on(search.state, sample.site_codes, data, plan, rng, Effort.BOLD)
        converged = search.finish()
    return Fit(search.state, search.bounds, converged, data.site_codes)


def complete(best: Fit, data: Data, plan: Plan, rng: Generator) -> Fit:
    """Carry the best restart on to all the rows."""
    state, site_codes, n_rows = best.state, best.site_codes, data.n_rows
    sizes = ladder.later_rungs(n_rows)
    if not (sizes or plan.stochastic):
        return best
    for size in sizes:
        if not plan.stochastic or size <= MOST_HELD:
            sample = ladder.draw_sample(data, size, rng)
            search = _search_on(state, site_codes, sample, plan, rng, Effort.QUICK)
            state, site_codes = search.state, sample.site_codes
    if plan.stochastic:
        if sizes and n_rows > MOST_HELD:
            state = carry_over(state, data, plan.prior, rng, site_codes)
        search = Search(state, data, plan.limits, rng)
        converged = climb_stochastically(search, plan.batch_size)
    else:
        converged = search.finish()
    return Fit(search.state, search.bounds, converged, data.site_codes)


def climb_on(best: Fit, data: Data, plan: Plan, rng: Generator) -> Fit:
    """Carry a finished search on to rows that can only be summarised."""
    state = carry_over(best.state, data, plan.prior, rng, best.site_codes)
    search = Search(state, data, plan.limits, rng)
    search.regroup()
    converged = search.finish()
    return Fit(search.state, search.bounds, converged, data.site_codes)


@contextlib.contextmanager
def opened(data: Data, plan: Plan, monitor: Monitor) -> Iterator[Data]:
    """The data, with the plan's threads and precision."""
    # Leaving out responsibilities of ten times the tolerance costs a row about the tolerance.
    negligible = min(max(math.log(10 * plan.limits.tol + 1e-300), FINEST), _COARSEST)
    data = replace(data, negligible=negligible, monitor=monitor)
    with contextlib.ExitStack() as stack:
        if plan.n_threads > 1:
            pool = ThreadPoolExecutor(plan.n_threads)
            stack.callback(pool.shutdown, cancel_futures=True)  # Ctrl-C need not wait for a pass
            data = replace(data, map=Spread(pool))
        yield data


def _search_from_scratch(data: Data, plan: Plan, rng: Generator, is_sample: bool) -> Search:
    # Splits cannot take apart a crowd of clusters, so a truncation that may change starts wide.
    wide = n_first_atoms(data) if plan.limits.grow_atoms else 0
    state = start(data, plan.prior, data.prior, max(plan.n_atoms, wide), rng)
    search = Search(state, data, plan.limits, rng)
    search.run(Effort.THOROUGH, is_sample)
    search.narrow(plan.n_atoms)
    return search


def _search_on(
    state: State, site_codes: Ints | None, data: Data, plan: Plan, rng: Generator, effort: Effort
) -> Search:
    data = data.hold()
    search = Search(carry_over(state, data, plan.prior, rng, site_codes), data, plan.limits, rng)
    search.run(effort)
    return search
