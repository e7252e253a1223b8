"""The splits and merges of groups alone, run as plain Python, against an enumerated posterior."""

from types import SimpleNamespace

import numpy as np
from scipy.special import gammaln

from skbnp._engines.mcmc.collapsed import distributions as module
from skbnp._engines.mcmc.collapsed import group_split_merge as moves
from skbnp._engines.mcmc.collapsed.clusters import BOTH, FIRST_SLOT, LEFT, NONE, RIGHT
from tests import exact

COUNTS = np.array([[3, 2, 0, 1, 9], [0, 1, 2, 1, 4], [0, 0, 1, 2, 3]])  # clusters x groups
MASS = 0.6


def log_term(n_groups, counts):
    """Of one distribution, under a Dirichlet process with concentration 1."""
    rising = gammaln(MASS + counts).sum() - 3 * gammaln(MASS)
    return gammaln(n_groups) + rising + gammaln(3 * MASS) - gammaln(3 * MASS + counts.sum())


def test_splits_and_merges_alone_give_the_exact_posterior(monkeypatch):
    for name in ("occupied", "followed"):
        monkeypatch.setattr(module, name, lambda items: items.slots[: items.n_occupied[0]])
    clusters = SimpleNamespace(
        counts=np.pad(COUNTS, ((FIRST_SLOT, 0), (0, 0))),
        slots=FIRST_SLOT + np.arange(3),
        n_occupied=[3],
        pool=np.arange(5),
    )
    rng, state = np.random.default_rng(0), module.allocate_distributions(clusters, 5)
    module.seat_groups(state, clusters, 2, rng)
    module.recount(state, clusters)
    state.mass[:] = 0.3  # a guide that is not the model

    def log_split_ratio(whole, *parts):
        terms = [log_term(state.size[s], state.counts[s, FIRST_SLOT:]) for s in (whole, *parts)]
        return terms[1] + terms[2] - terms[0]

    draws = []
    for _ in range(40_000):
        first, second = moves.pick_distributions(state, rng)
        if second != NONE:
            least = np.log(rng.random()) + log_split_ratio(BOTH, first, second)
            if moves.propose_group_merge(state, clusters, first, second, 1.0, least, rng) > least:
                moves.commit_group_merge(state, first, second)
        elif first != NONE:
            log_ratio = moves.propose_group_split(state, clusters, first, 1.0, rng)
            if np.log(rng.random()) < log_ratio + log_split_ratio(first, LEFT, RIGHT):
                moves.commit_group_split(state, first)
        draws.append(state.labels.copy())

    log_joint = [
        sum(log_term(block.size, COUNTS[:, block].sum(axis=1)) for block in exact.blocks(labels))
        for labels in exact.partitions(5)
    ]
    exact.assert_matches(np.array(draws), log_joint, atol=0.025)
