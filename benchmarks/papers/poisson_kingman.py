"""The studies of Lomelí, Favaro and Teh, "A marginal sampler for σ-stable Poisson-Kingman mixture
models": prior cluster counts, galaxies and oils."""

import time

import numpy as np
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import KFold, LeaveOneOut

from benchmarks.data import read_csv
from benchmarks.measure import print_table
from benchmarks.papers.options import run_studies
from skbnp import DirichletProcessMixture, SigmaStablePKMixture, priors
from skbnp.diagnostics import ess, mcse

# The priors of the paper's Table 1, each meant to give about 7 clusters in 120 rows.
PRIORS = {
    "Dirichlet": DirichletProcessMixture(concentration=1.5),
    "Normalized stable": SigmaStablePKMixture(tilting="normalized_stable", sigma=0.4),
    "Pitman-Yor": SigmaStablePKMixture(tilting="pitman_yor", sigma=0.1, theta=1.0),
    "Generalized gamma": SigmaStablePKMixture(tilting="generalized_gamma", sigma=0.1, tau=10.0),
    "Gamma": SigmaStablePKMixture(tilting="gamma", sigma=0.4, theta=-2.0, tau=1.0),
    "Lamperti": SigmaStablePKMixture(tilting="lamperti", sigma=0.7, tau=4.0),
}
# The published figures, in the order of PRIORS.
COUNTS = ["7.12 (2.26)", "7.66 (5.82)", "6.98 (2.70)", "7.02 (2.35)", "6.59 (2.92)", "7.42 (5.89)"]
GALAXY_SCORES = ["", "0.112 (0.057)", "0.103 (0.052)", "0.123 (0.065)", "0.119 (0.065)", ""]
OIL_SCORES = ["5.5e-12", "8.3e-12", "4.1e-12", "9.6e-12", "6.7e-12", "5.4e-12"]
# Effective sample sizes in 30,000 sweeps, by the number of empty clusters.
GALAXY_ESS = {
    "pitman_yor": {2: 4122, 6: 11216, 10: 12470, 15: 13088, 20: 12793},
    "generalized_gamma": {2: 4602, 6: 10297, 10: 11415, 15: 11473, 20: 11461},
}
OIL_ESS = {"pitman_yor": {2: 124, 6: 102, 15: 285}}
SHORT = {"n_burn": 200, "n_draws": 400, "n_init": 1, "n_jobs": 1}


def configured(estimator, params, seed):
    known = estimator.get_params()
    params = {name: value for name, value in params.items() if name in known}
    return clone(estimator).set_params(**params, random_state=seed)


def held_out_log_densities(model, X, splitter):
    scores = np.empty(len(X))
    for train, test in splitter.split(X):
        scores[test] = clone(model).fit(X[train]).score_samples(X[test])
    return scores


def prior_counts(options):
    rows = []
    for (name, estimator), published in zip(PRIORS.items(), COUNTS, strict=True):
        n_clusters = priors.n_clusters_distribution(estimator, 120)
        rows.append([name, f"{n_clusters.mean():.4f} ({n_clusters.std():.3f})", published])
    header = ["Prior", "Exact", "Published, by simulation"]
    print_table("Prior clusters in 120 rows: mean (SD) (Table 1)", header, rows)


def mixing(X, base, published, n_draws, repeats):
    for tilting, by_spares in published.items():
        for n_auxiliary, figure in by_spares.items():
            model = SigmaStablePKMixture(tilting=tilting, sigma=0.5, theta=50.0, tau=50.0)
            params = SHORT | base | {"n_auxiliary": n_auxiliary, "n_draws": n_draws}
            began = time.process_time()
            fits = [configured(model, params, seed).fit(X) for seed in range(repeats)]
            seconds = time.process_time() - began
            size = np.mean([ess(fit.trace_["n_clusters"]) for fit in fits])
            scaled, rate = 30_000 * size / n_draws, repeats * size / seconds
            yield tilting, n_auxiliary, f"{scaled:,.0f}", f"{figure:,}", f"{rate:,.0f}"


