"""Importing, and the first fit with and without numba's cache."""

import os
import shutil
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
rng = np.random.default_rng(0)
X, kernel = rng.normal(size=(100, 2)), "auto"
if sys.argv[2] == "mixed":
    X = np.column_stack([X, rng.poisson(2.0, (100, 2))])
    X[rng.random(X.shape) < 0.05], kernel = np.nan, {2: "categorical", 3: "negative_binomial"}
began = time.perf_counter()
OURS[sys.argv[1]](kernel=kernel, random_state=0).fit(X, groups=np.arange(100) % 2)
print(time.perf_counter() - began)
"""


def seconds(code, *arguments, **environment):
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    return float(subprocess.check_output(command, env=os.environ | environment))


def first_fits():
    names = [*ENGINES, "finite mixtures"]
    with tempfile.TemporaryDirectory() as folder:

        def fit(name, cache, table="numbers"):
            return seconds(FIT, name, table, NUMBA_CACHE_DIR=os.path.join(folder, cache))

        alone = {
            name: [fit(name, name), fit(name, name, "mixed"), fit(name, name)] for name in names
        }
        for name in names:
            other = names[name == names[0]]
            shutil.copytree(os.path.join(folder, other), os.path.join(folder, f"second {name}"))
            yield name, alone[name][0], fit(name, f"second {name}"), *alone[name][1:]


def run(options):
    added = np.median([seconds(IMPORT) for _ in range(5)])
    print(f"`import skbnp` adds {added:.2f} s to importing scikit-learn and numba.\n")
    columns = ["Estimator", "After installing", "As the second model"]
    columns += ["Then with levels, counts and gaps", "In a later process"]
    print_table("Seconds for the first fit of 100 rows", columns, first_fits())
