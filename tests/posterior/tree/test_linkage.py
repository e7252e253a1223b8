"""The tree's parts, on pieces whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy
from scipy.stats import multivariate_normal, norm
from sklearn.metrics import rand_score

from skbnp._posterior.tree.linkage import make_tree
from skbnp._posterior.tree.persistence import link_components
from skbnp._posterior.tree.pieces import MOST_ROWS, Gaussians, Pieces, fit_gaussians
from skbnp._posterior.tree.sets import sample_set
from skbnp._posterior.tree.valleys import BOTH, find_seams, valley_depths

NO_COPIES = np.zeros((2, 0), np.int64)


def pieces_of(sets, width=None):
    width = width or sets[0].shape[1]
    fitted = [fit_gaussians(rows, np.ones((1, len(rows))), width) for rows in sets]
    gaussians = Gaussians(*map(np.concatenate, zip(*fitted, strict=True)))
    sizes, kept = np.array(list(map(len, sets))), [rows[:MOST_ROWS] for rows in sets]
    groups = [np.zeros(len(rows), int) for rows in kept]
    return Pieces(
        gaussians.widened(np.full(gaussians.means.shape, 1e-6)),
        sizes,
        kept,
        groups,
        1.0 + 0 * sizes,
        np.array([sizes.sum()]),
    )


def depth(*sets):
    pieces = pieces_of(sets)
    return valley_depths(pieces, BOTH, find_seams(pieces.gaussians, BOTH))[0]


@pytest.mark.parametrize("width", [1, 3])
def test_gaussians_match_scipy(width):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(50, 3)) @ rng.normal(size=(3, 3))
    covariance = np.cov(rows.T, bias=True) * (np.eye(3) if width == 1 else 1)
    found = fit_gaussians(rows, np.ones((1, 50)), width).log_densities(rows)[0]
    expected = multivariate_normal(rows.mean(axis=0), covariance).logpdf(rows)
    assert_allclose(found - 1.5 * np.log(2 * np.pi), expected, atol=1e-6)


@pytest.mark.parametrize("n_features", [1, 5, 50])
@pytest.mark.parametrize("sizes", [(4000, 4000), (100_000, 100_000), (100_000, 20_000)])
def test_the_depth_is_just_under_the_true_one_for_any_rows_and_features(n_features, sizes):
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(n_features, n_features))
    first, second = (rng.normal(size=(size, n_features)) for size in sizes)
    second[:, 0] += 4.5

    def density(middle, half):
        shares = np.diff(norm.cdf([middle - half, middle + half], [[0], [4.5]]))[:, 0]
        return shares @ sizes / (2 * half)

    valley = min(density(middle, 0.4) for middle in (1.75, 2.25, 2.75))
    expected = np.log(density(4.5, 1) / valley)
    assert expected - 0.35 < depth(first @ mixing, second @ mixing) < expected + 0.05


@pytest.mark.parametrize("n_rows", [10, 100, 3000])
def test_the_halves_of_a_flat_population_seldom_show_a_valley(n_rows):
    rng = np.random.default_rng(0)
    found = [
        depth(rng.random((n_rows, 2)), rng.uniform([1, 0], [2, 1], (n_rows, 2))) for _ in range(100)
    ]
    assert np.mean(np.greater(found, np.log(1.25))) <= 0.05


def test_a_thin_background_does_not_bridge_two_dense_sets():
    rng = np.random.default_rng(0)
    left, right, background = (rng.normal(size=(1000, 2)) for _ in range(3))
    pieces = pieces_of([left - 3, right + 3, 6 * background])
    tree = make_tree(link_components(pieces)[1], NO_COPIES, pieces.sizes)
    clusters = tree.cut(tree.n_populations, pieces.sizes)
    assert tree.n_populations == 2
    assert clusters[0] != clusters[1]


def test_a_wide_population_is_not_taken_for_the_skirt_of_a_dense_one():
    rng = np.random.default_rng(0)
    dense, skirt, wide = (rng.normal(size=(size, 8)) for size in (3000, 150, 1000))
    along = np.eye(8)[0]
    pieces = pieces_of([0.5 * dense, 1.5 * skirt + 3 * along, 2 * wide + 8 * along])
    tree = make_tree(link_components(pieces)[1], NO_COPIES, pieces.sizes)
    clusters = tree.cut(tree.n_populations, pieces.sizes)
    assert clusters[0] != clusters[2]


def test_a_chain_of_pieces_does_not_lead_across_a_valley():
    """No two neighbours have a valley between them, and the middle one is as dense as its own."""
    rng = np.random.default_rng(0)
    places = [(-3.0, 1500), (-2.6, 1500), (-2.2, 1500), (-1.2, 1200), (0.0, 1200)]
    places += [(-place, size) for place, size in places[:-1]]
    pieces = pieces_of([rng.normal([place, 0], 0.8, (size, 2)) for place, size in places])
    tree = make_tree(link_components(pieces)[1], NO_COPIES, pieces.sizes)
    clusters = tree.cut(tree.n_populations, pieces.sizes)
    assert clusters[0] == clusters[2] != clusters[5] == clusters[7]


@given(st.lists(st.integers(1, 60), min_size=2, max_size=14), st.booleans(), st.integers(0, 99))
def test_any_tree_is_a_linkage_whose_cuts_are_scipys(sizes, diagonal, seed):
    rng = np.random.default_rng(seed)
    sets = [rng.normal(4 * rng.integers(4, size=2), rng.random(), (size, 2)) for size in sizes]
    pieces = pieces_of(sets, 1 if diagonal else 2)
    tree = make_tree(link_components(pieces)[1], NO_COPIES, pieces.sizes)
    assert np.isfinite(tree.distances).all()
    assert (np.diff(tree.distances, prepend=0) >= 0).all()
    n_leaves = [1] * len(sizes)
    for pair in tree.children:
        n_leaves.append(n_leaves[pair[0]] + n_leaves[pair[1]])
    links = np.column_stack([tree.children, np.arange(1.0, len(sizes)), n_leaves[len(sizes) :]])
    for n_clusters in range(1, len(sizes) + 1):
        clusters = tree.cut(n_clusters, pieces.sizes)
        assert rand_score(clusters, hierarchy.cut_tree(links, n_clusters).ravel()) == 1
        assert (np.diff(np.bincount(clusters, sizes)) <= 0).all()


def test_doubt_among_many_features_is_that_of_new_rows():
    rng = np.random.default_rng(0)
    old, new = ([rng.normal(size=(n, 20)) + 0.8 * k for k in (0, 1)] for n in (80, 4000))
    pieces, both = pieces_of(old), np.arange(2)
    expected = sample_set(
        pieces._replace(rows=new, groups=pieces_of(new).groups, sizes=np.full(2, 4000)), both
    ).doubt
    assert sample_set(pieces, both).doubt < 0.5 * expected
    corrected = sample_set(pieces._replace(leverages=1 / pieces.sizes), both).doubt
    assert corrected == pytest.approx(expected, rel=0.3)
