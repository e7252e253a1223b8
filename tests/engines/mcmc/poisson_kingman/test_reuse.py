"""The non-conjugate sampler, against posteriors whose evidence is averaged over prior draws."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from skbnp._engines.mcmc.poisson_kingman.sampler import Moves, ReuseSampler
from skbnp._estimators.mcmc import fingerprint
from skbnp._estimators.sealing import unseal
from skbnp._kernels.gaussian.base_measure import Hyperprior
from tests import exact
from tests.engines.mcmc.poisson_kingman.fitting import EACH_MOVE, fit, log_prior

PRIOR = {"sigma": 0.3, "theta": 0.4}
MEAN, MEAN_COVARIANCE = np.array([1.4, -0.6]), np.array([[1.5, -0.9], [-0.9, 1.1]])
FREEDOM, SCALE = 5.0, np.array([[2.5, 0.8], [0.8, 1.9]])
N_OUTER, N_INNER = 1500, 300  # draws of what the clusters share, and of a cluster given that


def log_joint(likelihoods):
    """From each row's likelihood under each draw, of shape (6, outer, inner)."""
    evidence = {}
    for labels in exact.partitions(6):
        for rows in map(tuple, exact.blocks(labels)):
            if rows not in evidence:
                evidence[rows] = likelihoods[list(rows)].prod(axis=0).mean(axis=1)
    totals = [
        np.prod([evidence[tuple(rows)] for rows in exact.blocks(labels)], axis=0).mean()
        for labels in exact.partitions(6)
    ]
    return log_prior(**PRIOR) + np.log(totals)


def gaussian_likelihoods(X, means, precisions):
    offsets = X[:, None, None] - means
    squares = np.einsum("...i,...ij,...j->...", offsets, precisions, offsets)
    return np.exp(-0.5 * squares) * np.sqrt(np.linalg.det(precisions))


def wishart(freedom, root, shape, rng):
    """Bartlett's draws in two dimensions, with `root` a square root of the scale."""
    factor = np.zeros((*shape, 2, 2))
    factor[..., 0, 0] = np.sqrt(rng.chisquare(freedom, shape))
    factor[..., 1, 1] = np.sqrt(rng.chisquare(freedom - 1, shape))
    factor[..., 1, 0] = rng.normal(size=shape)
    factor = root @ factor
    return factor @ factor.swapaxes(-1, -2)


def tied_log_joint(rng):
    """Given the common Σ the means integrate out exactly, so only Σ is drawn."""
    precisions = wishart(FREEDOM, np.linalg.cholesky(np.linalg.inv(SCALE)), (40_000,), rng)

    @cache
    def evidence(rows):
        n, center = len(rows), exact.X[list(rows)].mean(axis=0)
        centred, offset = exact.X[list(rows)] - center, center - MEAN
        spread = np.linalg.inv(n * precisions) + MEAN_COVARIANCE
        squares = np.einsum("ij,sij->s", centred.T @ centred, precisions)
        squares += offset @ np.linalg.inv(spread) @ offset
        volume = np.linalg.det(precisions) ** (n - 1) / np.linalg.det(spread)
        return np.exp(-0.5 * squares) * np.sqrt(volume) / n

    totals = [
        np.prod([evidence(tuple(rows)) for rows in exact.blocks(labels)], axis=0).mean()
        for labels in exact.partitions(6)
    ]
    return log_prior(**PRIOR) + np.log(totals)


