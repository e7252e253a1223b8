"""Whether the default clusters are the known populations, beside FlowSOM, HDBSCAN and Genie."""

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from genieclust import Genie
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from benchmarks import data
from benchmarks.measure import figure, print_table, timed
from benchmarks.models import OURS, warm_up

NAMES = ["nested, variational", "plaid atoms"]
SEEDS = range(2)
METACLUSTERS = 10


def ari(classes, labels):
    """Without the rows that have no known class."""
    known = classes >= 0
    return adjusted_rand_score(classes[known], labels[known])


@contextlib.contextmanager
def flowsom(python):
    """A function that gives FlowSOM's labels and seconds, or None if there is no interpreter."""
    if python is None:
        print("FlowSOM is skipped: give --flowsom a Python that has the package `flowsom`.\n")
        yield None
        return
    command = [python, Path(__file__).with_name("flowsom_peer.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, **pipes) as peer:
        path = Path(folder) / "rows.npy"

        def fit(X, n_clusters, seed):
            np.save(path, X)
            print(json.dumps([str(path), n_clusters, seed]), file=peer.stdin, flush=True)
            answer = next(line for line in peer.stdout if line.startswith("seconds"))
            return np.load(path), float(answer.split()[1])

        fit(np.random.default_rng(0).normal(size=(500, 3)), 2, 0)  # it compiles, as we do
        yield fit


def types_called_absent(model, groups, classes):
    """Of the pairs of group and known type with five rows or more, those that read below a half.

    A type is read from the cluster that holds most of its rows.
    """
    known = classes >= 0
    rows = pd.crosstab(groups[known], classes[known]).to_numpy()
    matches = pd.crosstab(classes[known], model.labels_[known]).idxmax(axis=1).to_numpy()
    return (model.cluster_presence_proba_[:, matches][rows >= 5] < 0.5).sum(), (rows >= 5).sum()


def cell_results(X, groups, classes, seed, peer):
    """One record for each method, on one sample of cells."""
    n_types = classes.max() + 1
    for name in NAMES:
        model = OURS[name](random_state=seed)
        seconds = timed(lambda model=model: model.fit(X, groups=groups))[1]
        absent, cells = (0, 0) if groups is None else types_called_absent(model, groups, classes)
        yield name, model.labels_, seconds, model.n_components_, model.converged_, absent, cells
        yield f"{name}, told", model.cut(min(n_types, model.n_components_)).labels_, seconds
    yield "HDBSCAN(15)", *timed(lambda: HDBSCAN(15, copy=True).fit_predict(X))
    yield "Genie, told", *timed(lambda: Genie(n_types).fit_predict(X))
    if peer is not None:
        yield f"FlowSOM({METACLUSTERS})", *peer(X, METACLUSTERS, seed)
        yield "FlowSOM, told", *peer(X, int(n_types), seed)


def cells(options):
    columns = ["data", "method", "ari", "clusters", "seconds"]
    columns += ["components", "converged", "absent", "cells"]
    records = []
    with flowsom(options.flowsom) as peer:
        for seed in SEEDS:
            for key, (X, groups, classes) in data.gated_cells(options.data, seed).items():
                for method, labels, *rest in cell_results(X, groups, classes, seed, peer):
                    found = ari(classes, labels), np.unique(labels[labels >= 0]).size
                    records.append(dict(zip(columns, (key, method, *found, *rest), strict=False)))
    if not records:
        return
    table = pd.DataFrame(records).astype({"converged": float}).groupby(columns[:2], sort=False)
    means, sums = table.mean(), table.sum()
    sets, methods = (means.index.unique(level) for level in range(2))

    def cell(key, method):
        own = means.loc[key, method]
        return f"{own.ari:.2f} ({own.clusters:.0f}; {figure(own.seconds)} s)"

    rows = [[method, *(cell(key, method) for key in sets)] for method in methods]
    print_table("Cells: ARI (clusters; seconds)", ["Method", *sets], rows)
    rows = [
        [
            key,
            name,
            f"{means.loc[key, name].components:.0f}",
            f"{own.converged:.0f} of {len(SEEDS)}",
            f"{own.absent:.0f} of {own.cells:.0f}" if own.cells else "",
        ]
        for (key, name), own in sums.iterrows()
        if name in NAMES
    ]
    header = ["Data", "Estimator", "Components", "Converged", "Present types called absent"]
    print_table("Cells: the fits behind those clusters", header, rows)


def single_populations():
    draws = {
        "log-normal": lambda rng, size: rng.lognormal(size=size),
        "t(4)": lambda rng, size: rng.standard_t(4, size=size),
        "uniform": lambda rng, size: rng.random(size),
    }
    for shape, draw in draws.items():
        row = [shape]
        for name in NAMES:
            samples = [draw(np.random.default_rng(seed), (3000, 3)) for seed in SEEDS]
            fits = [OURS[name](random_state=seed).fit(samples[seed]) for seed in SEEDS]
            largest = np.mean([np.mean(fit.labels_ == 0) for fit in fits])
            row.append(f"{largest:.1%} ({np.mean([fit.n_components_ for fit in fits]):.0f})")
        yield row


def shape_results(X, classes):
    """Each method's ARI and seconds: not told the number of classes, and told it."""
    n_classes = classes.max() + 1
    for name in NAMES:
        model, seconds = timed(lambda name=name: OURS[name](random_state=0).fit(X))
        cut = model.cut(min(n_classes, model.n_components_))
        yield ari(classes, model.labels_), ari(classes, cut.labels_), seconds
    labels, seconds = timed(lambda: HDBSCAN(15, copy=True).fit_predict(X))
    yield ari(classes, labels), np.nan, seconds
    for peer in (Genie(n_classes), GaussianMixture(n_classes, random_state=0)):
        labels, seconds = timed(lambda peer=peer: peer.fit_predict(X))
        yield np.nan, ari(classes, labels), seconds


def shapes(options):
    sets = data.shapes(options.data)
    if not sets:
        return
    results = np.array([list(shape_results(*each)) for each in sets.values()])
    methods = [*NAMES, "HDBSCAN(15)", "Genie", "GaussianMixture"]
    rows = [
        [method, *("" if np.isnan(mean) else f"{mean:.3f}" for mean in means[:2]), figure(means[2])]
        for method, means in zip(methods, results.mean(axis=0), strict=True)
    ]
    header = ["Method", "Not told the number", "Told it", "Mean seconds"]
    print_table(f"Mean ARI on {len(sets)} sets of shapes", header, rows)
    ours, best = results[:, : len(NAMES), 0], np.nanmax(results[:, len(NAMES) :, :2], axis=(1, 2))
    lost = np.flatnonzero(best - ours.min(axis=1) > 0.15)
    rows = [[list(sets)[index], *ours[index], best[index]] for index in lost]
    title = "The sets on which a peer, told or not, leads one of ours by more than 0.15"
    print_table(title, ["Set", *NAMES, "Best peer"], rows)


def run(options):
    warm_up(NAMES)
    cells(options)
    title = "One population of 3,000 rows and 3 features: rows in the largest cluster (components)"
    print_table(title, ["Shape", *NAMES], single_populations())
    shapes(options)
