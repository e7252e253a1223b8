"""The variational engines: the bound, a million rows, and ten million."""

import tempfile
import tracemalloc
from itertools import chain
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.measure import figure, print_table, timed
from benchmarks.models import warm_up
from benchmarks.papers.nested import load_spotify
from skbnp import SharedAtomsNestedMixture

N_GROUPS, N_CLUSTERS, N_DISTRIBUTIONS, N_FEATURES = 1000, 20, 5, 5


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
    spotify_fits(options)
    columns = "Rows", "Inference", "Seconds", "Rows ARI", "Groups ARI", "Held-out density"
    rows = chain(large(10**6, ["variational"]), large(10**7, ["stochastic", "variational"]))
    print_table("5 features, 1,000 groups, 20 clusters, 5 distributions", columns, rows)
    print(f"The million rows took {million_rows_memory():.0f} MB beyond X.")
