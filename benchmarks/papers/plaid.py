"""The studies of Bi and Ji's paper on the plaid atoms model, beside its figures.

Run as ``python -m benchmarks.papers.plaid [--data FOLDER] [--repeats N] [--studies ...]``.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm
from sklearn.metrics import adjusted_rand_score

import skbnp
from benchmarks.data import read_csv
from benchmarks.measure import figure, print_table
from benchmarks.papers.options import run_studies
from skbnp import PlaidAtomsMixture
from skbnp.datasets import make_plaid_study
from skbnp.metrics import normalized_frobenius_distance

# The study and its group sizes; the published ARI, distance and clusters; the HDP's and CAM's ARI.
STUDIES = {
    "Case 1": ("unique", None, 0.97, 0.01, 7.97, 0.67, 0.96),
    "Case 2": ("common", None, 0.87, 0.03, 5.07, 0.87, 0.85),
    "Case 3, 50 a group": ("nested", 50, 0.87, 0.06, 4.93, 0.87, 0.90),
    "Case 3, 100 a group": ("nested", 100, 0.91, 0.04, 5.67, 0.87, 0.93),
    "Case 3, 150 a group": ("nested", 150, 0.95, 0.02, 5.97, 0.90, 0.95),
    "Case 3, 10 j in group j": ("nested", range(10, 61, 10), 0.73, 0.09, 5.77, 0.76, 0.79),
    "Case 3, 20 j": ("nested", range(20, 121, 20), 0.82, 0.06, 6.00, 0.78, 0.83),
    "Case 3, 40 j": ("nested", range(40, 241, 40), 0.94, 0.02, 6.17, 0.82, 0.93),
    "Scenario 2, 50 a group": ("multivariate", 50, 0.89, 0.03, 4.93, 0.86, 0.90),
    "Scenario 2, 100 a group": ("multivariate", 100, 0.96, 0.01, 5.07, 0.91, 0.95),
    "Scenario 2, 200 a group": ("multivariate", 200, 0.97, 0.01, 5.03, 0.96, 0.97),
}
# The published clusters in each group, unique to each group, and common to all.
SHARING = {
    "Case 1": ([3.97, 4.00], [3.97, 4.00], [0.00]),
    "Case 2": ([1.67, 2.60, 2.00], [1.00, 2.03, 1.13], [0.30]),
    "Case 3, 150 a group": (
        [1.03, 2.00, 3.03, 3.93, 4.13, 4.53],
        [0.03, 0.00, 0.03, 0.63, 0.53, 0.90],
        [1.00],
    ),
}
# For Case 1's clusters from left to right, the published probability of being in one group alone.
UNIQUE = [0.78, 0.78, 0.68, 0.79, 0.75, 0.84, 0.81, 0.86]
SOURCES = "Published", "The paper's priors", "Defaults"
CONCENTRATIONS = {"group_concentration": (3, 3), "global_concentration": (3, 3)}


def base(n_features):
    freedom, scale = (6, 2) if n_features == 1 else (4, 1)
    return {
        "mean_prior": np.zeros(n_features),
        "mean_precision_prior": 0.1,
        "degrees_of_freedom_prior": freedom,
        "covariance_prior": scale * np.eye(n_features),
    }


def papers_model(n_features, **params):
    return PlaidAtomsMixture(presence=(0.5, 0.5), **CONCENTRATIONS, **base(n_features), **params)


def rivals(n_features):
    common = {"n_init": 1, **base(n_features)}
    hdp = skbnp.HierarchicalDirichletProcessMixture(**CONCENTRATIONS, **common)
    cam = skbnp.SharedAtomsNestedMixture(variant="cam", inference="mcmc", **common)
    return hdp, cam.set_params(
        distributional_concentration=(3, 3), observational_concentration=(3, 3)
    )


def count_sharing(groups, labels):
    """The clusters in each group, unique to each group, and common to all."""
    used = pd.crosstab(groups, labels).to_numpy() > 0
    return used.sum(axis=1), used[:, used.sum(axis=0) == 1].sum(axis=1), [used.all(axis=0).sum()]


def repeat(model, study, sizes, repeats):
    """The mean ARI, distance and clusters; and each data set's `count_sharing`."""
    scores, counts = [], []
    for seed in range(repeats):
        X, groups, labels = make_plaid_study(study, n_per_group=sizes, random_state=seed)
        found = model.set_params(random_state=seed).fit_predict(X, groups=groups)
        distance = normalized_frobenius_distance(model.coclustering(), labels)
        scores.append((adjusted_rand_score(labels, found), distance, model.n_clusters_))
        counts.append(count_sharing(groups, found))
    return np.mean(scores, axis=0), [np.array(kind) for kind in zip(*counts, strict=True)]


