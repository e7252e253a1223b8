import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.chain import Schedule, run_chain
from skbnp._engines.mcmc.semi_hdp.sampler import SemiHDPSampler
from skbnp._engines.mcmc.semi_hdp.state import PRIVATE, REST, Prior
from skbnp._engines.mcmc.state import restore
from skbnp._engines.monitor import Monitor
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows

BASE = KernelPrior(BaseMeasure(np.zeros(2), np.eye(2), np.array([0.1]), np.array([4.0])))
POSITIVE = st.sampled_from([1e-10, 0.01, 1.0, 30.0, 1e10])
CONCENTRATIONS = POSITIVE.map(Hyper) | st.just(Hyper(1.0, True, 0.01, 0.01))
WEIGHTS = st.sampled_from([*map(Hyper, (0.0, 1e-10, 0.5, 1.0)), Hyper(0.5, True, 0.001, 0.001)])


def run(sampler, n_groups, seed):
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.arange(40) % n_groups)
    values = rng.normal(size=(40, 2)) + 3.0 * (group[:, None] % 3)
    rows = Rows.exact(values, group, n_groups)
    return rows, run_chain(sampler, rows, BASE, Schedule(0, 40, 1, 1), rng, Monitor())


@given(
    st.builds(Prior, CONCENTRATIONS, CONCENTRATIONS, WEIGHTS, POSITIVE),
    st.sampled_from([1, 2, 7, 40]),
    st.integers(0, 99),
)
def test_the_state_stays_consistent(prior, n_groups, seed):
    sampler = SemiHDPSampler(prior)
    rows, chain = run(sampler, n_groups, seed)
    state = sampler.allocate(rows, BASE, chain.ending["room"])
    restore(state, chain.ending["state"])
    clusters, distributions = state.clusters, state.distributions

    atoms, used = np.unique(clusters.labels), np.unique(distributions.labels)
    assert_array_equal(np.sort(clusters.slots[: clusters.n_occupied[0]]), atoms)
    assert_array_equal(np.sort(distributions.slots[: distributions.n_occupied[0]]), used)
    counts = np.zeros_like(distributions.counts)
    np.add.at(counts, (distributions.labels[rows.group], clusters.labels), 1)
    assert_array_equal(distributions.counts[np.ix_(used, atoms)], counts[np.ix_(used, atoms)])
    assert_array_equal(distributions.n_rows[used], counts[used].sum(axis=1))
    assert_array_equal(distributions.size[used], np.bincount(distributions.labels)[used])

    private = atoms[state.log_mass[atoms] == PRIVATE]
    assert ((counts[:, private] > 0).sum(axis=0) == 1).all()
    assert_allclose(np.exp(state.log_mass[[REST, *atoms]]).sum(), 1.0, rtol=1e-5)
    draws = chain.draws
    for weights in (draws.weights, draws.sampled_weights):
        assert_allclose(np.take_along_axis(weights.sum(axis=2), draws.distributions, 1), 1.0, 1e-4)


def test_growing_arrays_do_not_change_the_chain():
    chains = []
    for room in (7, 100):
        sampler = SemiHDPSampler(Prior(Hyper(20.0), Hyper(20.0), Hyper(0.5), 5.0))
        sampler.n_start_distributions = 1
        sampler.first_room = lambda room=room: {"clusters": room, "distributions": room}
        chains.append(run(sampler, 20, seed=0)[1])
    assert min(chains[0].ending["room"].values()) > 7
    for small, large in zip(chains[0].draws, chains[1].draws, strict=True):
        assert_array_equal(small, large)
