"""How well the defaults do on real data: clusters without groups, and densities with them."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import StandardScaler

from benchmarks import data
from benchmarks.measure import figure, print_picture, print_table, timed
from benchmarks.models import ENGINES, OURS, PEERS, bayesian_mixture, warm_up
from skbnp.datasets import make_semi_hdp_scenario

SEEDS = range(2)
CLUSTERERS = ["Dirichlet", "finite mixtures", *ENGINES]
GROUPED = ["plaid atoms", "HDP", "semi-HDP", "nested, variational"]


def ari(name, X, classes):
    def found(seed):
        return (
            PEERS[name](X, seed) if name in PEERS else OURS[name](random_state=seed).fit_predict(X)
        )

    return float(np.mean([adjusted_rand_score(classes, found(seed)) for seed in SEEDS]))


def clustering(options):
    names, means = [*CLUSTERERS, *PEERS], {}
    halves = {"chosen on": data.labelled_for_tuning(), "held apart": data.labelled_held_apart()}
    for half, sets in halves.items():
        scores = [[ari(name, *each) for name in names] for each in sets.values()]
        means[half] = np.mean(scores, axis=0)
        rows = [
            [key, *row]
            for key, row in zip([*sets, "**mean**"], [*scores, means[half]], strict=True)
        ]
        print_table(
            f"ARI on the data that the defaults were {half}{' from' * (half == 'held apart')}",
            ["Data", *names],
            rows,
        )

    picture, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    for shift, (half, values) in zip((-0.2, 0.2), means.items(), strict=True):
        ax.barh(np.arange(len(names)) + shift, values, 0.4, label=half)
    ax.set(yticks=range(len(names)), yticklabels=names, xlabel="mean ARI")
    ax.invert_yaxis()
    ax.legend(frameon=False)
    print_picture(picture, "defaults", "Mean ARI by method", options)


def one_gaussian():
    rng = np.random.default_rng(0)
    sets = [
        rng.normal(size=(n, d)) @ rng.normal(size=(d, d))
        for n in (100, 1000)
        for d in (1, 2, 5, 10)
    ]
    yield [
        f"{sum(OURS[name](random_state=0).fit(X).n_clusters_ == 1 for X in sets)} of 8"
        for name in CLUSTERERS
    ]


def per_group_score(X, groups, test):
    def total(group):
        mine = groups == group
        return bayesian_mixture(X[mine & ~test]).score_samples(X[mine & test]).sum()

    return sum(map(total, np.unique(groups[test]))) / test.sum()


def densities(sets):
    for key, (X, groups) in sets.items():
        test = np.arange(len(X)) % 5 == 4
        scaler = StandardScaler().fit(X)  # the peers' fixed ridge wants standard units
        Z, jacobian = scaler.transform(X), np.log(scaler.scale_).sum()
        cells = []
        for name in GROUPED:
            model = OURS[name](random_state=0)
            seconds = timed(
                lambda model=model, X=X, groups=groups, test=test: model.fit(
                    X[~test], groups=groups[~test]
                )
            )[1]
            cells.append((model.score(X[test], groups=groups[test]), seconds))
        pooled, seconds = timed(lambda Z=Z, test=test: bayesian_mixture(Z[~test]))
        cells.append((pooled.score(Z[test]) - jacobian, seconds))
        score, seconds = timed(
            lambda Z=Z, groups=groups, test=test: per_group_score(Z, groups, test)
        )
        cells.append((score - jacobian, seconds))
        yield key, *(f"{score:.3f} ({figure(seconds)} s)" for score, seconds in cells)


def coverage():
    """Scenario I of the semi-HDP paper: two groups of 100 from an even mixture of two normals."""
    grid = np.linspace(-2.5, 7.5, 41)
    truth, rates = (norm.pdf(grid) + norm.pdf(grid, 5)) / 2, []
    for name in ("semi-HDP", "plaid atoms"):
        covered = []
        for seed in range(50):
            X, groups, *_ = make_semi_hdp_scenario("I", random_state=seed)
            band = OURS[name](random_state=seed).fit(X, groups=groups).group_density(grid)
            covered.append((band.lower <= truth) & (truth <= band.upper))
        rates.append((name, f"{np.mean(covered):.1%}"))
    return rates


def run(options):
    warm_up(OURS)
    clustering(options)
    print_table("Single Gaussians in which one cluster is found", CLUSTERERS, one_gaussian())
    title = "Coverage of the 95% density bands, over 50 data sets"
    print_table(title, ["Estimator", "Points covered"], coverage())
    columns = "Data", *GROUPED, "One BayesianGaussianMixture", "One per group"
    print_table(
        "Mean log density of every fifth row, held out",
        columns,
        densities(data.grouped(options.data)),
    )
