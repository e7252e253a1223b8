"""The variational engines: cells beside FlowSOM, Spotify, a survey, and millions of rows."""

import cProfile
import pstats
import tempfile
import tracemalloc
from pathlib import Path
from unittest import mock

import numpy as np
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks import data
from benchmarks.held_out import warm_up
from benchmarks.measure import cpu_timed, figure, median_seconds, print_table, timed
from benchmarks.papers.nested import load_spotify
from benchmarks.populations import METACLUSTERS, ari, flowsom
from skbnp import PlaidAtomsMixture, SharedAtomsNestedMixture
from skbnp._engines.variational.passes import Data

N_GROUPS, N_CLUSTERS, N_DISTRIBUTIONS, N_FEATURES = 200, 20, 5, 5
PAPER = {
    "max_clusters": 35,
    "max_distributional_clusters": 30,
    "observational_concentration": 0.05,
    "distributional_concentration": (1, 1),
    "mean_prior": [0, 0, 0],
    "mean_precision_prior": 0.01,
    "degrees_of_freedom_prior": 8,
    "covariance_prior": np.eye(3),
}


def fit(X, groups, estimator=SharedAtomsNestedMixture, **params):
    """The model, its seconds on the clock, and its CPU seconds."""
    model = estimator(**{"random_state": 0} | params)
    (_, clock), cpu = cpu_timed(lambda: timed(lambda: model.fit(X, groups=groups)))
    return model, figure(clock), figure(cpu)


def cost(X, groups):
    """The passes' and the tree's shares of the time, the passes' share of the core's arithmetic
    limit, and the peak megabytes. Measuring these slows the fit a little.
    """
    profile, add, whole = cProfile.Profile(), Data._add, []

    def counted(data, block, densities, log_weights, keep):
        sums, seconds = timed(lambda: add(data, block, densities, log_weights, keep))
        if block.near is None and data.first_atoms is None:  # it skips no distance
            whole.append((block.rows.size * np.isfinite(log_weights).any(axis=0).sum(), seconds))
        return sums

    with mock.patch.object(Data, "_add", counted):
        profile.runcall(fit, X, groups, n_jobs=1)
    tracemalloc.start()
    fit(X, groups, n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    times = pstats.Stats(profile).get_stats_profile()
    passes, tree = (
        times.func_profiles[name].cumtime for name in ("add_tiles", "cluster_components")
    )
    n_pairs, seconds = np.sum(whole, axis=0)
    operations = n_pairs * (X.shape[1] ** 2 + 4 * X.shape[1])  # to centre, whiten and square
    shares = passes / times.total_tt, tree / times.total_tt, operations / seconds / peak_rate()
    return *(f"{share:.0%}" for share in shares), figure(peak)


def peak_rate():
    """Operations a second in a large matrix product, on one core."""
    matrix = np.ones((2000, 2000))
    with threadpool_limits(1):
        return 2 * len(matrix) ** 3 / median_seconds(lambda: matrix @ matrix)


def cells(options):
    if (frame := data.read_csv(options.data, "t_cells.csv.gz")) is None:
        return
    X = frame.drop(columns="label").select_dtypes("number").to_numpy(float)
    groups, classes = frame["sample"].to_numpy(), data.class_codes(frame["label"])

    def rows(peer):
        for step in (23, 10, 1):
            some = X[::step], groups[::step]
            model, *seconds = fit(*some)
            theirs = "", ""
            if peer is not None:
                labels, clock = peer(some[0], METACLUSTERS, 0)
                theirs = figure(clock), ari(classes[::step], labels)
            found = model.n_components_, ari(classes[::step], model.labels_)
            yield f"{len(some[0]):,}", *seconds, *found, *cost(*some), *theirs

    columns = ["Cells", "Seconds", "CPU seconds", "Components", "ARI", "In passes"]
    columns += ["In the tree", "Of the limit", "Peak MB"]
    with flowsom(options.flowsom) as peer:
        print_table("T cells", [*columns, "FlowSOM, seconds", "FlowSOM, ARI"], rows(peer))


def spotify(options):
    if (songs := load_spotify(options.data)) is None:
        return
    (X, groups), held = songs, np.arange(len(songs[0])) % 5 == 0
    model, *seconds = fit(X, groups, **PAPER)
    columns = "Bound", "Seconds", "CPU seconds", "Published"
    row = f"{model.lower_bound_:,.0f}", *seconds, "-10,534"
    print_table("The bound on Spotify, the paper's settings", columns, [row])

    def rows():
        few = {"max_distributional_clusters": 20}
        settings = {"Defaults": {}, "Defaults, but at most 20": few, "The paper's": PAPER}
        for name, params in (settings | {"The paper's, but at most 20": PAPER | few}).items():
            model = fit(X[~held], groups[~held], **params)[0]
            score = model.score(X[held], groups=groups[held])
            yield name, model.distributional_labels_.max() + 1, f"{score:.3f}"

    columns = "Settings", "Clusters of artists", "Held-out density"
    print_table("How many kinds of artist Spotify has", columns, rows())


def others(options):
    for n_rows in (30_000, 50_000, 61_000):
        X, groups, _ = data.synthetic(n_rows, n_groups=4, n_features=4, n_clusters=3)
        yield f"Three Gaussians, {n_rows:,} x 4", *fit(X, groups)
    if (pupils := data.read_csv(options.data, "citizenship.csv.gz")) is not None:
        answers = pupils.loc[:, "obey":"party"]
        yield f"Survey, {len(pupils):,} x 12 yes or no", *fit(answers, pupils["COUNTRY"])
    if (mass := data.gated_cells(options.data, 0).get("Mass cytometry")) is not None:
        yield "Mass cytometry, 16,000 x 8, zeros at a bound", *fit(*mass[:2])
    if (radar := data.shapes(options.data).get("uci_ionosphere")) is not None:
        yield "Ionosphere, 351 x 34, many at a bound", *fit(radar[0], None)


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


def large(n_rows, fits):
    X, groups, labels, _ = make_rows(n_rows, 0)
    X_test, groups_test, *_ = make_rows(100_000, 1)
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "X.npy", X)
        X = np.load(Path(folder) / "X.npy", mmap_mode="r")
        for estimator, inference in fits:
            model, *seconds = fit(X, groups, estimator, inference=inference)
            yield (
                f"{n_rows:,}",
                f"{'plaid' if estimator is PlaidAtomsMixture else 'nested'}, {inference}",
                *seconds,
                f"{adjusted_rand_score(labels, model.labels_):.3f}",
                f"{model.score(X_test, groups=groups_test):.4f}",
            )


def millions():
    nested, plaid = SharedAtomsNestedMixture, PlaidAtomsMixture
    fit(*make_rows(2000, 0)[:2], plaid, inference="variational")  # compiles
    yield from large(10**5, [(nested, "variational")])
    yield from large(10**6, [(nested, "variational"), (plaid, "variational")])
    yield from large(10**7, [(nested, "stochastic")])


def run(options):
    warm_up()
    cells(options)
    spotify(options)
    rows = ((name, *seconds, model.n_components_) for name, model, *seconds in others(options))
    print_table("Other tables", ["Data", "Seconds", "CPU seconds", "Components"], rows)
    columns = "Rows", "Fit", "Seconds", "CPU seconds", "ARI", "Held-out density"
    print_table(f"5 features, {N_GROUPS} groups, 20 clusters", columns, millions())
