"""Presence in the models that have no zero weights, for small groups and large ones."""

from functools import partial

import numpy as np
import pytest

import skbnp

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

MODELS = {
    "hdp": skbnp.HierarchicalDirichletProcessMixture,
    "nested": skbnp.SharedAtomsNestedMixture,
    "nested_mcmc": partial(skbnp.SharedAtomsNestedMixture, inference="mcmc"),
    "semi_hdp": skbnp.SemiHDPMixture,
    "pooled": skbnp.DirichletProcessMixture,
}
SIZES = {"small": (20, 20, 20), "mixed": (20_000, 20, 20), "large": (20_000, 20_000, 20_000)}
PRESENT = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 0, 1]], bool)

STRAYS = "one stray row among thousands makes a neighbouring cluster present"
COPIES = "a small group's rows take their own copy of a shared component"
LUMPED = "sixty rows along one line are taken for one cluster"
#: Where the rule is known to fail.
FAULTS = {
    ("hdp", "mixed", 5): STRAYS,
    ("hdp", "large", 5): STRAYS,
    ("pooled", "mixed", 5): STRAYS,
    ("pooled", "large", 5): STRAYS,
    ("pooled", "large", 8): STRAYS,
    ("nested_mcmc", "mixed", 5): COPIES,
    ("nested_mcmc", "mixed", 8): COPIES,
    ("semi_hdp", "mixed", 5): COPIES,
    ("semi_hdp", "mixed", 8): COPIES,
    ("pooled", "small", 5): LUMPED,
}


def cases():
    for name in MODELS:
        for sizes in SIZES:
            for separation in (5, 8):
                marks = [] if (name, sizes) == ("hdp", "small") else [pytest.mark.slow]
                if reason := FAULTS.get((name, sizes, separation)):
                    marks.append(pytest.mark.xfail(reason=reason, strict=True))
                yield pytest.param(name, sizes, separation, marks=marks)


@pytest.mark.parametrize(("name", "sizes", "separation"), list(cases()))
def test_present_clusters_read_high_and_absent_ones_low(name, sizes, separation):
    rng = np.random.default_rng(0)
    groups = np.repeat(range(3), SIZES[sizes])
    choices = np.array([np.flatnonzero(each) for each in PRESENT])
    labels = choices[groups, rng.integers(2, size=groups.size)]
    X = np.outer(labels, [separation, 0]) + rng.normal(size=(labels.size, 2))
    model = MODELS[name](n_init=1, n_burn=150, n_draws=100, random_state=0).fit(X, groups=groups)
    matches = [np.bincount(model.labels_[labels == k]).argmax() for k in range(4)]
    reading = model.cluster_presence_proba_[:, matches]
    assert reading[PRESENT].min() > 0.8, reading.round(2)
    assert reading[~PRESENT].max() < 0.2, reading.round(2)
