"""Where a variational fit agrees with the exact sampler, and whether its presence is calibrated."""

import itertools
import time

import numpy as np
from sklearn.metrics import adjusted_rand_score

import skbnp
from benchmarks import data, presence
from benchmarks.measure import figure, print_table

GROUPED = {
    "plaid atoms": skbnp.PlaidAtomsMixture,
    "HDP": skbnp.HierarchicalDirichletProcessMixture,
}
POOLED = {
    "Dirichlet": skbnp.DirichletProcessMixture,
    "fractional": skbnp.FractionalStickBreakingMixture,
    "Pitman-Yor": skbnp.SigmaStablePKMixture,
}
# Groups, rows a group, clusters, and the least distance between two, in standard deviations.
SIZES = [(200, 5000, 10, 6.0), (200, 5000, 10, 3.5), (10_000, 10, 8, 6.0), (10_000, 1, 5, 6.0)]


def simulate(n_groups, n_rows, n_clusters, gap, seed=0):
    """Unit Gaussians in 5 features, each in 70% of the groups: X, groups, labels and presence."""
    rng, centres = np.random.default_rng(seed), []
    while len(centres) < n_clusters:
        centre = rng.normal(scale=0.55 * gap, size=5)
        if all(np.linalg.norm(centre - other) > gap for other in centres):
            centres.append(centre)
    present = rng.random((n_groups, n_clusters)) < 0.7
    present[~present.any(axis=1), 0] = True
    weights = present * rng.gamma(2.0, size=present.shape)
    labels = np.concatenate([rng.choice(n_clusters, n_rows, p=w / w.sum()) for w in weights])
    X = np.array(centres)[labels] + rng.normal(size=(labels.size, 5))
    return X, np.arange(n_groups).repeat(n_rows), labels, present


def fit(cls, inference, X, groups):
    """The fitted model, and its CPU seconds once all is compiled."""
    model = cls(inference=inference, random_state=0, n_jobs=1)
    cls(inference=inference, n_draws=5, n_burn=5).fit(X[:: len(X) // 50])
    began = time.process_time()
    return model.fit(X, groups=groups), time.process_time() - began


def matches(model, labels):
    """For each of these classes, the cluster that holds most of its rows."""
    return [np.bincount(model.labels_[labels == each]).argmax() for each in range(labels.max() + 1)]


def compare(cls, X, groups):
    held = np.arange(len(X)) % 5 == 0
    (exact, slow), (near, fast) = (
        fit(cls, inference, X[~held], groups[~held]) for inference in ("mcmc", "variational")
    )
    same = matches(near, exact.labels_)
    scores = [model.score(X[held], groups=groups[held]) for model in (near, exact)]
    return (
        f"{near.n_clusters_}, {exact.n_clusters_}",
        adjusted_rand_score(exact.labels_, near.labels_),
        f"{abs(near.weights_[:, same] - exact.weights_).mean():.3f}",
        f"{abs(near.cluster_presence_proba_[:, same] - exact.cluster_presence_proba_).mean():.3f}",
        f"{scores[0] - scores[1]:+.3f}",
        f"{figure(fast)}, {figure(slow)}",
    )


def comparisons(folder):
    sets = {
        "Penguins by island": (*data.penguins("island"), GROUPED | POOLED),
        "Separate, 20 groups of 100": (*simulate(20, 100, 6, 6.0)[:2], GROUPED | POOLED),
        "Overlapping, 20 groups of 100": (*simulate(20, 100, 6, 2.5)[:2], GROUPED | POOLED),
        "Overlapping, 6 groups of 30": (*simulate(6, 30, 6, 3.5)[:2], GROUPED | POOLED),
    }
    if (cells := data.gated_cells(folder, 0).get("T cells, Yale")) is not None:
        sets["T cells, Yale, 500 a sample"] = cells[0][::4], cells[1][::4], GROUPED
    for name, (X, groups, classes) in sets.items():
        for prior, cls in classes.items():
            yield name, prior, *compare(cls, X, groups)


def large_fits():
    for size in SIZES:
        X, groups, labels, present = simulate(*size)
        model, seconds = fit(skbnp.PlaidAtomsMixture, "variational", X, groups)
        reading = model.cluster_presence_proba_[:, matches(model, labels)]
        readings = map(
            presence.mean, (reading[~present], reading[present], (reading - present) ** 2)
        )
        ari = adjusted_rand_score(labels, model.labels_)
        yield *(f"{each:,}" for each in size), model.n_clusters_, ari, *readings, figure(seconds)


def print_calibration():
    model, seeds = skbnp.PlaidAtomsMixture(inference="variational"), itertools.count(1000)
    cells = []
    for layout in presence.LAYOUTS:
        fits = [presence.read_cells(model, layout, next(seeds)) for _ in range(presence.REPEATS)]
        cells.append([np.concatenate(each) for each in zip(*fits, strict=True)])
    columns = "Reading", "Cells", "Of them with no row", "Mean reading", "Share truly present"
    pooled = (np.concatenate(each) for each in zip(*cells, strict=True))
    print_table(
        "Variational presence, on the sampler's layouts",
        columns,
        presence.calibration_rows(*pooled),
    )
    lacking = [(read, true) for read, true, _ in cells if not true.all()]
    absent = [read[~true].mean() for read, true in lacking]
    brier = np.mean([np.mean((read - true) ** 2) for read, true in lacking])
    print(
        f"By layout, absent cells read from {min(absent):.3f} to {max(absent):.3f}. The mean Brier "
        f"score of the layouts with absences is {brier:.3f}.\n"
    )


def run(options):
    print(
        "Each model is fitted both ways, with defaults, and every fifth row is held out. Pairs of "
        "figures are variational, then MCMC. The adjusted Rand index (ARI) is between the two "
        "partitions. Differences are means over groups and clusters. The held-out log density is "
        "per row, variational less MCMC.\n"
    )
    columns = ["Data", "Model", "Clusters", "ARI", "Weights differ by", "Presence differs by"]
    columns += ["Held-out log density", "CPU seconds"]
    print_table("Beside the exact sampler", columns, comparisons(options.data))
    print_calibration()
    columns = ["Groups", "Rows a group", "True clusters", "Standard deviations apart", "Found"]
    columns += ["ARI", "Absent cells read", "Present cells read", "Brier score", "CPU seconds"]
    print_table("Plaid atoms on many rows of 5 features", columns, large_fits())
