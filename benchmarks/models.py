"""The package's estimators and their peers, with defaults."""

from functools import partial

from sklearn.cluster import HDBSCAN
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture

import skbnp

OURS = {
    "plaid atoms": skbnp.PlaidAtomsMixture,
    "HDP": skbnp.HierarchicalDirichletProcessMixture,
    "fractional": skbnp.FractionalStickBreakingMixture,
    "Dirichlet": skbnp.DirichletProcessMixture,
    "finite mixtures": skbnp.MixtureOfFiniteMixtures,
    "Poisson-Kingman": skbnp.SigmaStablePKMixture,
    "semi-HDP": skbnp.SemiHDPMixture,
    "nested, MCMC": partial(skbnp.SharedAtomsNestedMixture, inference="mcmc"),
    "nested, variational": skbnp.SharedAtomsNestedMixture,
}
ENGINES = ["plaid atoms", "Poisson-Kingman", "semi-HDP", "nested, MCMC", "nested, variational"]


def warm_up(names=ENGINES):
    """Compile, so that what follows measures warm fits."""
    X, groups = [[0.0], [1.0], [5.0], [7.0]], [0, 0, 1, 1]
    for name in names:
        OURS[name](n_draws=10, n_burn=0).fit(X, groups=groups).score(X, groups=groups)


def bayesian_mixture(X, seed=0, max_iter=1000):
    model = BayesianGaussianMixture(
        n_components=min(15, len(X)), max_iter=max_iter, random_state=seed
    )
    return model.fit(X)


def mixture_by_bic(X, seed=0):
    fits = (GaussianMixture(k, random_state=seed).fit(X) for k in range(1, 16))
    return min(fits, key=lambda model: model.bic(X))


PEERS = {
    "BayesianGaussianMixture(15)": lambda X, seed: bayesian_mixture(X, seed).predict(X),
    "GaussianMixture by BIC": lambda X, seed: mixture_by_bic(X, seed).predict(X),
    "HDBSCAN(15)": lambda X, seed: HDBSCAN(15, copy=True).fit_predict(X),
}
