"""The variational engines' speed and memory: one iteration, a million rows, and ten million.

Run as ``python -m benchmarks.variational [--data FOLDER] [--n-jobs N] [--parts ...]``.
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks.papers.nested import load_spotify, print_header, print_row
from skbnp import SharedAtomsNestedMixture
from skbnp._engines.hyper import Hyper
from skbnp._engines.monitor import Monitor
from skbnp._engines.nested.variational.ascent import Model, arrange, iterate
from skbnp._engines.nested.variational.passes import make_data
from skbnp._engines.nested.variational.start import start
from skbnp._engines.nested.variational.weights import Dirichlet, Sticks
from skbnp._kernels.base_measure import BaseMeasure

N_GROUPS, N_CLUSTERS, N_DISTRIBUTIONS, N_FEATURES = 1000, 20, 5, 5


def cpu_seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def iteration(options):
    """Both sides update every factor and find the bound, with 35 components, on one thread."""
    if (spotify := load_spotify(options.data)) is None:
        return
    X, groups = np.ascontiguousarray(spotify[0]), np.unique(spotify[1], return_inverse=True)[1]
    base = BaseMeasure(np.zeros(3), np.eye(3), np.array([0.01]), np.array([8.0]))
    model = Model(Sticks(Hyper(1.0, learned=True)), Dirichlet(Hyper(0.05)), base)
    data = make_data(X, groups, 3, Monitor()).hold()
    first = start(data, model, 35, 30, np.random.default_rng(0))
    data = arrange(first, data)  # as a fit does

    def ours():
        state = first
        for _ in range(200):
            state = iterate(state, data)

    def theirs(max_iter):
        peer = BayesianGaussianMixture(n_components=35, max_iter=max_iter, tol=0, random_state=0)
        return cpu_seconds(lambda: peer.fit(X))

    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        pairs = [(cpu_seconds(ours) / 200, (theirs(21) - theirs(1)) / 20) for _ in range(5)]
    us, them = 1000 * np.median(pairs, axis=0)
    print_header("One iteration on Spotify", "skbnp, ms", "scikit-learn, ms", "Ratio")
    print_row(f"{us:.2f}", f"{them:.1f}", f"{them / us:.1f}")
    print()


def make_rows(n_rows, seed):
    """Rows in no order, from a model that is the same for every seed."""
    rng = np.random.default_rng(0)
    means = 4 * rng.normal(size=(N_CLUSTERS, N_FEATURES))
    weights = rng.dirichlet(np.full(N_CLUSTERS, 0.5), N_DISTRIBUTIONS)
    distributions = np.arange(N_GROUPS) % N_DISTRIBUTIONS
    rng = np.random.default_rng([1, seed])
    groups, labels = rng.integers(N_GROUPS, size=n_rows), np.empty(n_rows, np.int64)
    for distribution, shares in enumerate(weights):
        rows = distributions[groups] == distribution
        labels[rows] = rng.choice(N_CLUSTERS, rows.sum(), p=shares)
    return means[labels] + rng.normal(size=(n_rows, N_FEATURES)), groups, labels, distributions


def large(n_rows, options):
    columns = ("Seconds", "CPU s", "Peak MB beyond X", "Rows ARI", "Groups ARI", "Held-out density")
    print_header(f"{n_rows:,} rows of 5 features in 1,000 groups", "Inference", *columns)
    X, groups, labels, distributions = make_rows(n_rows, 0)
    X_test, groups_test, *_ = make_rows(100_000, 1)
    SharedAtomsNestedMixture().fit(X_test[:200], groups=groups_test[:200] % 3)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "X.npy", X)
        X = np.load(Path(folder) / "X.npy", mmap_mode="r")
        for inference in ("variational", "stochastic"):
            model = SharedAtomsNestedMixture(
                inference=inference, n_jobs=options.n_jobs, random_state=0
            )
            began = time.perf_counter()
            cpu = cpu_seconds(lambda model=model: model.fit(X, groups=groups))
            seconds = time.perf_counter() - began
            tracemalloc.start()  # it slows a fit, so memory gets a fit of its own
            model.fit(X, groups=groups)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print_row(
                inference,
                f"{seconds:.1f}",
                f"{cpu:.1f}",
                f"{peak:.0f}",
                f"{adjusted_rand_score(labels, model.labels_):.3f}",
                f"{adjusted_rand_score(distributions, model.distributional_labels_):.3f}",
                f"{model.score(X_test, groups=groups_test):.4f}",
            )
    print()


def main():
    parts = {
        "iteration": iteration,
        "million": lambda options: large(10**6, options),
        "ten-million": lambda options: large(10**7, options),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="the folder that holds spotify.csv")
    parser.add_argument("--n-jobs", type=int, default=2, help="threads for the large fits")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
