"""Time per sweep and peak memory as rows, groups, features and clusters grow."""

import time
import tracemalloc
from unittest import mock

import matplotlib.pyplot as plt

from benchmarks.data import synthetic
from benchmarks.measure import figure, print_picture, print_table
from benchmarks.models import ENGINES, OURS, warm_up
from skbnp._engines.mcmc.chain import _Runner

AXES = {
    "rows": ("n_rows", [1000, 10_000, 100_000, 1_000_000], {}),
    "groups": ("n_groups", [2, 10, 100, 1000, 10_000], {"n_rows": 30_000}),
    "features": ("n_features", [1, 10, 50, 200], {"n_rows": 2000}),
    "clusters": ("n_clusters", [2, 8, 32], {"n_rows": 10_000}),
}


def measure(name, X, groups):
    """Milliseconds per sweep after burn-in (or per whole variational fit), and peak megabytes."""
    n_sweeps = 100 if X.size <= 10**5 else 40  # the costly moves come in few sweeps, at random
    model = OURS[name](n_init=1, n_jobs=1, n_burn=n_sweeps, n_draws=n_sweeps + 1, random_state=0)
    if X.shape[1] > 20:  # as the manual advises
        model.set_params(covariance_type="diag")
    runs, run = [], _Runner.run

    def timed_run(*arguments):
        began = time.perf_counter()
        run(*arguments)
        runs.append(time.perf_counter() - began)

    tracemalloc.start()  # jitted code allocates nothing, so this sees every array
    began = time.perf_counter()
    with mock.patch.object(_Runner, "run", timed_run):
        model.fit(X, groups=groups)
    seconds = runs[-1] / n_sweeps if runs else time.perf_counter() - began
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1000 * seconds, peak / 1e6


def run(options):
    warm_up()
    picture, panels = plt.subplots(
        2, len(AXES), figsize=(12, 5.5), sharex="col", layout="constrained"
    )
    for column, (axis, (parameter, sizes, fixed)) in zip(panels.T, AXES.items(), strict=True):
        data = [synthetic(**fixed, **{parameter: size})[:2] for size in sizes]
        rows = []
        for name in ENGINES:
            results = [measure(name, *each) for each in data]
            rows.append([name, *(f"{figure(ms)} ({figure(mb)})" for ms, mb in results)])
            for panel, values in zip(column, zip(*results, strict=True), strict=True):
                panel.loglog(sizes, values, marker="o", label=name)
        column[1].set_xlabel(axis)
        column[1].set_xticks(sizes, [f"{size:,}" for size in sizes])
        column[1].set_xticks([], minor=True)
        title = f"By {axis}" + "".join(f", at {n:,} rows" for n in fixed.values())
        print_table(f"{title}: ms (MB)", ["Engine", *(f"{size:,}" for size in sizes)], rows)
    panels[0, 0].set_ylabel("ms per sweep (variational: per fit)")
    panels[1, 0].set_ylabel("peak MB")
    panels[1, 0].legend(fontsize="small", frameon=False)
    print_picture(picture, "scaling", "Time and memory against size", options)
