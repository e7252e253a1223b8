"""Acceptance ratios whose errors a whole sweep, or a hyperparameter's mean, would hide."""

import pytest
from scipy import stats

from skbnp import DirichletProcessMixture, FractionalStickBreakingMixture, PlaidAtomsMixture
from skbnp._engines.mcmc.plaid.sampler import Moves, PlaidSampler
from skbnp.diagnostics import mcse
from tests import exact
from tests.engines.mcmc.poisson_kingman.fitting import NO_LIKELIHOOD

RUN = {"n_draws": 10_000, "n_jobs": 1, "random_state": 0}
STICKS_ALONE = Moves(**dict.fromkeys(Moves._fields, 0) | {"stick_rounds": 1, "swaps": 1})


def test_chips_alone(monkeypatch):
    monkeypatch.setattr(PlaidSampler, "moves", STICKS_ALONE._replace(chips=3))
    model = DirichletProcessMixture(concentration=0.8, thin=20, **exact.BASE, **RUN).fit(exact.X)
    joint = [
        exact.log_dirichlet_prior(labels, 0.8) + exact.log_likelihood(exact.X, labels, exact.BASE)
        for labels in exact.partitions(6)
    ]
    exact.assert_matches(exact.label_draws(model), joint)


@pytest.mark.parametrize(
    ("model", "laws"),
    [
        (
            PlaidAtomsMixture(
                group_concentration=(3, 1), global_concentration=(6, 4), presence=0.7
            ),
            {
                "group_concentration": stats.gamma(3),
                "global_concentration": stats.gamma(6, scale=1 / 4),
            },
        ),
        (
            FractionalStickBreakingMixture(concentration=(2, 4), fraction=(6, 4)),
            {"concentration": stats.gamma(2, scale=1 / 4), "fraction": stats.beta(6, 4)},
        ),
    ],
    ids=["plaid", "fractional"],
)
def test_with_a_flat_likelihood_the_hyperparameters_have_their_priors_spread(model, laws):
    model.set_params(**NO_LIKELIHOOD, **RUN).fit(exact.X[:, :1], groups=exact.GROUPS)
    for name, law in laws.items():
        squares = (law.cdf(model.trace_[name]) - 0.5) ** 2
        assert abs(squares.mean() - 1 / 12) < 4 * mcse(squares) < 0.01
