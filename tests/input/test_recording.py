"""Reading repeated values as rounding, bounds or heaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skbnp._input.recording import Recording, find_box, find_recording


def column(name, n=800):
    rng = np.random.default_rng(0)
    z, u = rng.normal(size=n), rng.random(n)
    return {
        "continuous": z,
        "finely rounded": (500 * z).round(),
        "tenths": (5 + 0.4 * z).round(1),
        "polarised rating": np.clip((1 + 6 * (u < 0.5) + z).round(), 1, 7),
        "narrow clusters": (10 * rng.integers(1, 6, n) + 0.5 * z).round(),
        "blood pressure": np.where(u < 0.7, (130 + 18 * z).round(-1), (130 + 18 * z).round()),
        "saturated": np.minimum(900 + 80 * z, 950),
        "detection limit": np.maximum(z, 0.0),
        "mostly zero": np.where(u < 0.6, 0, 5000 + 1000 * z),
        "mostly zero, whole": np.where(u < 0.6, 0, (12 + 3 * z).round()),
        "code for missing": np.where(u < 0.05, 999, (50 + 5 * z).round()),
        "two heaps": np.select([u < 0.3, u < 0.5], [0, 100], 50 + 8 * z),
        "heap in the middle": np.where(u < 0.3, 0, z),
    }[name]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("continuous", {}),
        ("finely rounded", {}),
        ("tenths", {"step": 0.1}),
        ("polarised rating", {"step": 1, "low": 1, "high": 7}),
        ("narrow clusters", {"step": 1}),
        ("blood pressure", {"step": 10}),
        ("saturated", {"high": 950}),
        ("detection limit", {"low": 0}),
        ("mostly zero", {"heaps": (0,)}),
        ("mostly zero, whole", {"step": 1, "heaps": (0,)}),
        ("code for missing", {"step": 1, "heaps": (999,)}),
        ("two heaps", {"heaps": (0, 100)}),
        ("heap in the middle", {"heaps": (0,)}),
    ],
)
def test_each_kind_of_repetition_is_read_as_what_it_is(name, expected):
    found, expected = find_recording(column(name), True, True), Recording(**expected)
    assert found.step == pytest.approx(expected.step)
    assert found[2:] == expected[2:]


def test_without_bounds_a_pile_at_the_end_is_a_heap():
    assert find_recording(column("saturated"), False, True)[2:] == (-np.inf, np.inf, (950,))


@given(st.lists(st.integers(-20, 20) | st.floats(-1e6, 1e6) | st.just(0), min_size=1, max_size=300))
def test_a_recording_is_consistent_and_ignores_the_order(values):
    values = np.array(values, float).round(6)
    found = find_recording(values, True, True)
    np.testing.assert_equal(found, find_recording(values[::-1], True, True))
    assert 0 <= found.step < np.inf
    assert found.low in (-np.inf, values.min())
    assert found.high in (np.inf, values.max())
    assert set(found.heaps) <= set(values) - {found.low, found.high}


def test_only_copies_that_no_grid_explains_get_boxes():
    points = np.random.default_rng(0).normal(size=(200, 2))
    assert find_box(np.repeat(points, 5, axis=0)) > 0.1
    assert find_box(points) == 0
    assert find_box(np.random.default_rng(0).normal(size=(20_000, 1)).round(2)) == 0
