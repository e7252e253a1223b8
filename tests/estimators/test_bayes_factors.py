"""Bayes factors between partitions of the groups, against enumeration and against made draws."""

import copy
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special
from sklearn.exceptions import ConvergenceWarning

from skbnp import SemiHDPMixture, SharedAtomsNestedMixture
from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.nested.levels import FINITE, RANDOM, STICKS, LevelPrior
from skbnp._engines.mcmc.nested.ties import log_partition_probability
from tests import exact
from tests.engines.mcmc.nested import enumeration
from tests.engines.mcmc.semi_hdp.enumeration import joint_prior

pytestmark = pytest.mark.filterwarnings("ignore:All of max_")

NAMES, GROUPS, PARTITIONS = np.array(list("abcd")), enumeration.GROUPS, exact.partitions(4)
RUN = {"n_draws": 10_000, "n_jobs": 1, "random_state": 0} | exact.BASE


def written(labels):
    return [NAMES[block].tolist() for block in exact.blocks(np.array(labels))]


def solve(variant):
    """A fit to six rows, and the exact prior and evidence of each partition of the groups."""
    if variant == "semi-HDP":
        joint = joint_prior(GROUPS, 1.3, 0.7, 0.4, 0.8)
        model = SemiHDPMixture(
            group_concentration=1.3,
            global_concentration=0.7,
            private_weight=0.4,
            assignment_concentration=0.8,
        )
    else:
        joint = enumeration.prior(variant, (3.0, 2.0), 0.5, 3, 4)[0]
        model = SharedAtomsNestedMixture(
            inference="mcmc",
            variant=variant,
            distributional_concentration=(3.0, 2.0),
            observational_concentration=0.5,
            max_distributional_clusters=3,
            max_clusters=4,
        )
    model.set_params(**RUN).fit(exact.X, groups=NAMES[GROUPS])
    likelihood = np.exp([exact.log_likelihood(exact.X, z, exact.BASE) for z in exact.partitions(6)])
    return model, joint.sum(axis=1), joint @ likelihood


@pytest.fixture(scope="module")
def fitted():
    return SemiHDPMixture(**RUN | {"n_draws": 500}).fit(exact.X, groups=NAMES[GROUPS])


@pytest.mark.parametrize("variant", ["semi-HDP", "fisan", "fsan", "cam", "fcam"])
def test_bayes_factors_match_enumeration(variant):
    model, prior, joint = solve(variant)
    # The last pair leaves group "d" out.
    for pair in ([0, 0, 1, 1], [0, 0, 0, 0]), ([0, 1, 2, 2], [0, 0, 0, 1]), ([0, 0, 1], [0, 1, 2]):
        events = np.array([(PARTITIONS[:, : len(each)] == each).all(axis=1) for each in pair])
        result = model.compare_group_partitions(*map(written, pair))
        assert_allclose(result.prior_probabilities, events @ prior, rtol=1e-3)
        assert_allclose(result.posterior_probabilities, events @ joint / joint.sum(), atol=0.015)
        factor = np.divide(*(events @ joint / (events @ prior)))
        assert abs(result.bayes_factor - factor) < 4 * result.bayes_factor_error < 0.4 * factor
        assert result.bound is None
    if variant == "fsan":
        with pytest.raises(ValueError, match=r"second has 4 distributions.*allows only 3"):
            model.compare_group_partitions(written([0, 0, 0, 0]), written([0, 1, 2, 3]))


def test_two_groups_give_the_homogeneity_test(fitted):
    result = fitted.compare_group_partitions([("c", "a")], [{"c"}, np.array(["a"])])
    assert_allclose(result[2:4], fitted.homogeneity_test(["a", "c"])[2:4])


def test_listed_partitions_can_be_compared(fitted):
    (first, probability), (second, other) = fitted.group_partitions(2)
    result = fitted.compare_group_partitions(first, second)
    assert_allclose(result.posterior_probabilities, (probability, other))


def with_draws(model, chosen):
    """The model, had its draws been these rows of PARTITIONS."""
    model, labels = copy.copy(model), PARTITIONS[chosen]
    model._group_label_draws = lambda: labels
    model.trace_ = {"n_distributions": labels.max(axis=1)[None] + 1}
    return model


