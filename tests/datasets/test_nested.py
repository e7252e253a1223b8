import numpy as np
import pytest

from skbnp.datasets import make_nested_multivariate, make_nested_univariate


def test_univariate_study_has_the_papers_clusters():
    X, groups, labels, distributions = make_nested_univariate(2500, random_state=0)
    for label, mean in enumerate([-5, -2, 2, 5, 0]):
        assert X[labels == label].mean() == pytest.approx(mean, abs=0.05)
        assert X[labels == label].std() == pytest.approx(0.6, abs=0.03)
    shares = [[0.5, 0.5, 0, 0, 0], [0, 0, 0.5, 0.5, 0], [0, 0, 0, 0, 1]]
    for group, distribution in enumerate(distributions):
        found = np.bincount(labels[groups == group], minlength=5) / 2500
        assert found.tolist() == shares[distribution]


def test_multivariate_study_has_the_papers_covariances():
    X, _, labels, _ = make_nested_multivariate(10_000, n_features=3, random_state=0)
    for label, (near, far) in enumerate([(0, 0), (0.25, 0), (0, 0), (0.5, 0.5), (0.85, 0.85)]):
        expected = 0.2 * np.array([[1, near, far], [near, 1, near], [far, near, 1]])
        np.testing.assert_allclose(np.cov(X[labels == label].T), expected, atol=0.012)


@pytest.mark.parametrize("make", [make_nested_univariate, make_nested_multivariate])
def test_seed_and_bad_sizes(make):
    np.testing.assert_array_equal(make(random_state=1)[0], make(random_state=1)[0])
    assert not np.array_equal(make(random_state=1)[0], make(random_state=2)[0])
    with pytest.raises(ValueError, match="n_per_group"):
        make(0)
    with pytest.raises(ValueError, match="n_groups"):
        make(n_groups=2.5)
