"""Running the variational engine's restarts, and turning the best into draws and labels."""

import contextlib
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._distributed.labelling import label_rows
from skbnp._distributed.passes import shard, without_rows
from skbnp._draws import Draws
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.fit import (
    Fit,
    Plan,
    climb_on,
    complete,
    explore,
    explored_sample,
    opened,
)
from skbnp._engines.variational.passes import Data, make_data
from skbnp._engines.variational.record import mean_draw, sample_draws
from skbnp._engines.variational.review import review
from skbnp._engines.variational.search import report
from skbnp._estimators.base import Inference
from skbnp._estimators.restarts import count_workers, progress_bar, run_in_turns
from skbnp._input.problem import Problem
from skbnp._input.streamed import StreamedRows
from skbnp._kernels.gaussian.stored_shifts import centred
from skbnp._labels import by_size
from skbnp._memory import require_memory
from skbnp._posterior.most_probable import clusters_by_size, most_probable_components


class _Run(NamedTuple):
    plan: Plan
    n_init: int
    n_draws: int
    n_jobs: int | None
    pooled: bool  # whether the model takes all rows for one group


def run_variational(
    problem: Problem,
    plan: Plan,
    n_init: int,
    n_draws: int,
    rng: Generator,
    n_jobs: int | None,
    verbose: bool,
    pooled: bool = False,
) -> tuple[Fit, Inference]:
    """The best restart, taken to all the rows, and what it found."""
    _require_room(problem, plan, n_init)
    fit = _fit_here if problem.remote is None else _fit_on_workers
    with _progress(problem, verbose) as monitor:
        best, found = fit(_Run(plan, n_init, n_draws, n_jobs, pooled), problem, rng, monitor)
    labels = best.state.weights.group_labels()
    return best, found._replace(distributional_labels=None if labels is None else by_size(labels))


def _fit_here(
    run: _Run, problem: Problem, rng: Generator, monitor: Monitor
) -> tuple[Fit, Inference]:
    data = _make_data(run, problem, monitor)
    best = _explore(run, data, rng)
    with opened(data, run.plan._replace(n_threads=count_workers(run.n_jobs)), monitor) as data:
        best = complete(best, data, run.plan, rng)
        report(best.state, data, "labelling")
        reviewed = review(best.state, data)
        draws = _expanded(problem, sample_draws(reviewed, data, run.n_draws, rng))
        predictive = _expanded(problem, mean_draw(reviewed))
        labels = most_probable_components(problem, predictive, data.map)
    shares, renumbered = clusters_by_size(np.bincount(labels), predictive.n_components)
    report(best.state, data, "finished")
    return best, Inference(draws, predictive, shares, renumbered[labels])


def _fit_on_workers(
    run: _Run, problem: Problem, rng: Generator, monitor: Monitor
) -> tuple[Fit, Inference]:
    """One worker searches the sample. Then all climb, and this process updates the parameters."""
    remote, plan = problem.remote, run.plan
    monitor.report("searching a sample")
    monitor.advance(1)
    search = functools.partial(_search_sample, run, int(rng.integers(2**63)))
    (found,) = remote.sample.map(search).compute()
    with opened(without_rows(problem, run.pooled), plan, monitor) as like:
        data = shard(like, remote.problems, sum(remote.lengths), hold=not plan.stochastic)
    best = climb_on(found, data, plan, rng)
    report(best.state, data, "labelling")
    reviewed = review(best.state, data)
    predictive = _expanded(problem, mean_draw(reviewed))
    labelling = label_rows(reviewed, predictive, data, remote, run.n_draws, rng)
    report(best.state, data, "finished")
    fields = _expanded(problem, labelling.draws), predictive, labelling.shares, labelling.partition
    return best, Inference(*fields, labelling=labelling)


def _search_sample(run: _Run, seed: int, sample: Problem) -> Fit:
    run, rng = run._replace(plan=run.plan._replace(stochastic=False)), np.random.default_rng(seed)
    # The sample may lack some groups, and a subset numbers only those that it has.
    data = _make_data(run, sample, Monitor()).subset(np.arange(sample.codes.size))
    best = _explore(run, data, rng)
    plan = run.plan._replace(n_threads=count_workers(run.n_jobs))
    with opened(data, plan, data.monitor) as data:
        return complete(best, data, plan, rng)


def _make_data(run: _Run, problem: Problem, monitor: Monitor) -> Data:
    rows = StreamedRows(problem) if run.plan.stochastic else problem.cells()
    return make_data(rows, problem.codes * (not run.pooled), problem.prior, monitor, problem.codes)


def _explore(run: _Run, data: Data, rng: Generator) -> Fit:
    """The best restart. Threads go to the restarts first, and any that are left to the rows."""
    plan = run.plan._replace(n_threads=max(1, count_workers(run.n_jobs) // run.n_init))
    sample = explored_sample(data, rng)
    tasks = [functools.partial(explore, sample, plan, seed) for seed in rng.spawn(run.n_init)]
    return max(run_in_turns(tasks, run.n_jobs, data.monitor), key=lambda found: found.state.merit)


def _expanded(problem: Problem, draws: Draws) -> Draws:
    return problem.shear.expand(centred(draws))


@contextlib.contextmanager
def _progress(problem: Problem, verbose: bool) -> Iterator[Monitor]:
    """One line with the stage, the components and the bound. The time left is not known."""
    with progress_bar(verbose, bar_format="{desc}[{elapsed}{postfix}]", miniters=0) as bar:
        if bar is None:
            yield Monitor()
            return
        log_volume = problem.log_volume() / problem.group_sizes.sum()

        def show(stage: str, n_rows: int = 0, n_components: int = 0, bound: float = 0.0) -> None:
            if n_rows:
                stage += f" on {n_rows:,} rows, {n_components} components"
                stage += f", bound {bound / n_rows - log_volume:.4f} a row"
            bar.set_postfix_str(stage, refresh=not n_rows)

        bar.set_description("fitting")
        yield Monitor(bar.update, show)


def _require_room(problem: Problem, plan: Plan, n_init: int) -> None:
    n_atoms, n_distributions = plan.n_atoms, getattr(plan.prior, "n_distributions", 1)
    n_entries = (problem.n_groups + n_distributions) * (n_atoms + n_distributions)
    n_entries += n_atoms * (
        n_atoms + problem.base.scale.size + 2 * problem.prior.layout.n_levels + 2**12
    )
    n_entries += 2 * n_atoms * problem.prior.layout.n_sites * (1 + problem.base.mean.size)
    require_memory(
        64.0 * n_init * n_entries,
        f"{n_init} fits of {n_atoms:,} clusters, {n_distributions:,} distributions, "
        f"{problem.n_groups:,} groups and {problem.base.mean.size:,} features",
        "Lower max_clusters, max_distributional_clusters or n_init, or use covariance_type='diag'.",
    )
