"""Running the variational engine's restarts, and turning the best into draws and labels."""

import functools

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.fit import Fit, Plan, complete, explore, explored_sample
from skbnp._engines.variational.passes import make_data
from skbnp._engines.variational.record import mean_draw, sample_draws
from skbnp._engines.variational.review import review
from skbnp._estimators.base import Inference
from skbnp._estimators.restarts import count_workers, run_restarts
from skbnp._input.problem import Problem
from skbnp._input.streamed import StreamedRows
from skbnp._jit import Floats, Ints
from skbnp._labels import by_size
from skbnp._memory import require_memory
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.predictive import cluster_probabilities

_BLOCK_ENTRIES = 2**19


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
    """Threads go to the restarts first, and any that are left to blocks of rows."""
    if problem.prior.layout.n_sites:
        raise NotImplementedError("group_shift needs inference='mcmc'.")
    _require_room(problem, plan, n_init)
    rows = StreamedRows(problem) if plan.stochastic else problem.cells()
    data = make_data(rows, problem.codes * (not pooled), problem.prior, Monitor())
    n_workers, n_steps = count_workers(n_jobs), plan.limits.max_iter
    shared = explored_sample(data, rng), plan._replace(n_threads=max(1, n_workers // n_init))
    tasks = [functools.partial(explore, *shared, seed) for seed in rng.spawn(n_init)]
    best = max(run_restarts(tasks, n_jobs, n_steps, verbose), key=lambda found: found.state.merit)
    best = complete(best, data, plan._replace(n_threads=n_workers), rng, Monitor())

    reviewed = review(best.state, data)
    draws, predictive = sample_draws(reviewed, data, n_draws, rng), mean_draw(reviewed)
    draws, predictive = map(problem.shear.expand, (draws, predictive))
    shares, partition = _most_probable_clusters(problem, predictive)
    distributions = best.state.weights.group_labels()
    distributions = None if distributions is None else by_size(distributions)
    return best, Inference(draws, predictive, shares, partition, distributions)


def _most_probable_clusters(problem: Problem, predictive: Draws) -> tuple[Floats, Ints]:
    """Label the rows just as `predict` will. A component that wins no row is no cluster."""
    n_components, codes = predictive.n_components, problem.codes
    each_alone = np.eye(n_components, n_components - 1)[None]  # the last is the base measure
    columns = np.arange(problem.n_groups + 1).clip(max=predictive.distributions.max())
    posterior = Posterior(predictive, predictive, each_alone, codes[:0], codes, columns)
    labels = np.empty(codes.size, np.min_scalar_type(n_components))
    length = max(1, _BLOCK_ENTRIES // (n_components + 4 * problem.table.values.shape[1]))
    for start in range(0, codes.size, length):
        block = slice(start, start + length)
        points = problem.take(block).points()
        labels[block] = cluster_probabilities(posterior, points).argmax(axis=1)
    sizes = np.bincount(labels)
    order = np.argsort(-sizes, kind="stable")
    return each_alone[:, :, order[: np.count_nonzero(sizes)]], np.argsort(order)[labels]


def _require_room(problem: Problem, plan: Plan, n_init: int) -> None:
    n_atoms, n_distributions = plan.n_atoms, getattr(plan.prior, "n_distributions", 1)
    n_entries = (problem.n_groups + n_distributions) * (n_atoms + n_distributions)
    n_entries += n_atoms * (
        n_atoms + problem.base.scale.size + 2 * problem.prior.layout.n_levels + 2**12
    )
    require_memory(
        64.0 * n_init * n_entries,
        f"{n_init} fits of {n_atoms:,} clusters, {n_distributions:,} distributions, "
        f"{problem.n_groups:,} groups and {problem.base.mean.size:,} features",
        "Lower max_clusters, max_distributional_clusters or n_init, or use covariance_type='diag'.",
    )
