"""Whole default variational fits beside scikit-learn's, by time and by held-out density."""

import numpy as np
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks import data
from benchmarks.measure import cpu_timed, figure, print_table
from benchmarks.papers.nested import load_spotify
from skbnp import SharedAtomsNestedMixture


def warm_up():
    """Compile, for exact cells and for cells at a bound."""
    X, groups, _ = data.synthetic(300)
    for rows in (X, X.clip(0)):
        SharedAtomsNestedMixture().fit(rows, groups=groups).score(rows, groups=groups)


def data_sets(folder):
    found = {f"{n:,} generated rows": data.synthetic(n)[:2] for n in (3000, 30_000)}
    if (spotify := load_spotify(folder)) is not None:
        found["Spotify"] = spotify
    return found | {name: cells[:2] for name, cells in data.gated_cells(folder, 0).items()}


def compare(name, X, groups):
    held = np.arange(len(X)) % 5 == 0

    def ours(groups):
        model = SharedAtomsNestedMixture(n_jobs=1, random_state=0)
        seconds = cpu_timed(lambda: model.fit(X[~held], groups=groups[~held]))[1]
        return seconds, model.score(X[held], groups=groups[held])

    peer = BayesianGaussianMixture(n_components=35, random_state=0)
    peer_seconds = cpu_timed(lambda: peer.fit(X[~held]))[1]
    pooled = ours(np.zeros(len(X), int))
    grouped = pooled if groups is None else ours(groups)
    results = grouped, pooled, (peer_seconds, peer.score(X[held]))
    cells = (f"{density:.3f} ({figure(seconds)} s)" for seconds, density in results)
    return name, *cells, f"{peer_seconds / grouped[0]:.1f}"


def run(options):
    warm_up()
    columns = (
        "Data",
        "Ours",
        "Ours without the groups",
        "BayesianGaussianMixture(35)",
        "Times as fast",
    )
    with threadpool_limits(1):
        sets = data_sets(options.data)
        sets.pop("Mass cytometry", None)  # its zeros have a probability, and no density
        rows = (compare(name, *each) for name, each in sets.items())
        print_table("Held-out log density of a row (CPU time of the fit)", columns, rows)
