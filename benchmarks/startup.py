"""Importing, and the first fit with and without numba's cache."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from benchmarks.measure import print_table
from benchmarks.models import ENGINES

IMPORT = """
import time, sklearn, numba
began = time.perf_counter()
import skbnp
print(time.perf_counter() - began)
"""
FIT = """
import sys, time, numpy as np
from benchmarks.models import OURS
X = np.random.default_rng(0).normal(size=(100, 2))
began = time.perf_counter()
OURS[sys.argv[1]](random_state=0).fit(X, groups=np.arange(100) % 2)
print(time.perf_counter() - began)
"""


def seconds(code, *arguments, **environment):
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    return float(subprocess.check_output(command, env=os.environ | environment))


def cold_and_cached(name):
    with tempfile.TemporaryDirectory() as cache:
        return [seconds(FIT, name, NUMBA_CACHE_DIR=cache) for _ in range(2)]


def first_fits():
    for name in [*ENGINES, "Dirichlet", "finite mixtures"]:
        cold, cached = np.transpose([cold_and_cached(name) for _ in range(3)])
        yield name, np.median(cold), cold.max(), np.median(cached)


def run(options):
    added = np.median([seconds(IMPORT) for _ in range(5)])
    print(f"`import skbnp` adds {added:.2f} s to importing scikit-learn and numba.\n")
    columns = "Estimator", "After installing, s", "The slowest, s", "In a later process, s"
    print_table("The first fit of 100 rows, median of three", columns, first_fits())
