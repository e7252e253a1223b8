"""`group_shift` beside a batch correction by Harmony, followed by a clustering."""

import logging

import harmonypy
import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from benchmarks import data
from benchmarks.measure import figure, print_table, timed
from benchmarks.models import OURS
from benchmarks.populations import ari, types_called_absent

NAME = "nested, variational"
SEEDS = range(2)
SETS = ["T cells, all laboratories", "Mass cytometry", "Cell lines"]


def harmonised(X, groups, seed):
    table = pd.DataFrame({"batch": groups})
    rows = np.asarray(
        harmonypy.run_harmony(
            X - X.mean(axis=0), table, "batch", random_state=seed, verbose=False
        ).Z_corr
    )
    return rows if len(rows) == len(X) else rows.T


def without_a_type(X, groups, classes):
    """The first half of the groups lose their commonest type. Also that type, and those groups."""
    lacking, lost = (
        np.unique(groups)[: np.unique(groups).size // 2],
        np.bincount(classes[classes >= 0]).argmax(),
    )
    kept = ~(np.isin(groups, lacking) & (classes == lost))
    return X[kept], groups[kept], classes[kept], lost, lacking


def results(X, groups, classes, seed):
    """Each method's name, labels, seconds and, if it is ours, fitted model."""
    for name in (NAME, "plaid atoms"):
        model = OURS[name](group_shift=True, random_state=seed)
        seconds = timed(lambda model=model: model.fit(X, groups=groups))[1]
        yield f"group_shift, {name}", model.labels_, seconds, model
    rows, correcting = timed(lambda: harmonised(X, groups, seed))
    plain = OURS[NAME](random_state=seed)
    seconds = timed(lambda: plain.fit(rows, groups=groups))[1]
    yield f"Harmony, then {NAME}", plain.labels_, correcting + seconds, plain
    labels, seconds = timed(
        lambda: KMeans(classes.max() + 1, n_init=4, random_state=seed).fit_predict(rows)
    )
    yield "Harmony, then k-means, told", labels, correcting + seconds, None


def run(options):
    logging.getLogger("harmonypy").setLevel(logging.ERROR)
    records = []
    for seed in SEEDS:
        found = data.gated_cells(options.data, seed)
        if seed == 0 and "Cell lines" in found:  # so that no time below has compiling in it
            list(results(*found["Cell lines"], seed))
        for key in filter(found.__contains__, SETS):
            X, groups, classes = found[key]
            for method, labels, seconds, model in results(X, groups, classes, seed):
                absent, cells = (
                    (np.nan, np.nan)
                    if model is None
                    else types_called_absent(model, groups, classes)
                )
                records.append((key, method, ari(classes, labels), seconds, absent / cells, np.nan))
            if key != "Cell lines":  # two of its three batches lack a type as they are
                X, groups, classes, lost, lacking = without_a_type(X, groups, classes)
                for method, labels, seconds, _ in results(X, groups, classes, seed):
                    host = np.bincount(labels[classes == lost]).argmax()
                    filled = np.mean(labels[np.isin(groups, lacking) & (classes >= 0)] == host)
                    records.append(
                        (
                            f"{key}, a type removed",
                            method,
                            ari(classes, labels),
                            seconds,
                            np.nan,
                            filled,
                        )
                    )
    if not records:
        return
    table = pd.DataFrame(records).groupby([0, 1], sort=False).mean()
    rows = [
        [
            *names,
            f"{score:.2f}",
            figure(seconds),
            *("" if np.isnan(each) else f"{each:.1%}" for each in shares),
        ]
        for names, (score, seconds, *shares) in table.iterrows()
    ]
    header = [
        "Data",
        "Method",
        "ARI",
        "Seconds",
        "Present types called absent",
        "Rows given the removed type",
    ]
    print_table("Shifts between groups", header, rows)
