"""The variational engines: one iteration, the bound, a million rows, and ten million."""

import tempfile
import time
import tracemalloc
import warnings
from itertools import chain
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks.measure import figure, print_table, timed
from benchmarks.models import warm_up
from benchmarks.papers.nested import load_spotify
from skbnp import SharedAtomsNestedMixture
from skbnp._engines.hyper import Hyper
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.ascent import Model, arrange, iterate
from skbnp._engines.variational.passes import make_data
from skbnp._engines.variational.start import start
from skbnp._engines.variational.weights import Dirichlet, Sticks
from skbnp._kernels.gaussian.base_measure import BaseMeasure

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
    columns = "skbnp, ms", "scikit-learn, ms", "Ratio"
    print_table("One iteration on Spotify, one thread", columns, [(us, them, them / us)])


def spotify_fits(options):
    if (spotify := load_spotify(options.data)) is None:
        return
    X, groups = spotify[:2]
    paper = SharedAtomsNestedMixture(
        max_clusters=35,
        max_distributional_clusters=30,
        observational_concentration=0.05,
        distributional_concentration=(1, 1),
        mean_prior=[0, 0, 0],
        mean_precision_prior=0.01,
        degrees_of_freedom_prior=8,
        covariance_prior=np.eye(3),
        random_state=0,
    )
    seconds = timed(lambda: paper.fit(X, groups=groups))[1]
    row = f"{paper.lower_bound_:,.0f}", figure(seconds), "-10,534"
    print_table(
        "The bound on Spotify, the paper's settings", ["Bound", "Seconds", "Published"], [row]
    )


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


def large(n_rows, inferences):
    X, groups, labels, distributions = make_rows(n_rows, 0)
    X_test, groups_test, *_ = make_rows(100_000, 1)
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "X.npy", X)
        X = np.load(Path(folder) / "X.npy", mmap_mode="r")
        for inference in inferences:
            model = SharedAtomsNestedMixture(inference=inference, random_state=0)
            seconds = timed(lambda model=model: model.fit(X, groups=groups))[1]
            yield (
                f"{n_rows:,}",
                inference,
                figure(seconds),
                f"{adjusted_rand_score(labels, model.labels_):.3f}",
                adjusted_rand_score(distributions, model.distributional_labels_),
                f"{model.score(X_test, groups=groups_test):.4f}",
            )


def million_rows_memory():
    X, groups, *_ = make_rows(10**6, 0)
    tracemalloc.start()  # it slows a fit, so memory gets a fit of its own
    SharedAtomsNestedMixture(random_state=0).fit(X, groups=groups)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return peak


def run(options):
    warm_up(["nested, variational"])
    iteration(options)
    spotify_fits(options)
    columns = "Rows", "Inference", "Seconds", "Rows ARI", "Groups ARI", "Held-out density"
    rows = chain(large(10**6, ["variational"]), large(10**7, ["stochastic", "variational"]))
    print_table("5 features, 1,000 groups, 20 clusters, 5 distributions", columns, rows)
    print(f"The million rows took {million_rows_memory():.0f} MB beyond X.")
