"""The studies of D'Angelo and Denti's paper on shared atoms nested models, beside its figures.

Run as ``python -m benchmarks.papers.nested [--data FOLDER] [--repeats N] [--studies ...]``.
"""

import math
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import BayesianGaussianMixture

from benchmarks.data import read_csv
from benchmarks.measure import print_table
from benchmarks.papers.options import run_studies
from skbnp import SharedAtomsNestedMixture
from skbnp.datasets import make_nested_multivariate, make_nested_univariate

INFERENCES = "variational", "mcmc"
# Each variant's concentrations and sizes, from section 4.1.
VARIANTS = {
    "fisan": {"distributional_concentration": (1, 1), "observational_concentration": 0.05},
    "fsan": {"distributional_concentration": 0.05, "observational_concentration": 0.05},
    "cam": {"distributional_concentration": (1, 1), "observational_concentration": (1, 1)},
    "fcam": {"distributional_concentration": (10, 10), "observational_concentration": (10, 10)},
}
VARIANTS["fisan"] |= {"max_clusters": 25}
VARIANTS["fsan"] |= {"max_clusters": 25, "max_distributional_clusters": 20}
# The paper's InvGamma(3, 2) is ν = 6, Ψ = 4.
UNIVARIATE_PRIOR = {
    "mean_prior": [0.0],
    "mean_precision_prior": 0.01,
    "degrees_of_freedom_prior": 6,
    "covariance_prior": [[4.0]],
}


def multivariate_prior(n_features):
    return {
        "mean_prior": np.zeros(n_features),
        "mean_precision_prior": 0.01,
        "degrees_of_freedom_prior": n_features + 5,
        "covariance_prior": np.eye(n_features),
    }


SPOTIFY = VARIANTS["fisan"] | multivariate_prior(3)
SPOTIFY |= {"max_clusters": 35, "max_distributional_clusters": 30}


def load_spotify(folder):
    """The songs and their artists, or None, with a line that says where to find them."""
    if (songs := read_csv(folder, "spotify.csv")) is None:
        return None
    return songs[["duration", "energy", "speechiness"]].to_numpy(), songs["artist"].to_numpy()


def timed_fit(X, groups, **params):
    began = time.process_time()
    model = SharedAtomsNestedMixture(n_jobs=1, **params).fit(X, groups=groups)
    return model, time.process_time() - began


def divergence(model):
    """KL from the true to the fitted density of the univariate study, averaged over 3 groups."""
    grid, step = np.linspace(-9, 9, 361, retstep=True)
    total = 0.0
    for group, means in enumerate([[-5, -2], [2, 5], [0]]):
        true = stats.norm.pdf(grid[:, None], means, 0.6).mean(axis=1)
        fitted = model.score_samples(grid[:, None], groups=np.full(len(grid), group))
        total += step * true @ (np.log(true) - fitted)
    return total / 3


def simulate(make, size, repeats, **params):
    """The data sets used; mean ARI of rows and of groups, and KL if univariate; median seconds."""
    results = []
    for seed in range(math.ceil(repeats * math.sqrt(10 / size))):  # large samples vary less
        X, groups, labels, distributions = make(size, random_state=seed)
        model, seconds = timed_fit(X, groups, random_state=seed, **params)
        by_rows = adjusted_rand_score(labels, model.labels_)
        by_groups = adjusted_rand_score(distributions, model.distributional_labels_)
        results.append((by_rows, by_groups, divergence(model) if X.shape[1] == 1 else 0, seconds))
    means = [f"{mean:.3f}" for mean in np.mean(results, axis=0)[:3]]
    return len(results), *means, f"{np.median(results, axis=0)[3]:.2f}"


def univariate(options):
    columns = ["Rows a group", "Variant", "Inference", "Prior", "Data sets", "Rows ARI"]
    columns += ["Groups ARI", "KL", "CPU s"]
    print_table("Univariate study", columns, univariate_rows(options.repeats))


def univariate_rows(repeats):
    cases = [(variant, "paper's") for variant in VARIANTS] + [("fisan", "default")]
    for size, inference, (variant, prior) in product((10, 50, 500, 2500), INFERENCES, cases):
        if (variant, inference) == ("fcam", "variational"):
            continue
        params = VARIANTS[variant] | UNIVARIATE_PRIOR if prior == "paper's" else {}
        params |= {"variant": variant, "inference": inference}
        found = simulate(make_nested_univariate, size, repeats, **params)
        yield size, variant, inference, prior, *found


def sensitivity(options):
    def cell(n_distributions, n_atoms, concentration):
        params = VARIANTS["fisan"] | UNIVARIATE_PRIOR | {"max_clusters": n_atoms}
        params["max_distributional_clusters"] = n_distributions
        params["observational_concentration"] = concentration
        found = simulate(make_nested_univariate, 50, options.repeats / 2, **params)
        return f"{found[1]} / {found[2]}"

    concentrations = 0.001, 0.05, 1
    rows = (
        (*sizes, *(cell(*sizes, each) for each in concentrations))
        for sizes in product((10, 20, 30), (15, 25, 35))
    )
    columns = "T", "L", *(f"b = {each}" for each in concentrations)
    print_table("Sensitivity, 50 rows a group: ARI of rows / groups (Figure S10)", columns, rows)


def multivariate(options):
    columns = ["Features", "Rows a group", "Inference", "Data sets", "Rows ARI", "Groups ARI"]
    columns += ["CPU s"]
    print_table("Multivariate study", columns, multivariate_rows(options.repeats))


def multivariate_rows(repeats):
    for d, size, inference in product((2, 5, 10), (50, 500, 1000), INFERENCES):
        make = partial(make_nested_multivariate, n_features=d)
        params = VARIANTS["fisan"] | multivariate_prior(d)
        *found, _, seconds = simulate(make, size, repeats, inference=inference, **params)
        yield d, size, inference, *found, seconds


def spotify(options):
    if (data := load_spotify(options.data)) is None:
        return
    X, artists = data
    timed_fit(X[::50], artists[::50])  # compiles
    columns = ["Fit", "Bound", "Clusters of songs", "Clusters of artists", "CPU s"]
    print_table("Spotify, the paper's settings", columns, spotify_rows(X, artists, options.repeats))
    columns = ["Model", "Mean log density", "CPU s"]
    print_table("Spotify, every fifth song held out", columns, held_out_rows(X, artists))


def spotify_rows(X, artists, repeats):
    yield "Published, best of 1,000 restarts", "-10,533.83", 21, 20, "600 for that restart"
    for seed in range(min(repeats, 3)):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All .* in use")  # the paper's truncations fill
            model, seconds = timed_fit(X, artists, random_state=seed, **SPOTIFY)
        bound = f"{model.lower_bound_:,.2f}"
        sizes = model.n_clusters_, model.distributional_labels_.max() + 1
        yield f"Best of 2 restarts, seed {seed}", bound, *sizes, f"{seconds:.1f}"


def held_out_rows(X, artists):
    held = np.arange(len(X)) % 5 == 0
    model, seconds = timed_fit(X[~held], artists[~held], random_state=0)
    yield "fiSAN, defaults", f"{model.score(X[held], groups=artists[held]):.3f}", f"{seconds:.1f}"
    began = time.process_time()
    peer = BayesianGaussianMixture(n_components=35, random_state=0).fit(X[~held])
    seconds = time.process_time() - began
    yield "`BayesianGaussianMixture(35)`, pooled", f"{peer.score(X[held]):.3f}", f"{seconds:.1f}"


if __name__ == "__main__":
    studies = univariate, sensitivity, multivariate, spotify
    run_studies("nested", __doc__, studies, repeats=50)