def sticky_draws(rng, n_draws, chances):
    """Each independent draw is held for five sweeps."""
    return np.repeat(rng.choice(len(chances), n_draws // 5, p=chances), 5)


def test_the_error_is_the_spread_over_chains(fitted):
    rng, pair = np.random.default_rng(0), [written(labels) for labels in PARTITIONS[:2]]
    models = [with_draws(fitted, sticky_draws(rng, 3000, [0.15, 0.35, 0.5])) for _ in range(200)]
    for results in (
        [model.compare_group_partitions(*pair) for model in models],
        [model.homogeneity_test() for model in models],
    ):
        factors, errors = np.transpose([result[2:4] for result in results])
        assert errors.mean() == pytest.approx(factors.std(), rel=0.15)


@pytest.mark.parametrize("share", [0.25, 0.8])
def test_a_partition_with_no_draw_gives_a_bound(fitted, share):
    model = with_draws(
        fitted, sticky_draws(np.random.default_rng(0), 20_000, [0, share, 0, 0, 1 - share])
    )
    unseen, seen = (written(labels) for labels in PARTITIONS[:2])
    upper, lower = (
        model.compare_group_partitions(*pair) for pair in itertools.permutations([unseen, seen])
    )
    assert (upper.bound, lower.bound, upper.bayes_factor_error) == ("upper", "lower", None)
    assert upper.bayes_factor * lower.bayes_factor == pytest.approx(1)
    # With no success in n independent trials, the 95% bound on their odds is about 3 / n.
    odds = upper.bayes_factor * np.divide(*upper.prior_probabilities)
    assert odds == pytest.approx(3 / (4000 * share), rel=0.2)
    tie = model.homogeneity_test()
    odds = tie.bayes_factor * tie.prior_probability / (1 - tie.prior_probability)
    assert (odds, tie.bound) == (pytest.approx(3 / 4000, rel=0.2), "upper")
    with pytest.raises(ValueError, match="None of the 20,000 draws has either partition"):
        model.compare_group_partitions(unseen, written(PARTITIONS[2]))


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (["a", "b"], "'first' must be a list of non-empty lists"),
        ([0, 1], "'first' must be a list of non-empty lists"),
        ([["a", "b"], []], "'first' must be a list of non-empty lists"),
        ([], "'first' must be a list of non-empty lists"),
        ("ab", "'first' must be a list of non-empty lists"),
        (None, "'first' must be a list of non-empty lists"),
        ([["a"], ["z"]], "first has 'z', which is not one of the groups"),
        ([["a", "b"], ["a"]], r"first has \['a'\] more than once"),
        ([["a"], ["c"]], r"only one of them has \['b', 'c'\]"),
        ([["b", "a"]], "the same partition"),
    ],
)
def test_bad_partitions_are_named(fitted, first, message):
    with pytest.raises(ValueError, match=message):
        fitted.compare_group_partitions(first, [["a", "b"]])


def test_groups_of_several_keys_are_tuples():
    keys = np.column_stack([exact.GROUPS // 2, exact.GROUPS % 2])
    model = SemiHDPMixture(**RUN | {"n_draws": 500}).fit(exact.X, groups=keys)
    result = model.compare_group_partitions([[(0, 0), (1, 0)]], [[(0, 0)], [(1, 0)]])
    assert result.posterior_probabilities[0] == pytest.approx(model.group_coclustering()[0, 2])


def test_variational_fits_are_refused_and_chains_that_disagree_warn(fitted):
    pair = [["a", "b"]], [["a"], ["b"]]
    model = SharedAtomsNestedMixture(n_init=1, random_state=0).fit(exact.X, groups=NAMES[GROUPS])
    with pytest.raises(ValueError, match="compare_group_partitions needs inference='mcmc'"):
        model.compare_group_partitions(*pair)
    model = copy.copy(fitted)
    model.converged_ = False
    with pytest.warns(ConvergenceWarning, match="chains disagree"):
        model.compare_group_partitions(*pair)


@given(st.sampled_from([STICKS, FINITE, RANDOM]), st.floats(-20, 20), st.integers(1, 6))
def test_the_priors_of_all_partitions_sum_to_one(kind, log_concentration, dimension):
    prior = LevelPrior(kind, Hyper(math.exp(log_concentration)), dimension)
    logs = [log_partition_probability(prior, np.bincount(labels)) for labels in PARTITIONS]
    assert special.logsumexp(logs) == pytest.approx(0, abs=1e-4)


def test_the_prior_of_many_distinct_groups_reaches_the_concentrations_far_tail():
    def log_integrand(value):
        return 200 * np.log(value) + special.gammaln(value) - special.gammaln(value + 200) - value

    area = integrate.quad(lambda value: np.exp(log_integrand(value) - log_integrand(90)), 1, 300)[0]
    found = log_partition_probability(LevelPrior(STICKS, Hyper(1.0, True, 1.0, 1.0), 0), [1] * 200)
    assert found == pytest.approx(log_integrand(90) + np.log(area), abs=0.02)
