from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import entr, softmax

from skbnp._engines.variational import passes, responsibilities
from skbnp._engines.variational.tiles.densities import Densities

from .problems import as_data, make_model


def make_problem(seed, n_rows, n_groups, n_features, diagonal, n_atoms=6):
    rng = np.random.default_rng(seed)
    X = 2 * rng.normal(size=(n_rows, n_features))
    groups = np.unique(rng.integers(n_groups, size=n_rows), return_inverse=True)[1]
    whitener = np.tril(rng.normal(size=(n_atoms, n_features, 1 if diagonal else n_features)))
    centre = rng.normal(size=(n_atoms, n_features))
    densities = Densities(20 * rng.normal(size=n_atoms), centre, whitener, 0 * centre)
    data = as_data(
        X, groups, make_model(covariance="diag" if diagonal else "full", n_features=n_features)
    )
    return (
        replace(data, block_size=300, held=()),
        densities,
        5 * rng.normal(size=(data.n_groups, n_atoms)),
    )


def check_against_dense_arrays(data, densities, log_weights):
    X, diagonal = data.rows.values, densities.whitener.shape[2] == 1
    gap = (X[:, None] - densities.centre)[..., None]
    white = densities.whitener * gap if diagonal else densities.whitener @ gap
    xi = softmax(densities.peak + log_weights[data.groups] - (white**2).sum(axis=(2, 3)), axis=1)
    moments, group_counts, entropy, _ = data.summarise(densities, log_weights)
    np.testing.assert_allclose(group_counts, np.eye(data.n_groups)[data.groups].T @ xi, atol=1e-6)
    assert entropy == pytest.approx(entr(xi).sum(), abs=1e-5)
    np.testing.assert_allclose(moments.size[:, None] * moments.mean, xi.T @ X, atol=1e-6)
    gap = X[:, None] - moments.mean
    scatter = np.einsum("il,ila,ilb->lab", xi, gap, gap)
    scatter = scatter.diagonal(axis1=1, axis2=2)[..., None] if diagonal else scatter
    np.testing.assert_allclose(moments.scatter, scatter, atol=1e-5)
    found = np.zeros_like(xi)
    for rows, part in data.read_responsibilities(densities, log_weights, lambda *block: block):
        found[rows] = part
    np.testing.assert_allclose(found, xi, atol=1e-9)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 99),
    n_rows=st.sampled_from([1, 2, 31, 32, 33, 127, 128, 129, 256, 700]),
    n_groups=st.sampled_from([1, 3, 40, 2000]),
    n_features=st.integers(1, 6),
    diagonal=st.booleans(),
    held=st.booleans(),
)
def test_a_pass_equals_dense_arithmetic(seed, n_rows, n_groups, n_features, diagonal, held):
    data, densities, log_weights = make_problem(seed, n_rows, n_groups, n_features, diagonal)
    check_against_dense_arrays(data.hold() if held else data, densities, log_weights)


@pytest.mark.parametrize("diagonal", [False, True])
def test_tiles_stay_within_their_arrays(monkeypatch, diagonal):
    # Vector loads are never bounds-checked, but in Python a short slice fails to broadcast.
    add_tiles = responsibilities.add_tiles
    monkeypatch.setattr(passes, "add_tiles", getattr(add_tiles, "py_func", add_tiles))
    check_against_dense_arrays(*make_problem(0, 391, 150, 3, diagonal))


def test_threads_give_the_same_bits():
    data, densities, log_weights = make_problem(0, 5000, 7, 3, False)
    alone = data.hold().summarise(densities, log_weights)
    with ThreadPoolExecutor(3) as pool:
        shared = replace(data, map=pool.map).hold().summarise(densities, log_weights)
    assert alone.entropy == shared.entropy
    np.testing.assert_array_equal(alone.moments.scatter, shared.moments.scatter)


def test_a_far_atom_keeps_its_digits():
    X = np.random.default_rng(0).normal(size=(200, 2)) + 1e8
    densities = Densities(np.zeros(1), np.full((1, 2), 1e8), np.eye(2)[None], np.zeros((1, 2)))
    data = as_data(X, np.zeros(200, np.int64), make_model())
    scatter = data.summarise(densities, np.zeros((1, 1))).moments.scatter[0]
    np.testing.assert_allclose(scatter, 199 * np.cov(X.T), atol=1e-4)
