"""Presence in the models that have no zero weights, for small groups and large ones."""

from functools import partial

import numpy as np
import pytest

import skbnp

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

MODELS = {
    "hdp": skbnp.HierarchicalDirichletProcessMixture,
    "nested": skbnp.SharedAtomsNestedMixture,
    "nested_mcmc": partial(skbnp.SharedAtomsNestedMixture, inference="mcmc"),
    "semi_hdp": skbnp.SemiHDPMixture,
    "pooled": skbnp.DirichletProcessMixture,
}
SIZES = {"small": (20, 20, 20), "mixed": (20_000, 20, 20), "large": (20_000, 20_000, 20_000)}
PRESENT = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 0, 1]], bool)

DOUBT = "a row far out in a tail leaves a neighbouring cluster in doubt, at 0.3 to 0.5"
SPLIT = "a small group's copy of a cluster is estimated as another cluster"
NEIGHBOUR = "in a group of 20,000 rows, a neighbouring cluster that it lacks reads 0.7 to 0.8"
LUMPED = "sixty rows along one line are taken for one cluster"
#: Where the rule is known to fail.
FAULTS = {
    ("hdp", "mixed", 5): DOUBT,
    ("hdp", "large", 5): DOUBT,
    ("pooled", "small", 5): LUMPED,
    ("nested_mcmc", "mixed", 5): SPLIT,
    ("nested", "mixed", 5): NEIGHBOUR,
    ("nested", "large", 5): NEIGHBOUR,
}


def cases():
    for name in MODELS:
        for sizes in SIZES:
            for separation in (5, 8):
                marks = [] if (name, sizes) == ("hdp", "small") else [pytest.mark.slow]
                if reason := FAULTS.get((name, sizes, separation)):
                    marks.append(pytest.mark.xfail(reason=reason, strict=True))
                yield pytest.param(name, sizes, separation, marks=marks)


@pytest.mark.parametrize(("name", "sizes", "separation"), list(cases()))
def test_present_clusters_read_high_and_absent_ones_low(name, sizes, separation):
    rng = np.random.default_rng(0)
    groups = np.repeat(range(3), SIZES[sizes])
    choices = np.array([np.flatnonzero(each) for each in PRESENT])
    labels = choices[groups, rng.integers(2, size=groups.size)]
    X = np.outer(labels, [separation, 0]) + rng.normal(size=(labels.size, 2))
    model = MODELS[name](n_init=1, n_burn=150, n_draws=100, random_state=0).fit(X, groups=groups)
    matches = [np.bincount(model.labels_[labels == k]).argmax() for k in range(4)]
    reading = model.cluster_presence_proba_[:, matches]
    assert reading[PRESENT].min() > 0.8, reading.round(2)
    assert reading[~PRESENT].max() < 0.2, reading.round(2)


def test_a_pooled_model_tells_strays_from_a_rare_presence():
    """Two groups lose rows to the far cluster, which only the second really has."""
    rng = np.random.default_rng(0)
    groups = np.repeat(range(3), 2000)
    labels = rng.random(6000) < np.array([0.0, 0.04, 0.9])[groups]
    X = (5 * labels + rng.normal(size=6000))[:, None]
    model = skbnp.DirichletProcessMixture(n_init=1, n_burn=150, n_draws=50, random_state=0)
    far = model.fit(X, groups=groups).predict([[5.0]])[0]
    assert (model.labels_[groups == 0] == far).sum() > 3
    np.testing.assert_allclose(model.cluster_presence_proba_[:, far], [0, 1, 1], atol=0.1)
    np.testing.assert_allclose(model.presence_proba([1, 2], 0)[far], 1, atol=0.15)
    literal = model.set_params(cluster_shape="gaussian").fit(X, groups=groups)
    assert literal.cluster_presence_proba_[0, far] > 0.5


def test_overlapping_clusters_of_alike_groups_are_not_taken_for_strays():
    rng = np.random.default_rng(0)
    X = rng.normal(3 * (rng.random(600) < 0.3), 1)[:, None]
    model = skbnp.DirichletProcessMixture(n_init=1, n_burn=150, n_draws=200, random_state=0)
    model.fit(X, groups=np.arange(600) % 12)
    assert model.n_clusters_ == 2
    assert model.cluster_presence_proba_.min() > 0.8