def sharing_rows(name, truth, *fits):
    kinds = "In each group", "Unique to each group", "Common to all"
    for kind, true, published, *found in zip(kinds, truth, SHARING[name], *fits, strict=True):
        means = published, *(counts.mean(axis=0) for counts in found)
        cells = (" ".join(f"{value:.2f}" for value in values) for values in means)
        yield name, kind, " ".join(map(str, true)), *cells


def simulations(options):
    rows, sharing, common = [], [], []
    for name, (study, sizes, *published) in STUDIES.items():
        d = 3 if study == "multivariate" else 1
        models = papers_model(d, n_init=1), PlaidAtomsMixture(), *rivals(d)
        fits = (repeat(model, study, sizes, options.repeats) for model in models)
        (theirs, ours, hdp, cam), counts = zip(*fits, strict=True)
        cells = [
            f"{published[i]:.2f} / {theirs[i]:.{n}f} / {ours[i]:.{n}f}"
            for i, n in enumerate((3, 3, 2))
        ]
        cells += [f"{published[3]:.2f} / {hdp[0]:.3f}", f"{published[4]:.2f} / {cam[0]:.3f}"]
        rows.append([name, *cells])
        if name in SHARING:
            truth = count_sharing(*make_plaid_study(study, random_state=0)[1:])
            sharing += sharing_rows(name, truth, *counts[:2])
        if study == "common":
            common = ["30%", *(f"{np.mean(each[2] == 1):.0%}" for each in counts[:2])]
    columns = "Study", "ARI", "Frobenius distance", "Clusters", "The HDP's ARI", "CAM's ARI"
    title = "Simulations: published / the paper's priors / defaults (Tables 1, A.4 and A.6)"
    print_table(title, columns, rows)
    columns = "Study", "Clusters", "True", *SOURCES
    print_table("Which groups have which clusters (Tables 1 and A.5)", columns, sharing)
    print_table("Case 2: exactly one common cluster", SOURCES, [common])


def unique_clusters(options):
    X, groups, labels = make_plaid_study("unique", random_state=0)
    rows = [[SOURCES[0], *UNIQUE]]
    for name, model in zip(SOURCES[1:], (papers_model(1), PlaidAtomsMixture()), strict=True):
        found = model.set_params(n_draws=10_000, random_state=0).fit_predict(X, groups=groups)
        alone = np.maximum(model.presence_proba(0, 1), model.presence_proba(1, 0))
        rows.append([name, *(alone[found[labels == k]].mean() for k in range(8))])
    title = "Case 1: the probability that a cluster is in one group alone (Table 2)"
    print_table(title, ["True mean", *map(str, range(-16, 13, 4))], rows)


def one_group_scores(model, seed):
    X, _, labels = make_plaid_study("single", random_state=seed)
    sizes = np.bincount(model.set_params(random_state=seed).fit_predict(X))
    grid, step = np.linspace(-4, 16, 401, retstep=True)
    true = norm.pdf(grid[:, None], range(0, 13, 3), np.sqrt(0.6)).mean(axis=1)
    return {
        "ARI": adjusted_rand_score(labels, model.labels_),
        "L1 error": step * np.abs(np.exp(model.score_samples(grid[:, None])) - true).sum(),
        "Fraction": np.mean(model.trace_.get("fraction", 1.0)),
        "Components in a draw": model.trace_["n_clusters"].mean(),
        "Clusters": sizes.size,
        "Of three rows or more": np.sum(sizes >= 3),
        "Fits with too few": sizes.size < 5,
        "With too many": sizes.size > 5,
    }


