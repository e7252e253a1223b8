"""Other threads, other processes, Dask and Ctrl-C."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import dask
import joblib
import numpy as np
import pytest
from dask.base import tokenize
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skbnp import PlaidAtomsMixture
from skbnp._engines.mcmc.plaid.sampler import _advance
from skbnp._estimators.restarts import count_workers
from tests.children import run_python
from tests.estimators.every import ESTIMATORS, SHORT, assert_same_fit, blobs

X, GROUPS, _ = blobs()


def test_importing_compiles_nothing():
    code = """
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    import skbnp, skbnp.datasets, skbnp.metrics, skbnp.plotting, skbnp.priors
import sys
print(len(recorder.buffer), "matplotlib" in sys.modules)
"""
    assert run_python(code).split() == ["0", "False"]


def test_it_works_where_no_cache_can_be_written():
    code = """
import numba.core.caching as caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
import numpy as np, skbnp
from skbnp._posterior.partition import best_partition
print(*best_partition(np.array([[1, 0, 0]]), "vi", np.random.default_rng(0)))
"""
    assert run_python(code).split() == ["1", "0", "0"]


def test_no_form_of_input_compiles_a_second_time():
    for data in (X, np.asfortranarray(X), X[::2].astype(np.float32), abs(X).astype(int)):
        for params in ({"presence": 1}, {"covariance_type": "diag", "degrees_of_freedom_prior": 4}):
            PlaidAtomsMixture(**SHORT, **params).fit(data, groups=GROUPS[: len(data)])
    assert len(_advance.signatures) == 1


def test_another_process_loads_refits_and_forks(tmp_path):
    models = [clone(param.values[0]).fit(X, groups=GROUPS) for param in ESTIMATORS]
    joblib.dump((models, X, GROUPS), tmp_path / "models")
    code = """
import multiprocessing, os, sys, joblib, sklearn
models, X, groups = joblib.load(sys.argv[1])
def refit(model):
    return sklearn.clone(model).set_params(n_jobs=2).fit(X, groups=groups)
results = [models, list(map(refit, models))]
if hasattr(os, "fork"):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        results.append(pool.map(refit, models))
joblib.dump([[model.score_samples(X, groups) for model in each] for each in results], sys.argv[1])
"""
    run_python(code, tmp_path / "models")
    for scores in joblib.load(tmp_path / "models"):
        np.testing.assert_array_equal(scores, [model.score_samples(X, GROUPS) for model in models])


def test_several_threads_fit_and_predict_at_once(estimator):
    alone = clone(estimator).fit(X, groups=GROUPS)
    with ThreadPoolExecutor(3) as pool:
        for model in pool.map(lambda _: clone(estimator).fit(X, groups=GROUPS), range(3)):
            assert_same_fit(model, alone)
        assert len(set(pool.map(lambda _: alone.score(X, groups=GROUPS), range(6)))) == 1


def test_ctrl_c_stops_every_restart_and_keeps_the_earlier_fit():
    code = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)  # as in a background job
from tests.estimators.interrupting import main
main()
"""
    assert len(run_python(code).splitlines()) == 2 * len(ESTIMATORS)


@pytest.mark.parametrize("kernel", ["gaussian", "count"])
def test_restarts_in_processes_that_get_their_arrays_read_only(estimator, kernel):
    data = abs(X).round() if kernel == "count" else X
    local = clone(estimator.set_params(kernel=kernel)).fit(data, groups=GROUPS)
    with joblib.parallel_config(backend="loky", max_nbytes=0):  # by default, those above 1 MB
        assert_same_fit(estimator.set_params(n_jobs=2).fit(data, groups=GROUPS), local)


def test_dask_tells_fits_apart_and_knows_equal_ones(estimator):
    def fit(rows):
        return clone(estimator).fit(rows, groups=GROUPS.astype(object))

    model = fit(X)
    assert tokenize(model, ensure_deterministic=True) == tokenize(fit(X))
    assert tokenize(model) == tokenize(pickle.loads(pickle.dumps(model)))
    others = [copy.deepcopy(model) for _ in range(4)]
    others[0]._stored["added"] = {"inner": [np.zeros(2)]}
    others[1]._stored["added"] = {"inner": [np.ones(2)]}
    others[2].added_ = 1
    others[3].set_params(random_state=np.random.default_rng(0))
    assert len(set(map(tokenize, [estimator, model, fit(X[::-1]), *others]))) == 7


def test_dask_gives_each_model_its_own_predictions():
    models = [PlaidAtomsMixture(**SHORT).fit(rows, groups=GROUPS) for rows in (X, X + 1)]
    score = dask.delayed(PlaidAtomsMixture.score, pure=True)
    found = dask.compute(*(score(model, X, groups=GROUPS) for model in models), scheduler="sync")
    assert list(found) == [model.score(X, groups=GROUPS) for model in models]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_inside_a_parallel_search_restarts_take_one_thread(backend):
    calls = (joblib.delayed(count_workers)(-1) for _ in range(2))
    assert joblib.Parallel(n_jobs=2, backend=backend)(calls) == [1, 1]


def test_restarts_and_a_search_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    table = np.column_stack([X, np.unique(GROUPS, return_inverse=True)[1]])
    models = [clone(param.values[0]).set_params(group_column=2, n_jobs=2) for param in ESTIMATORS]
    searches = [
        GridSearchCV(model, {"mean_precision_prior": [0.01, 1.0]}, cv=2) for model in models
    ]
    local = [
        (clone(m).fit(table), clone(s).fit(table)) for m, s in zip(models, searches, strict=True)
    ]
    with (
        LocalCluster(
            host="127.0.0.1", n_workers=1, threads_per_worker=2, dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        for model, search, (local_model, local_search) in zip(models, searches, local, strict=True):
            assert_same_fit(model.fit(table), local_model)
            scores = search.set_params(n_jobs=2).fit(table).cv_results_["mean_test_score"]
            np.testing.assert_array_equal(scores, local_search.cv_results_["mean_test_score"])
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10
