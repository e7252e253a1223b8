"""Whether the plaid model's probabilities of presence can be believed, on simulated groups."""

import itertools
from typing import NamedTuple

import numpy as np

from benchmarks.measure import print_table
from skbnp import PlaidAtomsMixture

SEPARATION = 8.0  # between neighbouring clusters, in standard deviations
SPREADS = {"even": np.inf, "varied": 5.0, "uneven": 1.0}  # the Dirichlet parameter of the weights


class Layout(NamedTuple):
    n_clusters: int
    n_groups: int
    n_rows: int  # in each group
    pattern: float | int | str  # the share of cells present; a number of absences; or "own"
    weights: str


LAYOUTS = [
    Layout(12, 12, 30, "own", "even"),
    Layout(12, 12, 150, "own", "even"),
    Layout(5, 4, 30, 0.4, "varied"),
    Layout(9, 30, 30, 0.2, "varied"),
    Layout(12, 6, 100, 0.2, "even"),
    Layout(7, 15, 40, 0.35, "uneven"),
    Layout(11, 5, 300, 0.5, "even"),
    Layout(6, 25, 60, 0.5, "varied"),
    Layout(12, 12, 30, 0.5, "uneven"),
    Layout(10, 16, 30, 0.65, "uneven"),
    Layout(9, 8, 80, 0.65, "even"),
    Layout(5, 12, 120, 0.8, "uneven"),
    Layout(11, 14, 35, 0.8, "varied"),
    Layout(8, 4, 300, 0.9, "varied"),
    Layout(5, 4, 30, 1, "even"),
    Layout(7, 10, 100, 1, "varied"),
    Layout(9, 12, 40, 2, "even"),
    Layout(12, 20, 30, 2, "varied"),
    Layout(10, 5, 200, 2, "uneven"),
    Layout(6, 8, 60, 1.0, "even"),
    Layout(9, 6, 50, 1.0, "uneven"),
]
REPEATS = 3
EDGES = [0.0, 0.05, 0.1, 0.2, 0.5, 0.95, 1.0]


def draw_presence(layout, rng):
    """Groups x clusters. Each group has a cluster, and each cluster a group."""
    shape = layout.n_groups, layout.n_clusters
    if layout.pattern == "own":
        return np.eye(*shape, dtype=bool)
    present = np.ones(shape, bool)
    if isinstance(layout.pattern, int):
        present.flat[rng.choice(present.size, layout.pattern, replace=False)] = False
        return present
    present = rng.random(shape) < layout.pattern
    for group in np.flatnonzero(~present.any(axis=1)):
        present[group, rng.integers(layout.n_clusters)] = True
    for cluster in np.flatnonzero(~present.any(axis=0)):
        present[rng.integers(layout.n_groups), cluster] = True
    return present


def simulate(layout, rng):
    """The rows, their groups and their true clusters, and which group has which cluster."""
    present, spread = draw_presence(layout, rng), SPREADS[layout.weights]
    weights = present * (1.0 if spread == np.inf else rng.gamma(spread, size=present.shape))
    labels = np.concatenate(
        [rng.choice(layout.n_clusters, layout.n_rows, p=each / each.sum()) for each in weights]
    )
    centres = SEPARATION * rng.permutation(list(itertools.product(range(4), range(3))))
    X = centres[labels] + rng.normal(size=(labels.size, 2))
    return X, np.repeat(np.arange(layout.n_groups), layout.n_rows), labels, present


def read_cells(model, layout, seed):
    """For each group and true cluster: the reading, the truth, and whether it holds no row."""
    X, groups, labels, present = simulate(layout, np.random.default_rng(seed))
    found = model.set_params(random_state=seed).fit_predict(X, groups=groups)
    seen = np.unique(labels)
    matches = [np.bincount(found[labels == cluster]).argmax() for cluster in seen]
    empty = np.ones_like(present)
    empty[groups, labels] = False
    reading = model.cluster_presence_proba_[:, matches]
    return reading.ravel(), present[:, seen].ravel(), empty[:, seen].ravel()


def describe(pattern):
    if pattern == "own":
        return "one each"
    return f"all but {pattern}" if isinstance(pattern, int) else f"{pattern:.0%}"


def mean(values):
    return f"{values.mean():.3f}" if values.size else ""


def layout_row(layout, reading, present, empty):
    return (
        *layout[:3],
        describe(layout.pattern),
        layout.weights,
        mean(reading[~present]),
        mean(reading[present]),
        (present & empty).sum(),
        mean((reading - present) ** 2),
    )


def calibration_rows(reading, present, empty):
    bins = np.digitize(reading, EDGES[1:-1])
    for index, (low, high) in enumerate(itertools.pairwise(EDGES)):
        cells = bins == index
        counts = cells.sum(), (cells & empty).sum()
        yield f"{low} to {high}", *counts, mean(reading[cells]), mean(present[cells])


def run(options):
    model, seeds, cells = PlaidAtomsMixture(), itertools.count(1000), {}
    for layout in LAYOUTS:
        fits = [read_cells(model, layout, next(seeds)) for _ in range(REPEATS)]
        cells[layout] = [np.concatenate(each) for each in zip(*fits, strict=True)]
    print(
        f"A cell is a group and a cluster. The clusters are Gaussian, {SEPARATION:.0f} standard "
        f"deviations apart on a grid, and each layout has {REPEATS} data sets. A group's weights "
        "are even, varied (Dirichlet with parameter 5) or uneven (parameter 1). The Brier score is "
        "the mean squared difference between the reading and the truth, 0 or 1.\n"
    )
    columns = ["Clusters", "Groups", "Rows a group", "Cells present", "Weights"]
    columns += ["Absent cells read", "Present cells read", "Present with no row", "Brier score"]
    rows = (layout_row(layout, *each) for layout, each in cells.items())
    print_table("Presence by layout, with the plaid model's defaults", columns, rows)
    scores = [np.mean((read - true) ** 2) for read, true, _ in cells.values() if not true.all()]
    print(f"The mean Brier score of the layouts with absences is {np.mean(scores):.3f}.\n")
    columns = "Reading", "Cells", "Of them with no row", "Mean reading", "Share truly present"
    pooled = (np.concatenate(each) for each in zip(*cells.values(), strict=True))
    print_table("Calibration, over all the layouts", columns, calibration_rows(*pooled))
