"""How long variational fits take to reach a given held-out density."""

from functools import partial

import numpy as np
from sklearn.mixture import BayesianGaussianMixture

from benchmarks.data import synthetic
from benchmarks.measure import figure, print_table, timed
from benchmarks.models import warm_up
from benchmarks.papers.nested import load_spotify
from skbnp import SharedAtomsNestedMixture

BUDGETS = 1, 4, 16, 64, 256  # of iterations
MARGIN = 0.01  # nats a row


def nested(X, groups, max_iter):
    model = SharedAtomsNestedMixture(max_iter=max_iter, random_state=0).fit(X, groups=groups)
    return model.score_samples, model.converged_


def nested_without_groups(X, groups, max_iter):
    score, converged = nested(X, np.zeros_like(groups), max_iter)
    return lambda X, groups: score(X, np.zeros_like(groups)), converged


def peer(X, n_components, max_iter):
    model = BayesianGaussianMixture(n_components=n_components, max_iter=max_iter, random_state=0)
    return model.fit(X)


def pooled_peer(X, groups, max_iter):
    model = peer(X, 35, max_iter)
    return lambda X, groups: model.score_samples(X), model.converged_


def peer_per_group(X, groups, max_iter):
    models = {group: peer(X[groups == group], 15, max_iter) for group in np.unique(groups)}

    def score(X, groups):
        return np.concatenate([model.score_samples(X[groups == g]) for g, model in models.items()])

    return score, all(model.converged_ for model in models.values())


FITS = {
    "fiSAN": nested,
    "fiSAN without the groups": nested_without_groups,
    "One BayesianGaussianMixture(35)": pooled_peer,
    "One of 15 per group": peer_per_group,
}


def attempts(fit, X, groups):
    """The seconds and the held-out density of runs with ever more iterations."""
    held = np.arange(len(X)) % 5 == 0
    for max_iter in BUDGETS:
        (score, converged), seconds = timed(partial(fit, X[~held], groups[~held], max_iter))
        yield seconds, score(X[held], groups[held]).mean()
        if converged:
            return


def race(title, X, groups):
    """The goals lie just below the best densities of our fit and of the two peers."""
    runs = {name: list(attempts(fit, X, groups)) for name, fit in FITS.items()}
    best = {name: max(found for _, found in each) for name, each in runs.items()}
    goals = sorted(best[name] - MARGIN for name in FITS if FITS[name] is not nested_without_groups)

    def quickest(name, goal):
        times = [seconds for seconds, found in runs[name] if found >= goal]
        return figure(min(times)) if times else "never"

    rows = ((name, *(quickest(name, g) for g in goals), f"{best[name]:.3f}") for name in FITS)
    columns = "Fit", *(f"To {goal:.3f}, s" for goal in goals), "Best density"
    print_table(f"Time to a held-out density: {title}", columns, rows)


def run(options):
    warm_up(["nested, variational"])
    race("30,000 generated rows in 10 groups", *synthetic(30_000)[:2])
    if (spotify := load_spotify(options.data)) is not None:
        race("Spotify", spotify[0], np.unique(spotify[1], return_inverse=True)[1])
