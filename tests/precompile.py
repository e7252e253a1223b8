"""Fill numba's cache on all cores, so that the test workers do not each compile every engine."""

import faulthandler
import warnings

import joblib

from tests.estimators.every import ESTIMATORS, blobs

# One estimator for each engine, in batches of about equal work.
BATCHES = [
    ("SemiHDP", "SigmaStable", "MixtureOfFinite", "SharedAtomsNestedMixture-variational"),
    ("PlaidAtoms", "SharedAtomsNestedMixture-mcmc"),
]


def fit(prefixes):
    faulthandler.dump_traceback_later(1200, exit=True)  # a fit that hangs must not hang the suite
    X, groups, _ = blobs(5)
    for param in ESTIMATORS:
        if param.id.startswith(prefixes):
            with warnings.catch_warnings(action="ignore"):
                param.values[0].fit(X, groups=groups).predict(X, groups)


if __name__ == "__main__":
    joblib.Parallel(n_jobs=-1)(joblib.delayed(fit)(batch) for batch in BATCHES)
