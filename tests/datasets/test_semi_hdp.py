import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from skbnp.datasets import make_semi_hdp_scenario


def mixture(weight, first, second):
    """The distribution function of two normals, each given by its mean and variance."""
    one, other = (stats.norm(mean, np.sqrt(variance)) for mean, variance in (first, second))
    return lambda x: weight * one.cdf(x) + (1 - weight) * other.cdf(x)


EVEN = mixture(0.5, (0, 1), (5, 1))
LOW, WIDE = mixture(0.5, (0, 1), (-5, 1)), mixture(0.5, (-5, 1), (5, 1))
FAR = [mixture(weight, (-10, 1), (0, 1)) for weight in (0.5, 0.1)]
BY_GROUP = {
    "I": [EVEN, EVEN],
    "II": [mixture(0.9, (5, 0.6), (10, 0.6)), mixture(0.1, (5, 0.6), (0, 0.6))],
    "III": [mixture(weight, (0, 1), (5, 1)) for weight in (0.8, 0.2)],
    "IV": [stats.norm.cdf] * 3 + [stats.skewnorm(1).cdf],
    "V": [stats.norm.cdf, stats.norm(0, 1.5).cdf, stats.norm(0, 0.5).cdf, stats.norm.cdf],
    "VI": [EVEN, EVEN, LOW, WIDE],
    "VII": np.repeat([WIDE, LOW, mixture(0.5, (0, 1), (5, 0.1)), *FAR], 20),
}


@pytest.mark.parametrize("scenario", BY_GROUP)
def test_each_group_has_the_papers_distribution(scenario):
    X, groups, labels, truth = make_semi_hdp_scenario(scenario, n_per_group=4000, random_state=0)
    laws = BY_GROUP[scenario]
    assert X.shape == (4000 * len(laws), 1) == (labels.size, 1)
    for group, law in enumerate(laws):
        assert stats.kstest(X[groups == group, 0], law).pvalue > 1e-5
    assert_array_equal(truth[:, None] == truth, [[a == b for a in laws] for b in laws])


def test_sizes_and_bad_input():
    assert_array_equal(make_semi_hdp_scenario("I", n_per_group=[1, 2])[1], [0, 1, 1])
    with pytest.raises(ValueError, match="scenario"):
        make_semi_hdp_scenario("VIII")
    with pytest.raises(ValueError, match="n_per_group"):
        make_semi_hdp_scenario("IV", n_per_group=[5, 5])
