"""Small problems for the variational engine, and the models to try on them."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import entr

from skbnp._engines.hyper import Hyper
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.ascent import make_state
from skbnp._engines.variational.atoms import Moments
from skbnp._engines.variational.passes import Summary, make_data
from skbnp._engines.variational.weights.nested import NestedPrior, NestedWeights
from skbnp._engines.variational.weights.vectors import Dirichlet, Sticks
from skbnp._kernels.expected import Census
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows

PRIORS = {"fisan": (Sticks, Dirichlet), "fsan": (Dirichlet, Dirichlet), "cam": (Sticks, Sticks)}


class Model(NamedTuple):
    over_distributions: Sticks | Dirichlet
    over_atoms: Sticks | Dirichlet
    base: KernelPrior


def make_model(variant="fisan", covariance="full", learned=False, n_features=2, **base):
    outer, inner = PRIORS[variant]
    scale = np.eye(n_features) + 0.3 if covariance == "full" else np.full((n_features, 1), 1.3)
    mean, freedom = np.linspace(-0.2, 0.3, n_features), np.array([n_features + 3.0])
    return Model(
        outer(Hyper(0.8, learned, 3.0, 2.0)),
        inner(Hyper(0.4, learned, 4.0, 5.0)),
        KernelPrior(BaseMeasure(mean, scale, np.array([0.2]), freedom)._replace(**base)),
    )


every_model = pytest.mark.parametrize(
    "model",
    [
        pytest.param(
            make_model(variant, covariance, learned), id=f"{variant}-{covariance}-{learned}"
        )
        for variant in PRIORS
        for covariance in ("full", "diag")
        for learned in (False, True)
    ],
)


def overlapping(n_rows, n_groups, rng, n_features=2):
    groups = rng.permutation(np.arange(n_rows) % n_groups)
    X = (
        rng.normal(size=(n_rows, n_features))
        + 2.0 * (rng.integers(2, size=n_rows) + groups % 2)[:, None]
    )
    return X - 2.0, groups


def as_data(X, groups, model):
    return make_data(Rows.exact(X, groups, 0), groups, model.base, Monitor()).hold()


def state_of(X, groups, xi, rho, model, grow=False):
    count = xi.sum(axis=0)
    mean = xi.T @ X / np.maximum(count, 1e-300)[:, None]
    gap = X[:, None] - mean
    scatter = np.einsum("il,ila,ilb->lab", xi, gap, gap)
    if model.base.gaussian.scale.shape[1] == 1:
        scatter = scatter.diagonal(axis1=1, axis2=2)[..., None].copy()
    group_counts = np.eye(len(rho))[groups].T @ xi
    summary = Summary(
        Moments(count, mean, scatter, 0 * mean), group_counts, entr(xi).sum(), Census(0.0, {})
    )
    prior = NestedPrior(model.over_distributions, model.over_atoms, rho.shape[1], grow)
    return make_state(model.base, summary, NestedWeights(prior, group_counts, rho))


def random_factors(groups, n_atoms, n_distributions, rng):
    xi = rng.dirichlet(np.full(n_atoms, 0.5), len(groups))
    return xi, rng.dirichlet(np.ones(n_distributions), groups.max() + 1)
