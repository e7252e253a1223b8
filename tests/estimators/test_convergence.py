"""The warning comes when chains would give different answers, and only then."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from skbnp import DirichletProcessMixture, PlaidAtomsMixture, SemiHDPMixture, diagnostics
from skbnp._estimators import base
from tests.estimators.every import SHORT, blobs

X, GROUPS, LABELS = blobs(100)


def test_chains_stopped_too_soon_disagree_on_the_clusters():
    data = np.random.default_rng(0).normal(size=(5000, 2))
    model = DirichletProcessMixture(n_burn=0, n_draws=20, cluster_shape="gaussian", random_state=0)
    message = r"chains disagree on the cluster of \d+% of the rows.*n_burn=2000 and thin=5"
    with pytest.warns(ConvergenceWarning, match=message) as caught:
        model.fit(data)
    assert caught[0].filename == __file__
    assert not model.converged_
    assert "They disagree on the cluster of" in model.summary()


@pytest.mark.filterwarnings("error")
def test_chains_that_differ_only_in_the_pieces_of_the_populations_pass():
    rows = np.random.default_rng(0).gamma(1.5, size=(3000, 2)) + 25 * (np.arange(3000) % 2)[:, None]
    model = PlaidAtomsMixture(**SHORT).fit(rows, groups=np.arange(3000) % 3)
    assert max(diagnostics.rhat(model).values()) > 1.2
    assert model.converged_


def _merge_two_clusters(draws, second):
    labels = draws.labels[second]
    first_rows = [np.flatnonzero(k == LABELS)[0] for k in (0, 1)]
    draws.labels[second] = np.where(LABELS == 1, labels[:, first_rows[:1]], labels)


def _open_a_rare_cluster(draws, second):
    """Twelve rows take a component of their own, which copies theirs."""
    for draw in second:
        own, spare = draws.labels[draw, 0], draws.labels[draw].max() + 1
        draws.labels[draw, np.flatnonzero(LABELS == 0)[:12]] = spare
        for array in draws[5:-4]:
            array[draw, spare] = array[draw, own]


def _shift_weights(draws, second):
    draws.weights[second, 0, draws.labels[second, 0]] *= 4


def _claim_presence(draws, second):
    draws.presence[second, 1, :3] = 1.0


def _part_the_groups(draws, second):
    draws.distributions[second, 2] = draws.distributions[second, 1]


@pytest.mark.parametrize("n_init", [1, 2, 3])
@pytest.mark.parametrize(
    ("cls", "change", "message"),
    [
        (PlaidAtomsMixture, _merge_two_clusters, r"the cluster of 3\d% of the rows"),
        (
            DirichletProcessMixture,
            _open_a_rare_cluster,
            r"whether 12 rows \(most of them in cluster",
        ),
        (PlaidAtomsMixture, _shift_weights, r"the weight of cluster \d in group 'a'"),
        (PlaidAtomsMixture, _claim_presence, r"the presence of cluster 2 in group 'b' \(0.\d+ ag"),
        (SemiHDPMixture, _part_the_groups, r"whether groups '.' and 'c' have one distribution"),
    ],
)
def test_each_kind_of_disagreement_is_named(cls, change, message, n_init, monkeypatch):
    """The last chain, or a single chain's second half, is made to tell another story."""
    model = cls(**SHORT, n_init=n_init, cluster_shape="gaussian")
    assert model.fit(X, groups=GROUPS).converged_
    run_chains = base.run_chains

    def tampered(*arguments):
        chains = run_chains(*arguments)
        total = chains.draws.n_draws
        change(chains.draws, np.arange(total - total // max(n_init, 2), total))
        return chains

    monkeypatch.setattr(base, "run_chains", tampered)
    with pytest.warns(ConvergenceWarning, match=message):
        model.fit(X, groups=GROUPS)
    assert not model.converged_


def test_a_warm_start_keeps_each_draw_with_its_chain():
    model = PlaidAtomsMixture(**SHORT, warm_start=True).fit(X, groups=GROUPS).fit(X, groups=GROUPS)
    assert model._stored["resume"]["chains"].tolist() == np.repeat([0, 1, 0, 1], 100).tolist()
