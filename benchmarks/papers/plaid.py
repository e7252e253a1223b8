"""The studies of Bi and Ji's paper on the plaid atoms model, beside its figures.

Run as ``python -m benchmarks.papers.plaid [--data FOLDER] [--repeats N]``.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import skbnp
from benchmarks.data import read_csv
from benchmarks.measure import figure, print_table
from skbnp.datasets import make_plaid_study
from skbnp.metrics import normalized_frobenius_distance

# The study and its group sizes; the published ARI, distance and clusters; and the HDP's ARI.
STUDIES = {
    "Case 1": ("unique", None, 0.97, 0.01, 7.97, 0.67),
    "Case 2": ("common", None, 0.87, 0.03, 5.07, 0.87),
    "Case 3, 50 a group": ("nested", 50, 0.87, 0.06, 4.93, 0.87),
    "Case 3, 100 a group": ("nested", 100, 0.91, 0.04, 5.67, 0.87),
    "Case 3, 150 a group": ("nested", 150, 0.95, 0.02, 5.97, 0.90),
    "Case 3, 10 j in group j": ("nested", range(10, 61, 10), 0.73, 0.09, 5.77, 0.76),
    "Case 3, 20 j": ("nested", range(20, 121, 20), 0.82, 0.06, 6.00, 0.78),
    "Case 3, 40 j": ("nested", range(40, 241, 40), 0.94, 0.02, 6.17, 0.82),
    "Scenario 2, 50 a group": ("multivariate", 50, 0.89, 0.03, 4.93, 0.86),
    "Scenario 2, 100 a group": ("multivariate", 100, 0.96, 0.01, 5.07, 0.91),
    "Scenario 2, 200 a group": ("multivariate", 200, 0.97, 0.01, 5.03, 0.96),
}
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
    return skbnp.PlaidAtomsMixture(
        presence=(0.5, 0.5), **CONCENTRATIONS, **base(n_features), **params
    )


def repeat(model, study, sizes, repeats):
    """Mean ARI, distance, clusters, and how often exactly one cluster is in all groups."""
    results = []
    for seed in range(repeats):
        X, groups, labels = make_plaid_study(study, n_per_group=sizes, random_state=seed)
        found = model.set_params(random_state=seed).fit_predict(X, groups=groups)
        distance = normalized_frobenius_distance(model.coclustering(), labels)
        n_common = (pd.crosstab(groups, found) > 0).all().sum()
        results.append(
            (adjusted_rand_score(labels, found), distance, model.n_clusters_, n_common == 1)
        )
    return np.mean(results, axis=0)


def simulations(repeats):
    rows, common = [], []
    for name, (study, sizes, *published) in STUDIES.items():
        d = 3 if study == "multivariate" else 1
        hdp = skbnp.HierarchicalDirichletProcessMixture(n_init=1, **CONCENTRATIONS, **base(d))
        ours, theirs, plain = (
            repeat(model, study, sizes, repeats)
            for model in (skbnp.PlaidAtomsMixture(), papers_model(d, n_init=1), hdp)
        )
        cells = [
            f"{published[i]:.2f} / {theirs[i]:.{n}f} / {ours[i]:.{n}f}"
            for i, n in enumerate((3, 3, 2))
        ]
        rows.append([name, *cells, f"{published[3]:.2f} / {plain[0]:.3f}"])
        if study == "common":
            common = [["30%", f"{theirs[3]:.0%}", f"{ours[3]:.0%}"]]
    columns = "Study", "ARI", "Frobenius distance", "Clusters", "The HDP's ARI"
    print_table("Simulations: published / the paper's priors / defaults", columns, rows)
    print_table(
        "Case 2: exactly one common cluster",
        ["Published", "The paper's priors", "Defaults"],
        common,
    )
    pooled = {
        "Fractional": skbnp.FractionalStickBreakingMixture(
            concentration=(3, 3), fraction=(0.5, 0.5)
        ),
        "Dirichlet": skbnp.DirichletProcessMixture(concentration=(3, 3)),
    }
    rows = [
        [name, *repeat(model.set_params(**base(1)), "single", None, repeats)[:3]]
        for name, model in pooled.items()
    ]
    print_table("Scenario 3, with five true clusters", ["Process", *columns[1:4]], rows)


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


def case_studies(folder):
    run = {"n_burn": 5000, "n_draws": 2000, "thin": 5, "random_state": 0}
    if (diet := read_csv(folder, "dietswap.csv")) is not None:
        diet = diet[diet["subject"].isin(["qjy", "wdf", "kpp", "lot"])]
        diet = diet[diet.groupby("taxon")["count"].transform("sum") > 0]
        model = papers_model(1, kernel="count", count_scale="mean", **run)
        model.fit(diet[["count"]], groups=diet["subject"])
        print_clusters("Diet swap, the paper's priors (published: 8 clusters)", model, ["Mean"])
    if (warts := read_csv(folder, "warts.csv")) is not None:
        warts, names = warts[warts["responded"] == 1], ["age", "time", "n_warts", "area"]
        for label, model in (
            ("the paper's priors (published: 7 clusters)", papers_model(4)),
            ("defaults", skbnp.PlaidAtomsMixture()),
        ):
            model.set_params(**run).fit(warts[names], groups=warts["treatment"])
            print_clusters(f"Warts, {label}", model, names)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="the folder that holds warts.csv and dietswap.csv")
    parser.add_argument("--repeats", type=int, default=30)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    case_studies(options.data)
    simulations(options.repeats)


if __name__ == "__main__":
    main()
