"""The warning that MCMC will take many minutes. A made-up clock stands in for the real one."""

import itertools

import numpy as np
import pytest

from skbnp import PlaidAtomsMixture, SemiHDPMixture
from skbnp._estimators import mcmc
from skbnp._estimators.patience import Forecast
from tests.estimators.every import SHORT, blobs

X, GROUPS, _ = blobs()


@pytest.mark.filterwarnings("error:This fit by MCMC")
@pytest.mark.parametrize(
    ("estimator", "advice"),
    [
        (PlaidAtomsMixture, "use inference='variational'"),
        (SemiHDPMixture, r"use SharedAtomsNestedMixture\(inference='variational'\)"),
    ],
)
def test_a_vast_run_is_announced_before_its_first_sweep(estimator, advice, monkeypatch):
    monkeypatch.setattr(mcmc, "run_restarts", None)
    rows = np.random.default_rng(0).normal(size=(2000, 2))
    with pytest.raises(UserWarning, match=rf"at least \d+ minutes.*{advice}"):
        estimator(thin=5000).fit(rows, groups=np.arange(2000) % 2)


def test_slow_sweeps_are_announced_once_without_counting_the_compiler():
    times = iter([100.0, 101.0, 102.0, 103.0])
    forecast = Forecast(3000, "Do this.", lambda: next(times))
    for _ in range(3):
        forecast.count(10)
    with pytest.warns(UserWarning, match="about 5 minutes. Do this."):
        forecast.count(10)
    forecast.count(10)  # it no longer looks at the clock


@pytest.mark.filterwarnings("error:This fit by MCMC")
def test_a_compile_in_a_later_sweep_is_not_counted():
    times = iter([100.0, 110.0, 113.0])
    forecast = Forecast(3000, "Do this.", lambda: next(times))
    forecast.count(1)
    forecast.restart()
    forecast.count(1)
    forecast.count(1000)
    assert next(times, None) is None


@pytest.mark.filterwarnings("error:This fit by MCMC")
def test_a_fit_warns_only_if_its_sweeps_are_slow(monkeypatch):
    PlaidAtomsMixture(**SHORT).fit(X, groups=GROUPS)
    ticks = itertools.count(step=1000.0)
    monkeypatch.setattr(mcmc, "Forecast", lambda *args: Forecast(*args, lambda: next(ticks)))
    with pytest.raises(UserWarning, match=r"about [\d,]+ minutes"):
        PlaidAtomsMixture(**SHORT).fit(X, groups=GROUPS)
