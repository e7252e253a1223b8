"""Fits on a real cluster of worker processes."""

import contextlib
import os
import pickle
import signal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest
from distributed import Client, LocalCluster
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from skbnp import PlaidAtomsMixture
from skbnp._distributed.passes import ShardedData
from skbnp._distributed.shards import Shards
from tests.distributed.tables import in_order_of, patients, wide_block

MODEL = PlaidAtomsMixture(inference="variational", n_draws=100, random_state=0)


@contextlib.contextmanager
def two_workers(folder, **options):
    options |= {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_the_rows_stay_away_and_a_lost_worker_changes_nothing(tmp_path, monkeypatch):
    table, classes = patients(40_000)
    dd.from_pandas(table, npartitions=9).to_parquet(tmp_path / "rows")
    frame = dd.read_parquet(tmp_path / "rows")
    model = clone(MODEL).set_params(group_column="site", group_shift=True)
    here = clone(model).fit(table)
    received, compute, add_up = [], Shards.compute, ShardedData.add_up
    n_passes, lost = [], []

    def weighed(shards):
        values = compute(shards)
        received.append(len(pickle.dumps(values)))
        return values

    def losing_a_worker(data, *arguments):
        n_passes.append(None)
        if len(n_passes) == 2:  # it goes with all that it holds
            held = client.has_what()
            busiest = max(held, key=lambda worker: len(held[worker]))
            lost.append(busiest)
            os.kill(client.run(os.getpid)[busiest], signal.SIGTERM)
        return add_up(data, *arguments)

    with two_workers(tmp_path) as client:
        monkeypatch.setattr(Shards, "compute", weighed)
        whole = clone(model).fit(frame)
        predicted = whole.predict(frame).compute()
        monkeypatch.setattr(ShardedData, "add_up", losing_a_worker)
        hurt = clone(model).fit(frame)
        assert lost[0] not in client.nthreads()

    assert len(n_passes) > 2
    assert max(received) < 2 * len(table)  # bytes; one column of the rows takes four times that
    labels = whole.labels_.compute(scheduler="sync")  # these outlive the cluster
    assert adjusted_rand_score(classes, labels) > 0.98
    assert adjusted_rand_score(here.labels_, labels) > 0.999
    assert adjusted_rand_score(predicted, labels) > 0.999
    order = in_order_of(here.labels_, labels)
    np.testing.assert_allclose(whole.weights_[:, order], here.weights_, atol=0.002)
    assert hurt.lower_bound_ == pytest.approx(whole.lower_bound_, rel=1e-12)
    np.testing.assert_allclose(hurt.weights_, whole.weights_, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.lengthy
@pytest.mark.parametrize("inference", ["variational", "stochastic"])
def test_more_data_than_the_workers_have_memory(tmp_path, inference):
    n_blocks, n_rows, n_features, limit = 150, 100_000, 20, 1_200_000_000
    shape = n_rows, n_features + 1
    blocks = (dask.delayed(wide_block)(at, n_rows, n_features) for at in range(n_blocks))
    X = da.concatenate([da.from_delayed(block, shape, float) for block in blocks])
    assert X.nbytes > 2 * limit
    model = clone(MODEL).set_params(inference=inference, group_column=-1, covariance_type="diag")
    clone(model).fit(da.from_array(wide_block(0, 500, n_features)))  # the workers need not compile
    with two_workers(tmp_path, memory_limit=limit) as client:
        workers = set(client.nthreads())
        model.fit(X)
        assert set(client.nthreads()) == workers  # none ran out of memory and was replaced
    assert model._posterior().sizes.sum() == n_blocks * n_rows
    np.testing.assert_allclose(model.weights_, [[0.75, 0.25]] * 3, atol=0.001)
    np.testing.assert_allclose(model.means_[:, 0], [0, 10], atol=0.003)
