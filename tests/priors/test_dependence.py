"""The papers' closed forms. Ours are sums of partition probabilities, which match simulation."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.special import exp1, hyp2f1

from skbnp import FractionalStickBreakingMixture, priors
from skbnp.priors import correlation, moment, tie_proba
from tests.priors.cases import PRIORS, hdp, nested, plaid, semi_hdp

ALPHA, BETA, GAMMA, A, B, K, L = 1.7, 0.8, 2.3, 0.4, 0.3, 5, 9


def test_fisan():
    model = nested("fisan", ALPHA, B, max_clusters=L)
    across = (L + ALPHA + L * (B + ALPHA * B)) / (L * (ALPHA + 1) * (L * B + 1))
    assert tie_proba(model, of="groups") == approx(1 / (1 + ALPHA))
    assert tie_proba(model, of="rows_across_groups") == approx(across)
    assert correlation(model) == approx(1 - ALPHA * (L - 1) / (L * (ALPHA + 1) * (B + 1)))


def test_fsan():
    model = nested("fsan", A, B, max_clusters=L, max_distributional_clusters=K)
    across = (A * (L + K - 1) + L * (B + K * A * B + 1)) / (L * (K * A + 1) * (L * B + 1))
    assert tie_proba(model, of="groups") == approx((1 + A) / (1 + K * A))
    assert tie_proba(model, of="rows_across_groups") == approx(across)
    assert correlation(model) == approx(1 - A * (K - 1) * (L - 1) / (L * (K * A + 1) * (B + 1)))


def test_correlations_of_the_nonparametric_nested_priors():
    settings = {"distributional_concentration": ALPHA, "observational_concentration": BETA}
    hidden = priors.HiddenHDP(**settings, global_concentration=GAMMA)
    assert correlation(priors.NestedDirichletProcess(**settings)) == approx(1 / (1 + ALPHA))
    assert correlation(hidden) == approx(1 - ALPHA * GAMMA / ((ALPHA + 1) * (BETA + GAMMA + 1)))
    expected = 1 - ALPHA / (1 + ALPHA) * BETA / (1 + 2 * BETA)
    assert correlation(nested("cam", ALPHA, BETA)) == approx(expected)


def test_correlations_of_the_shared_atoms_study():
    fisan = nested("fisan", (1.0, 1.0), 0.05, max_clusters=25)
    fsan = nested("fsan", 0.05, 0.05, max_clusters=25, max_distributional_clusters=20)
    assert correlation(fisan) == approx(0.6309, abs=5e-5)
    assert correlation(fsan) == approx(0.5657, abs=5e-5)
    # The paper's 0.8914 is the mean of the conditional correlations.
    same, apart = math.e * exp1(1.0), math.exp(0.5) * exp1(0.5) / 2  # E 1/(1 + α), E 1/(1 + 2β)
    marginal = same + (1 - same) * apart / same
    assert correlation(nested("cam", (1.0, 1.0), (1.0, 1.0))) == approx(marginal)


def test_nested_dirichlet_process_ties_groups_that_share_a_cluster():
    model = priors.NestedDirichletProcess(distributional_concentration=ALPHA)
    pooled = priors.log_partition_proba(model, [5, 1, 2])
    shared = priors.log_partition_proba(model, [[3, 1, 0], [2, 0, 2]])
    assert shared == approx(pooled - math.log1p(ALPHA))


def test_fractional_variance_and_new_cluster_probability():
    p, mass = 0.35, 0.2
    model = FractionalStickBreakingMixture(concentration=GAMMA, fraction=p)
    assert moment(model, 1, mass) == approx(mass)
    assert moment(model, 2, mass) - mass**2 == approx(mass * (1 - mass) * p / (2 + GAMMA - p))

    def mean_clusters(n):  # E H^K has slope E K at H = 1
        return (1.0 - moment(model, n, 1 - 1e-6)) / 1e-6

    lemma_1 = 1 - sum(
        (-1) ** k
        * math.comb(4, k - 1)
        * math.factorial(k - 1)
        / math.prod(j + GAMMA for j in range(1, k + 1))
        * (GAMMA + 1)
        * p ** (k - 1)
        / hyp2f1(1, 1 - k, GAMMA + 2, p)
        for k in range(2, 6)
    )
    assert mean_clusters(5) - mean_clusters(4) == approx(lemma_1, abs=1e-4)


def test_plaid_atoms_ties_have_the_fractional_and_hdp_limits():
    p, counts = 0.4, [[3, 1, 0], [2, 0, 2]]
    across = tie_proba(plaid(ALPHA, GAMMA, p), of="rows_across_groups")
    assert across == approx(p / (2 + GAMMA - p))
    assert tie_proba(plaid(1e5, GAMMA, p)) > across  # a group's skips tie its own rows further
    for alpha in (0.01, ALPHA, 300.0):
        expected = priors.log_partition_proba(hdp(alpha, GAMMA), counts)
        actual = priors.log_partition_proba(plaid(alpha, GAMMA, 1.0), counts)
        assert actual == approx(expected, abs=1e-4)


def test_semi_hdp_covariance():
    kappa, model = 0.3, semi_hdp(ALPHA, GAMMA, 0.3)
    assert tie_proba(model, of="groups") == approx(0.75)
    tied = tie_proba(model, of="groups", n_groups=10)
    assert tied == approx(0.55)
    across = tied * tie_proba(model) + (1 - tied) * (1 - kappa) ** 2 / (1 + GAMMA)
    assert tie_proba(model, of="rows_across_groups", n_groups=10) == approx(across)


def test_semi_hdp_moments_match_a_simulation_of_the_measure():
    rng, mass, kappa = np.random.default_rng(0), 0.3, 0.4
    center = kappa * mass + (1 - kappa) * rng.beta(GAMMA * mass, GAMMA * (1 - mass), 400_000)
    draws = rng.beta(ALPHA * center, ALPHA * (1 - center))
    for order in (1, 2, 3, 6):
        expected = approx((draws**order).mean(), abs=4 * (draws**order).std() / 400_000**0.5)
        assert moment(semi_hdp(ALPHA, GAMMA, kappa), order, mass) == expected


@pytest.mark.parametrize(("name", "expected"), [("pitman_yor", 1.0), ("hdp", 0.0), ("plaid", 0.0)])
def test_groups_tie_always_or_never_in_the_models_that_do_not_cluster_them(name, expected):
    assert tie_proba(PRIORS[name], of="groups") == expected
