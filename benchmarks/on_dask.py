"""Ten million rows in Parquet files: on a cluster of two processes, and in memory."""

import pickle
import tempfile
from pathlib import Path
from unittest import mock

import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster
from sklearn.metrics import adjusted_rand_score

from benchmarks.measure import figure, print_table, timed
from benchmarks.variational import N_CLUSTERS, N_FEATURES, N_GROUPS, make_rows
from skbnp import PlaidAtomsMixture
from skbnp._distributed.passes import ShardedData

N_FILES, ROWS_A_FILE = 20, 500_000


def table(n_rows, seed):
    X, groups, labels, _ = make_rows(n_rows, seed)
    return pd.DataFrame(X).add_prefix("x").assign(group=groups), labels


def fit(X, inference):
    return PlaidAtomsMixture(inference=inference, group_column="group", random_state=0).fit(X)


def quality(model):
    held_out, labels = table(100_000, N_FILES)
    score = adjusted_rand_score(labels, model.predict(held_out))
    return model.n_clusters_, f"{score:.3f}", f"{model.score(held_out):.4f}"


def on_cluster(folder, inference):
    traffic, add_up = [], ShardedData.add_up

    def weighed(data, *parameters):
        sums = add_up(data, *parameters)
        traffic.append([len(pickle.dumps(each)) / 1000 for each in (parameters, sums)])
        return sums

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        fit(dd.from_pandas(table(5000, 0)[0], npartitions=8), inference)  # loads the machine code
        with mock.patch.object(ShardedData, "add_up", weighed):
            model, seconds = timed(lambda: fit(dd.read_parquet(folder), inference))
        peak = max(client.run(peak_megabytes).values())
    passes = len(traffic), *map(figure, traffic[-1])
    return f"Two workers, {inference}", figure(seconds), *quality(model), figure(peak), *passes


def peak_megabytes():
    """On Linux. `ru_maxrss` would count the peak of the process that started this one."""
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) / 1000


def fits():
    with tempfile.TemporaryDirectory() as folder:
        for number in range(N_FILES):
            table(ROWS_A_FILE, number)[0].to_parquet(Path(folder) / f"{number}.parquet")
        fit(table(5000, 0)[0], "variational")  # compiles
        yield from (on_cluster(folder, inference) for inference in ("variational", "stochastic"))
        model, seconds = timed(lambda: fit(pd.read_parquet(folder), "variational"))
        yield (
            "In memory, variational",
            figure(seconds),
            *quality(model),
            figure(peak_megabytes()),
            *[""] * 3,
        )


def run(options):
    columns = ["Fit", "Seconds", f"Clusters of {N_CLUSTERS}", "ARI", "Held-out density"]
    columns += ["Peak MB of a process", "Passes", "kB out", "kB back"]
    title = f"{N_FILES * ROWS_A_FILE:,} rows x {N_FEATURES} features in {N_GROUPS} groups"
    print_table(title, columns, fits())
