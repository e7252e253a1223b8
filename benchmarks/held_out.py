"""How long variational fits take to reach a given held-out density."""

import numpy as np
from sklearn.mixture import BayesianGaussianMixture

from benchmarks.data import synthetic
from benchmarks.measure import figure, print_table, timed
from benchmarks.models import warm_up
from benchmarks.papers.nested import load_spotify
from skbnp import SharedAtomsNestedMixture

BUDGETS = 1, 4, 16, 64, 256  # of iterations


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


def race(X, groups, goals):
    """For each fit, the seconds of its quickest run that reaches each goal, and its best score."""
    held = np.arange(len(X)) % 5 == 0
    for name, fit in FITS.items():
        runs = []
        for max_iter in BUDGETS:
            (score, converged), seconds = timed(
                lambda fit=fit, max_iter=max_iter: fit(X[~held], groups[~held], max_iter)
            )
            runs.append((seconds, score(X[held], groups[held]).mean()))
            if converged:
                break
        times = ([seconds for seconds, found in runs if found >= goal] for goal in goals)
        cells = (figure(min(each)) if each else "never" for each in times)
        yield name, *cells, f"{max(found for _, found in runs):.3f}"


def run(options):
    warm_up(["nested, variational"])
    cases = {"30,000 generated rows in 10 groups": (*synthetic(30_000)[:2], (-6.35, -5.8, -5.6))}
    if (spotify := load_spotify(options.data)) is not None:
        artists = np.unique(spotify[1], return_inverse=True)[1]
        cases["Spotify"] = spotify[0], artists, (-1.25, -0.75, -0.37)
    for name, (X, groups, goals) in cases.items():
        columns = "Fit", *(f"To {goal}, s" for goal in goals), "Best density"
        print_table(f"Time to a held-out density: {name}", columns, race(X, groups, goals))
