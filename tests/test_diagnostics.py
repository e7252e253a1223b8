import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from skbnp import PlaidAtomsMixture
from skbnp.diagnostics import ess, mcse, rhat

NOISE = np.random.default_rng(0).normal(size=(4, 20_000))


def test_an_autoregression_has_its_known_worth():
    chains = lfilter([1], [1, -0.8], NOISE)
    assert ess(chains) == pytest.approx(NOISE.size * 0.2 / 1.8, rel=0.1)
    assert mcse(chains) == pytest.approx(1 / 0.2 / NOISE.size**0.5, rel=0.1)
    assert rhat(chains) < 1.01


@pytest.mark.parametrize("memory", [-0.3, 0.5, 0.95])
@pytest.mark.parametrize("shape", [np.exp, np.round])
def test_they_agree_with_arviz(memory, shape):
    chains = shape(lfilter([1], [1, -memory], NOISE[:, :2001]) / 3 + [[0], [0], [0], [0.02]])
    assert rhat(chains) == pytest.approx(array_stats.rhat(chains), rel=1e-9)
    assert ess(chains) == pytest.approx(array_stats.ess(chains, method="bulk"), rel=0.02)
    assert mcse(chains) == pytest.approx(array_stats.mcse(chains, method="mean"), rel=0.02)


def test_rhat_sees_drift_unequal_spreads_and_stuck_chains():
    assert rhat(NOISE[0] + np.linspace(0, 4, 20_000)) > 1.2
    assert rhat(NOISE * [[1], [1], [1], [10]]) > 1.2
    assert rhat([[3] * 50, [4] * 50]) > 100
    assert (rhat([[3] * 50] * 2), ess([[3] * 50] * 2), mcse([[3] * 50] * 2)) == (1, 100, 0)


def test_what_is_no_trace_is_refused():
    with pytest.raises(ValueError, match="8 draws or more"):
        ess([1, 2, 3])
    with pytest.raises(ValueError, match="no trace_"):
        rhat(PlaidAtomsMixture())


@pytest.mark.parametrize("memory", [-0.99, -0.6, 0.0, 0.7])
def test_short_chains_agree_with_arviz(memory):
    """Here the details count: the monotone sequence, its last term and the cap on the worth."""
    for chains in lfilter([1], [1, -memory], NOISE[:, :8000]).reshape(-1, 4, 400):
        assert ess(chains) == pytest.approx(array_stats.ess(chains, method="bulk"), rel=1e-9)
