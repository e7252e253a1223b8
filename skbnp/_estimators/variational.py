"""Running the variational engine's restarts, and turning the best into draws and labels."""

import contextlib
import functools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.fit import Fit, Plan, complete, explore, explored_sample, opened
from skbnp._engines.variational.passes import make_data
from skbnp._engines.variational.record import mean_draw, sample_draws
from skbnp._engines.variational.review import review
from skbnp._engines.variational.search import report
from skbnp._estimators.base import Inference
from skbnp._estimators.restarts import count_workers, progress_bar, run_tasks
from skbnp._input.problem import Problem
from skbnp._input.streamed import StreamedRows
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored_shifts import centred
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
    _require_room(problem, plan, n_init)
    n_workers = count_workers(n_jobs)
    with _progress(problem, verbose) as monitor:
        rows = StreamedRows(problem) if plan.stochastic else problem.cells()
        data = make_data(rows, problem.codes * (not pooled), problem.prior, monitor, problem.codes)
        shared = explored_sample(data, rng), plan._replace(n_threads=max(1, n_workers // n_init))
        tasks = [functools.partial(explore, *shared, seed) for seed in rng.spawn(n_init)]
        best = max(run_tasks(tasks, n_jobs, monitor), key=lambda found: found.state.merit)
        with opened(data, plan._replace(n_threads=n_workers), monitor) as data:
            best = complete(best, data, plan, rng)
            report(best.state, data, "labelling")
            reviewed = review(best.state, data)
            draws, predictive = sample_draws(reviewed, data, n_draws, rng), mean_draw(reviewed)
            draws, predictive = (
                problem.shear.expand(centred(each)) for each in (draws, predictive)
            )
            shares, partition = _most_probable_clusters(problem, predictive, data.map)
        report(best.state, data, "finished")
    distributions = best.state.weights.group_labels()
    distributions = None if distributions is None else by_size(distributions)
    return best, Inference(draws, predictive, shares, partition, distributions)


@contextlib.contextmanager
def _progress(problem: Problem, verbose: bool) -> Iterator[Monitor]:
    """One line with the stage, the components and the bound. The time left is not known."""
    with progress_bar(verbose, bar_format="{desc}[{elapsed}{postfix}]", miniters=0) as bar:
        if bar is None:
            yield Monitor()
            return
        log_volume = problem.log_volume() / problem.codes.size

        def show(stage: str, n_rows: int, n_components: int, bound: float) -> None:
            figures = f"{n_components} components, bound {bound / n_rows - log_volume:.4f} a row"
            bar.set_postfix_str(f"{stage} on {n_rows:,} rows, {figures}", refresh=False)

        bar.set_description("fitting")
        yield Monitor(bar.update, show)


def _most_probable_clusters(
    problem: Problem, predictive: Draws, map_blocks: Callable[..., Iterator[Ints]]
) -> tuple[Floats, Ints]:
    """Label the rows just as `predict` will. A component that wins no row is no cluster."""
    n_components, codes = predictive.n_components, problem.codes
    each_alone = np.eye(n_components, n_components - 1)[None]  # the last is the base measure
    columns = np.arange(problem.n_groups + 1).clip(max=predictive.distributions.max())
    posterior = Posterior(predictive, predictive, each_alone, codes[:0], codes, columns)
    length = max(1, _BLOCK_ENTRIES // (n_components + 4 * problem.table.values.shape[1]))

    def label(start: int) -> np.ndarray:
        points = problem.take(slice(start, start + length)).points()
        best = cluster_probabilities(posterior, points).argmax(axis=1)
        return best.astype(np.min_scalar_type(n_components))

    labels = np.concatenate(list(map_blocks(label, range(0, codes.size, length))))
    sizes = np.bincount(labels)
    order = np.argsort(-sizes, kind="stable")
    return each_alone[:, :, order[: np.count_nonzero(sizes)]], np.argsort(order)[labels]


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