@pytest.mark.parametrize("covariance_type", ["full", "diag", "tied"])
def test_each_move_with_each_covariance_type(covariance_type):
    rng, shape = np.random.default_rng(0), (N_OUTER, N_INNER)
    scale, mean_covariance = SCALE, MEAN_COVARIANCE
    if covariance_type == "tied":
        expected = tied_log_joint(rng)
    elif covariance_type == "diag":
        scale, mean_covariance = np.diag(SCALE), np.diag(MEAN_COVARIANCE)
        means = rng.normal(MEAN, np.sqrt(mean_covariance), (*shape, 2))
        precisions = np.eye(2) * (rng.chisquare(FREEDOM, (*shape, 2)) / scale)[..., None]
        expected = log_joint(gaussian_likelihoods(exact.X, means, precisions))
    else:
        means = rng.multivariate_normal(MEAN, mean_covariance, shape)
        precisions = wishart(FREEDOM, np.linalg.cholesky(np.linalg.inv(scale)), shape, rng)
        expected = log_joint(gaussian_likelihoods(exact.X, means, precisions))
    for moves, n_auxiliary in [("rows", 1), ("rows", 4), ("splits", 1)]:
        model = fit(
            exact.X,
            moves=EACH_MOVE[moves],
            n_auxiliary=n_auxiliary,
            n_draws=30_000,
            thin=8 if moves == "splits" else 1,  # alone, they move a tied model slowly
            covariance_type=covariance_type,
            mean_prior=MEAN,
            mean_covariance_prior=mean_covariance,
            degrees_of_freedom_prior=FREEDOM,
            covariance_prior=scale,
            **PRIOR,
        )
        exact.assert_matches(exact.label_draws(model), expected)


@pytest.mark.slow
def test_learned_base_measure():
    rng, shape, prior = np.random.default_rng(0), (12 * N_OUTER, N_INNER // 2), Hyperprior()
    X = stats.zscore(exact.X)
    freedom = 3 + prior.excess_median * rng.lognormal(0.0, prior.excess_spread, (shape[0], 1))
    variances = rng.gamma(prior.variance_shape, 1 / prior.variance_rate, (shape[0], 1, 2))
    root = np.eye(2) / np.sqrt(freedom[..., None] * variances)[..., None]
    means = rng.multivariate_normal([0.0, 0.0], MEAN_COVARIANCE, shape)
    expected = log_joint(gaussian_likelihoods(X, means, wishart(freedom, root, shape, rng)))
    model = fit(X, n_draws=60_000, mean_covariance_prior=MEAN_COVARIANCE, **PRIOR)
    exact.assert_matches(exact.label_draws(model), expected)


def test_the_learned_base_measure_of_one_cluster_has_its_exact_posterior():
    """Only a chain's last state holds ν and Ψ, so run many short ones."""
    X, prior, rng, size = (
        stats.zscore(exact.X[:, :1]),
        Hyperprior(),
        np.random.default_rng(0),
        10**5,
    )
    short = {"n_init": 200, "n_burn": 60, "n_draws": 1, "moves": Moves(0, 0)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ReuseSampler, "n_start_clusters", 1)
        model = fit(X, mean_covariance_prior=[[0.5]], **short)
    states = [unseal(each, fingerprint(X))["state"] for each in model._stored["resume"]["endings"]]
    freedom, scale = (
        np.array([state[f"atoms.drawn.base.{name}"].item() for state in states])
        for name in ("degrees_of_freedom", "scale")
    )

    excess = rng.lognormal(np.log(prior.excess_median), prior.excess_spread, size)
    typical = rng.gamma(prior.variance_shape, 1 / prior.variance_rate, size)
    spread = np.sqrt((2 + excess) * typical / rng.chisquare(2 + excess))
    weights = special.softmax(stats.norm.logpdf(X, rng.normal(0, 0.5**0.5, size), spread).sum(0))
    for found, proposed in (freedom - 2, excess), (scale / freedom, typical):
        levels = [weights[proposed < value].sum() for value in found]
        assert stats.kstest(levels, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("conjugate", [False, True])
def test_counts(conjugate):
    rng, shape = np.random.default_rng(0), (N_OUTER, N_INNER)
    counts = np.array([0.0, 0.0, 1.0, 3.0, 4.0, 7.0])[:, None, None]
    spreads = np.sqrt(4.0 / rng.chisquare(FREEDOM, shape))
    means = rng.normal(2.0, spreads / np.sqrt(0.2) if conjugate else 3.0, shape)
    below = special.ndtr((counts - 1.0 - means) / spreads) * (counts > 0)
    model = fit(
        counts[:, 0],
        kernel="count",
        mean_prior=[2.0],
        mean_precision_prior=0.2,
        mean_covariance_prior=None if conjugate else [[9.0]],
        degrees_of_freedom_prior=FREEDOM,
        covariance_prior=[[4.0]],
        **PRIOR,
    )
    expected = log_joint(special.ndtr((counts - means) / spreads) - below)
    exact.assert_matches(exact.label_draws(model), expected)