def one_group(options):
    pooled = {
        "Fractional": skbnp.FractionalStickBreakingMixture(
            concentration=(3, 3), fraction=(0.5, 0.5)
        ),
        "Dirichlet": skbnp.DirichletProcessMixture(concentration=(3, 3)),
        "Dirichlet, γ = 2.5": skbnp.DirichletProcessMixture(concentration=2.5),
    }
    rows = []
    for name, model in pooled.items():
        model.set_params(**base(1))
        means = pd.DataFrame(
            one_group_scores(model, seed) for seed in range(options.repeats)
        ).mean()
        cells = (f"{mean:.3f}" for mean in means.iloc[:2])
        rows.append([name, *cells, *means.iloc[2:6], *(f"{mean:.0%}" for mean in means.iloc[6:])])
    print_table("Scenario 3, with five true clusters", ["Process", *means.index], rows)


def print_clusters(title, model, names):
    groups = [f"{group}: presence (weight)" for group in model.groups_]
    rows = []
    for k in np.argsort(model.means_[:, 0]):
        cells = zip(model.cluster_presence_proba_[:, k], model.weights_[:, k], strict=True)
        rows.append(
            [
                (model.labels_ == k).sum(),
                *map(figure, model.means_[k]),
                *(f"{p:.2f} ({w:.2f})" for p, w in cells),
            ]
        )
    print_table(title, ["Rows", *names, *groups], rows)


def print_prevotella(diet, model, kernel):
    relative = diet["count"] / diet.groupby("subject")["count"].transform("mean")
    table = diet.assign(relative=relative, mean=model.means_[model.labels_, 0])
    table = table[table["taxon"].str.startswith("Prevotella melaninogenica")]
    columns = "Subject", "Count over the subject's mean count", "The mean of its cluster"
    rows = table.sort_values("subject")[["subject", "relative", "mean"]].itertuples(index=False)
    print_table(
        f"Diet swap, {kernel}: *Prevotella melaninogenica* (published cluster: 74.21)",
        columns,
        rows,
    )


def case_studies(options):
    run = {"n_burn": 5000, "n_draws": 2000, "thin": 5, "random_state": 0}
    if (diet := read_csv(options.data, "dietswap.csv")) is not None:
        diet = diet[diet["subject"].isin(["qjy", "wdf", "kpp", "lot"])]
        diet = diet[diet.groupby("taxon")["count"].transform("sum") > 0]
        model = papers_model(1, kernel="count", count_scale="mean", **run)
        model.fit(diet[["count"]], groups=diet["subject"])
        print_clusters("Diet swap, the paper's priors (published: 8 clusters)", model, ["Mean"])
        print_prevotella(diet, model, "rounded Gaussian")
        model = PlaidAtomsMixture(
            kernel="negative_binomial", count_scale="mean", cluster_shape="gaussian", **run
        )
        model.fit(diet[["count"]], groups=diet["subject"])
        print_clusters("Diet swap, negative binomial, default priors", model, ["Mean"])
        print_prevotella(diet, model, "negative binomial")
    if (warts := read_csv(options.data, "warts.csv")) is not None:
        warts, names = warts[warts["responded"] == 1], ["age", "time", "n_warts", "area"]
        for label, model in (
            ("the paper's priors (published: 7 clusters)", papers_model(4)),
            ("defaults", PlaidAtomsMixture()),
        ):
            model.set_params(**run).fit(warts[names], groups=warts["treatment"])
            print_clusters(f"Warts, {label}", model, names)


if __name__ == "__main__":
    run_studies(
        "plaid", __doc__, (simulations, unique_clusters, one_group, case_studies), repeats=30
    )
