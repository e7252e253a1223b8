"""The whole fit with defaults, as a user waits for it, and predictions."""

import multiprocessing
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor

from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV

from benchmarks.data import synthetic
from benchmarks.measure import figure, median_seconds, print_table, timed
from benchmarks.models import ENGINES, OURS, PEERS, warm_up


def small():
    X, groups, labels = synthetic(1000)
    for name, make in OURS.items():
        model = make(random_state=0)
        fit = median_seconds(lambda model=model: model.fit(X, groups=groups))
        methods = (lambda m=m: m(X, groups=groups) for m in (model.predict, model.score))
        yield name, fit, *map(median_seconds, methods), adjusted_rand_score(labels, model.labels_)
    for name, cluster in PEERS.items():
        found, seconds = timed(lambda cluster=cluster: cluster(X, 0))
        yield name, seconds, "", "", adjusted_rand_score(labels, found)


def large_fit(name):
    warnings.simplefilter("ignore")
    warm_up([name])
    X, groups, labels = synthetic(100_000, n_groups=100)
    model, fit = timed(lambda: OURS[name](random_state=0).fit(X, groups=groups))
    predict = timed(lambda: model.predict(X, groups))[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    score = adjusted_rand_score(labels, model.labels_)
    return (
        name,
        figure(fit),
        predict,
        figure(peak),
        model.n_clusters_,
        score,
        "yes" if model.converged_ else "no",
    )


def large(names):
    for name in names:  # a process each, for its peak memory
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            yield pool.submit(large_fit, name).result()


def cores():
    def seconds(name, n_rows, n_jobs):
        X, groups, _ = synthetic(n_rows)
        model = OURS[name](n_jobs=n_jobs, random_state=0)
        return median_seconds(lambda: model.fit(X, groups=groups))

    cases = [(name, 3000) for name in ENGINES]
    for name, n_rows in [*cases, ("nested, variational", 30_000), ("nested, variational", 10**6)]:
        one, two = seconds(name, n_rows, 1), seconds(name, n_rows, 2)
        yield name, f"{n_rows:,}", one, two, two / one


def search():
    X, _, _ = synthetic(2000)
    seconds = []
    for n_jobs in (1, 1, -1):  # the first starts the workers
        model = OURS["Dirichlet"](n_jobs=n_jobs, random_state=0)
        grid = GridSearchCV(model, {"concentration": [0.1, 1.0]}, cv=4, n_jobs=2, refit=False)
        seconds.append(timed(lambda grid=grid: grid.fit(X))[1])
    yield *seconds[1:], seconds[2] / seconds[1]


def run(options):
    warm_up(OURS)
    columns = "Estimator", "fit, s", "predict, s", "score, s", "ARI"
    print_table("1,000 rows x 3 features in 10 groups", columns, small())
    columns = "Estimator", "Rows", "One core, s", "Two cores, s", "Ratio"
    print_table("Two restarts", columns, cores())
    columns = "With n_jobs=1, s", "With the default, s", "Ratio"
    print_table("Inside GridSearchCV(n_jobs=2)", columns, search())


def run_large(options):
    columns = (
        "Estimator",
        "fit, s",
        "predict, s",
        "Process peak, MB",
        "Clusters of 8",
        "ARI",
        "Converged",
    )
    print_table("100,000 rows x 3 features in 100 groups", columns, large(OURS))
