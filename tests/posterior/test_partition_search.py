"""The parts of the search for a partition that its restarts would cover for on a few items."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbnp._posterior import partition
from tests import exact
from tests.posterior.test_partition import expected_losses


@pytest.mark.parametrize(("loss", "unit"), [("binder", 1), ("vi", 5)])
def test_the_searchs_loss_is_the_definition_up_to_a_constant(loss, unit):
    rng, candidates = np.random.default_rng(0), exact.partitions(5)
    draws = rng.integers(3, size=(4, 5))
    search, found = (
        partition._Search(draws, np.full(4, 0.25), partition.loss_table(loss, 5), 6, rng),
        [],
    )
    for labels in candidates:
        search._assign(labels)
        found.append(search._loss())
    gaps = found - unit * expected_losses(candidates, draws, loss)
    assert_allclose(gaps, gaps[0])


def test_clusters_are_merged_where_no_single_item_would_move():
    # The halves are together in 51% of the draws, too few for one item to leave its own half.
    halves = np.repeat([0, 1], 20)
    draws, weights = np.array([0 * halves, halves]), np.array([0.51, 0.49])
    phi, rng = partition.loss_table("binder", 40), np.random.default_rng(0)
    search = partition._Search(draws, weights, phi, 6, rng)
    search._assign(halves)
    search._descend()
    assert np.ptp(search.tables.labels) == 0


def test_a_long_record_is_thinned_and_not_cut_short(monkeypatch):
    monkeypatch.setattr(partition, "_WORK", 1.0)
    early, late = np.arange(12) % 2, np.arange(12) // 6
    draws = np.repeat([early, late], [100, 300], axis=0)
    assert_array_equal(partition.best_partition(draws, "vi", np.random.default_rng(0)), late)


def test_a_cluster_is_dissolved_where_its_halves_belong_to_two_others():
    sizes = [20, 4, 4, 20]
    best, stuck = np.repeat([0, 0, 1, 1], sizes), np.repeat([0, 2, 2, 1], sizes)
    phi, rng = partition.loss_table("binder", 48), np.random.default_rng(0)
    search = partition._Search(np.array([best, stuck]), np.array([0.51, 0.49]), phi, 8, rng)
    assign, starts = search._assign, [stuck] * 3
    search._assign = lambda labels: assign(starts.pop() if starts else labels)
    found = search.best_of(2)
    assert_array_equal(found == found[0], best == 0)
