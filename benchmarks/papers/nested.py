"""The studies of D'Angelo and Denti's paper on shared atoms nested models, beside its figures.

Run as ``python -m benchmarks.papers.nested [--data FOLDER] [--repeats N] [--studies ...]``.
"""

import time
import warnings

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import BayesianGaussianMixture

from benchmarks.data import read_csv
from benchmarks.measure import print_table
from benchmarks.papers.options import run_studies, study_parser
from skbnp import SharedAtomsNestedMixture
from skbnp.datasets import make_nested_multivariate, make_nested_univariate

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
    model = SharedAtomsNestedMixture(**params).fit(X, groups=groups)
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


def simulate(make, repeats, **params):
    """Mean ARI of the rows and of the groups, mean KL if univariate, and the median seconds."""
    results = []
    for seed in range(repeats):
        X, groups, labels, distributions = make(seed)
        model, seconds = timed_fit(X, groups, random_state=seed, **params)
        by_rows = adjusted_rand_score(labels, model.labels_)
        by_groups = adjusted_rand_score(distributions, model.distributional_labels_)
        results.append((by_rows, by_groups, divergence(model) if X.shape[1] == 1 else 0, seconds))
    means = [f"{mean:.3f}" for mean in np.mean(results, axis=0)[:3]]
    return *means, f"{np.median(results, axis=0)[3]:.2f}"


def univariate(options):
    columns = ["Rows a group", "Variant", "Inference", "Prior", "Rows ARI", "Groups ARI", "KL"]
    columns += ["CPU s", "Published ARI, rows / groups"]
    print_table("Univariate study", columns, univariate_rows(options))


def univariate_rows(options):
    for size in options.sizes or (10, 50, 500, 2500):
        for inference in options.inferences:
            cases = [(variant, "paper's") for variant in VARIANTS] + [("fisan", "default")]
            for variant, prior in cases:
                if (variant, inference) == ("fcam", "variational"):
                    continue
                params = VARIANTS[variant] | UNIVARIATE_PRIOR if prior == "paper's" else {}
                found = simulate(
                    lambda seed, size=size: make_nested_univariate(size, random_state=seed),
                    options.repeats,
                    variant=variant,
                    inference=inference,
                    **params,
                )
                published = 0.99 if size > 10 else 0.98 if inference == "mcmc" else 0.94
                ran = prior == "paper's" and (variant, inference) != ("cam", "variational")
                yield size, variant, inference, prior, *found, f"{published} / 1.0" * ran


def multivariate(options):
    columns = ["Features", "Rows a group", "Inference", "Rows ARI", "Groups ARI", "CPU s"]
    print_table("Multivariate study", [*columns, "Published ARI"], multivariate_rows(options))


def multivariate_rows(options):
    for d in (2, 5, 10):
        for size in options.sizes or (50, 500, 1000):
            for inference in options.inferences:
                by_rows, by_groups, _, seconds = simulate(
                    lambda seed, d=d, size=size: make_nested_multivariate(
                        size, n_features=d, random_state=seed
                    ),
                    options.repeats,
                    inference=inference,
                    **VARIANTS["fisan"] | multivariate_prior(d),
                )
                yield d, size, inference, by_rows, by_groups, seconds, "about 1.0"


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
    for seed in range(min(repeats, 5)):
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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        peer = BayesianGaussianMixture(n_components=35, random_state=0).fit(X[~held])
    seconds = time.process_time() - began
    yield "`BayesianGaussianMixture(35)`, pooled", f"{peer.score(X[held]):.3f}", f"{seconds:.1f}"


def main():
    studies = univariate, multivariate, spotify
    inferences = ["variational", "mcmc"]
    parser = study_parser(__doc__, studies, repeats=30)
    parser.add_argument("--inferences", nargs="+", choices=inferences, default=inferences)
    parser.add_argument("--sizes", nargs="+", type=int, help="rows a group; the paper's by default")
    run_studies(studies, parser.parse_args())


if __name__ == "__main__":
    main()