def galaxy_tiltings(X, base, repeats):
    for (name, estimator), published in zip(PRIORS.items(), GALAXY_SCORES, strict=True):
        if not isinstance(estimator, SigmaStablePKMixture):  # it has no non-conjugate base measure
            continue
        models = [configured(estimator, SHORT | base, seed) for seed in range(repeats)]
        fit = clone(models[0]).set_params(n_draws=3000).fit(X)
        one_out = np.exp([held_out_log_densities(model, X, LeaveOneOut()) for model in models])
        folds = KFold(5, shuffle=True, random_state=0)
        five_fold = np.exp([held_out_log_densities(model, X, folds) for model in models])
        mode = np.bincount(fit.trace_["n_clusters"].ravel()).argmax()
        ours = f"{one_out.mean():.3f} ({one_out.std():.3f})"
        yield name, mode, fit.n_clusters_, ours, published, f"{five_fold.mean():.3f}"


def oil_tiltings(X, areas, base, repeats):
    for (name, estimator), published in zip(PRIORS.items(), OIL_SCORES, strict=True):
        models = [configured(estimator, SHORT | base, seed) for seed in range(repeats)]
        folds = KFold(5, shuffle=True, random_state=0)
        score = np.mean([held_out_log_densities(model, X, folds) for model in models])
        fits = [model.fit(X) for model in models]
        n_clusters = np.mean([fit.n_clusters_ for fit in fits])
        agreement = np.mean([adjusted_rand_score(areas, fit.labels_) for fit in fits])
        yield name, f"{n_clusters:.1f}", f"{agreement:.2f}", f"{score:.2f}", published


MIXING_HEADER = ["Tilting", "Empty clusters", "ESS in 30,000 sweeps", "Published", "ESS/s"]


def galaxies(options):
    if (table := read_csv(options.data, "galaxies.csv")) is None:
        return
    X = table[["velocity"]].to_numpy() / 1000
    model = SigmaStablePKMixture(
        sigma=0.25,
        theta=1.0,
        mean_prior=[20.0],
        mean_precision_prior=0.01,
        degrees_of_freedom_prior=4,
        covariance_prior=[[2.0]],
        n_draws=30_000,
        n_jobs=1,
        random_state=0,
    )
    trace = model.fit(X).trace_["n_clusters"]
    rows = [[f"{trace.mean():.2f}", f"{mcse(trace):.2f}"]]
    title = "Galaxies: conjugate Pitman-Yor, σ = 0.25, θ = 1"
    print_table(title, ["Mean number of clusters", "Monte Carlo error"], rows)

    base = {
        "covariance_type": "tied",
        "mean_prior": X.mean(axis=0),
        "mean_covariance_prior": [[X.var()]],
        "degrees_of_freedom_prior": 4,
        "covariance_prior": [[2.0]],
    }
    clone(model).set_params(**SHORT, **base).fit(X)  # compile before anything is timed
    header = ["Prior", "Modal clusters", "In the partition", "Leave-one-out", "Published", "5-fold"]
    title = "Galaxies: one variance; mean (SD) of the held-out density (Table 3)"
    print_table(title, header, galaxy_tiltings(X, base, options.repeats))
    title = "Galaxies: mixing, σ = 0.5 and θ or τ = 50 (Table 2)"
    print_table(title, MIXING_HEADER, mixing(X, base, GALAXY_ESS, 3000, options.repeats))


def oils(options):
    if (table := read_csv(options.data, "olive.csv")) is None:
        return
    acids = table.drop(columns=["region", "area"]).to_numpy(float)
    X = PCA(8).fit_transform(acids)  # a rotation, so densities compare with those of the acids
    base = {"degrees_of_freedom_prior": 11, "covariance_prior": np.ptp(X, axis=0).max() * np.eye(8)}
    header = ["Prior", "Clusters", "ARI with the areas", "5-fold log density", "Published density"]
    title = "Oils: principal components and the paper's base measure (Table 5)"
    print_table(title, header, oil_tiltings(X, table["area"], base, options.repeats))
    title = "Oils: the raw acids and the default base measure"
    print_table(title, header, oil_tiltings(acids, table["area"], {}, options.repeats))
    base["mean_covariance_prior"] = np.diag(X.var(axis=0))
    SigmaStablePKMixture(**SHORT, **base).fit(X[:20])  # compile before anything is timed
    title = "Oils: mixing, σ = 0.5 and θ = 50 (Table 4)"
    print_table(title, MIXING_HEADER, mixing(X, base, OIL_ESS, 1000, options.repeats))


if __name__ == "__main__":
    studies = prior_counts, galaxies, oils
    run_studies("poisson_kingman", __doc__, studies, repeats=2)
