"""The nested sampler against exact posteriors: whole, with each option, and move by move."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbnp import SharedAtomsNestedMixture
from skbnp._engines.mcmc.nested.sampler import Moves, NestedSampler
from skbnp.diagnostics import mcse
from tests import exact, reference
from tests.engines.mcmc.nested import enumeration
from tests.engines.mcmc.poisson_kingman.fitting import NO_LIKELIHOOD

pytestmark = pytest.mark.filterwarnings("ignore:All of max_")

# The distributional and the observational concentration: fixed, and learned.
CONCENTRATIONS = {
    "fisan": [(0.8, 0.3), ((2.0, 1.5), (2.0, 4.0))],
    "fsan": [(0.7, 0.2), ((2.0, 3.0), (3.0, 5.0))],
    "cam": [(1.3, 1.6), ((3.0, 2.0), (2.0, 1.5))],
    "fcam": [(2.5, 1.5), ((3.0, 1.0), (2.0, 1.0))],
}
NOTHING = Moves(*[0] * len(Moves._fields))
# A move that cannot reach every state alone is made often, beside one that can.
MOVES = {
    "gibbs": NOTHING._replace(row_passes=1, group_passes=1),
    "splits": NOTHING._replace(row_splits=15, group_splits=10),
    "blocks": NOTHING._replace(row_splits=6, group_splits=5, block_splits=40),
    "trades": NOTHING._replace(row_splits=6, group_splits=5, trades=20),
    "chips": NOTHING._replace(row_splits=3, group_splits=5, chips=30),
    "regroups": NOTHING._replace(row_splits=6, group_splits=5, regroups=10),
}


def fit(variant, learned=False, **params):
    outer, inner = CONCENTRATIONS[variant][learned]
    model = SharedAtomsNestedMixture(
        variant=variant,
        inference="mcmc",
        distributional_concentration=outer,
        observational_concentration=inner,
        max_clusters=4,
        max_distributional_clusters=3,
        n_draws=20_000,
        n_jobs=1,
        random_state=0,
        **exact.BASE,
    )
    return model.set_params(**params).fit(exact.X, groups=enumeration.GROUPS)


def assert_exact(model):
    joint, means = enumeration.posterior(model, exact.X)
    with np.errstate(divide="ignore"):
        exact.assert_matches(exact.label_draws(model), np.log(joint.sum(axis=0)), atol=0.015)
        exact.assert_matches(model._group_label_draws(), np.log(joint.sum(axis=1)), atol=0.015)
    for name, mean in zip(("distributional", "observational"), means, strict=True):
        name += "_concentration"
        assert (name in model.trace_) == isinstance(getattr(model, name), tuple)
        if name in model.trace_:
            assert_allclose(model.trace_[name].mean(), mean, rtol=0.02)

    # How the levels depend on each other: two groups are tied, and two rows are together.
    def pairs(labels):
        return (labels[:, :, None] == labels[:, None, :]).reshape(len(labels), -1).astype(float)

    found = pairs(model._group_label_draws()).T @ pairs(exact.label_draws(model))
    expected = pairs(enumeration.GROUP_PARTITIONS).T @ joint @ pairs(enumeration.ROW_PARTITIONS)
    assert_allclose(found / found[0, 0], expected, atol=0.015)


@pytest.mark.parametrize("name", [name for name in reference.CASES if name.startswith("san_")])
def test_reference_case(name):
    reference.assert_matches_case(reference.fit_case(name, n_jobs=1), name)


@pytest.mark.parametrize("learned", [pytest.param(False, marks=pytest.mark.slow), True])
@pytest.mark.parametrize("variant", CONCENTRATIONS)
def test_every_prior(variant, learned):
    assert_exact(fit(variant, learned))


@pytest.mark.parametrize("variant", ["fsan", "cam"])
@pytest.mark.parametrize("move", MOVES)
def test_each_move(monkeypatch, variant, move):
    monkeypatch.setattr(NestedSampler, "moves", MOVES[move])
    assert_exact(fit(variant, thin=2))


def test_label_swaps(monkeypatch):
    monkeypatch.setattr(NestedSampler, "moves", MOVES["gibbs"]._replace(swaps=5))
    assert_exact(fit("cam", thin=2))


def test_label_swaps_keep_the_prior_of_many_rows(monkeypatch):
    """The order matters where sizes differ much. One group's sticks are a Dirichlet process."""
    monkeypatch.setattr(NestedSampler, "moves", MOVES["gibbs"]._replace(swaps=5))
    model = SharedAtomsNestedMixture(
        variant="cam", inference="mcmc", observational_concentration=1.0, **NO_LIKELIHOOD
    ).set_params(n_draws=10_000, n_jobs=1, random_state=0)
    counts = model.fit(np.linspace(-1, 1, 30)[:, None], groups=[0] * 30).trace_["n_clusters"]
    assert abs(counts.mean() - (1 / np.arange(1, 31)).sum()) < 4 * mcse(counts) < 0.25


@pytest.mark.parametrize(
    ("covariance_type", "scale"), [("diag", [2.5, 1.9]), ("tied", exact.BASE["covariance_prior"])]
)
def test_other_covariances(monkeypatch, covariance_type, scale):
    monkeypatch.setattr(NestedSampler, "moves", Moves(row_splits=5, chips=5, regroups=8))
    assert_exact(fit("fisan", covariance_type=covariance_type, covariance_prior=scale))


@pytest.mark.parametrize("variant", ["fsan", "cam"])
def test_drawn_weights_average_to_their_means(variant):
    """For every group and a new one, on the first row's cluster and on the atoms without rows."""
    posterior = fit(variant, learned=True)._posterior()
    draws, index = posterior.draws, np.arange(posterior.draws.n_draws)
    means, drawn = (posterior.by_group(draws, array, slice(None)) for array in draws[2:4])
    for weights in means, drawn:
        assert_allclose(weights.sum(axis=2), 1, atol=1e-5)
    for atom in draws.labels[:, 0], draws.labels.max(axis=1) + 1:
        assert_allclose((drawn - means)[index, :, atom].mean(axis=0), 0, atol=0.006)
