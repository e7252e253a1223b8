import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from skbnp._labels import by_size
from skbnp._posterior.partition import best_partition, distinct_partitions
from tests import exact


def expected_losses(candidates, draws, loss):
    """From the definitions, through each item's block sizes."""
    ours, theirs = (x[:, :, None] == x[:, None, :] for x in (candidates, draws))
    if loss == "binder":
        return (ours[:, None] != theirs).sum(axis=(2, 3)).mean(axis=1)
    both = np.einsum("cij,sij->csi", ours * 1.0, theirs * 1.0)
    terms = np.log(ours.sum(axis=2))[:, None] + np.log(theirs.sum(axis=2)) - 2 * np.log(both)
    return terms.mean(axis=(1, 2))


@settings(max_examples=150)
@given(
    st.integers(1, 7),
    st.integers(1, 25),
    st.floats(0.1, 0.9),
    st.integers(0, 10**6),
    st.sampled_from(["vi", "binder"]),
)
def test_the_search_finds_the_brute_force_optimum(n_items, n_draws, noise, seed, loss):
    rng = np.random.default_rng(seed)
    size = n_draws, n_items
    draws = np.where(
        rng.random(size) < noise, rng.integers(4, size=size), rng.integers(3, size=n_items)
    )
    found = best_partition(draws, loss, rng)
    least = expected_losses(exact.partitions(n_items), draws, loss).min()
    assert expected_losses(found[None], draws, loss)[0] <= least + 1e-9


def test_the_search_goes_beyond_the_sampled_partitions():
    rng, truth = np.random.default_rng(0), np.repeat([0, 1, 2], [120, 100, 80])
    draws = np.where(rng.random((200, 300)) < 0.1, rng.integers(3, size=(200, 300)), truth)
    assert (draws != truth).any(axis=1).all()
    np.testing.assert_array_equal(best_partition(draws, "vi", rng), truth)


def test_the_estimate_may_have_more_clusters_than_any_draw():
    draws = np.random.default_rng(0).integers(3, size=(500, 40))
    assert best_partition(draws, "binder", np.random.default_rng(0)).max() == 39


def test_labels_are_numbered_by_size_and_draws_compared_up_to_labels():
    np.testing.assert_array_equal(by_size(np.array([7, 3, 3, 9, 7, 3])), [1, 0, 0, 2, 1, 0])
    partitions, counts = distinct_partitions(np.array([[2, 2, 0], [1, 1, 2], [0, 1, 1]]))
    assert (partitions.tolist(), counts.tolist()) == ([[0, 0, 1], [0, 1, 1]], [2, 1])
