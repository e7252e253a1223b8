"""25 cases of six rows each, solved without MCMC.

The prior probability of every partition comes from a closed form, or from 20 million forward
simulations of the model's definition. It is multiplied by the blocks' marginal likelihoods, exact
or by quadrature. Probabilities are good to about 0.003.

A case has the `estimator` and its `params` (a list for a hyperparameter is a prior's pair), the
data `X` and `groups`, and under `expected`:

- `coclustering`, and for some models `group_coclustering`;
- `n_clusters_pmf`: the probabilities of 1 to 6 occupied components;
- `new_log_density`: the log predictive at `new_x` in `new_group`, which may be unseen;
- `row_atom_presence`: rows x groups, the probability that the row's atom has a positive weight.

A right sampler with 40,000 draws is within 0.02 of every probability and 0.03 of the log density.
"""

import json
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import skbnp

CASES = {
    case["id"]: case
    for case in json.loads(Path(__file__).with_name("exact_posteriors.json").read_text())
}


def fit_case(name, **overrides):
    case = CASES[name]
    params = {"n_draws": 20_000, "n_init": 2, "random_state": 0} | case["params"] | overrides
    return getattr(skbnp, case["estimator"])(**params).fit(case["X"], groups=case["groups"])


def assert_matches_case(model, name):
    case = CASES[name]
    expected = case["expected"]
    assert_allclose(model.coclustering(), expected["coclustering"], atol=0.02)
    counts = np.bincount(model.trace_["n_clusters"].ravel(), minlength=7)[1:]
    assert_allclose(counts / counts.sum(), expected["n_clusters_pmf"], atol=0.02)
    density = model.score_samples([case["new_x"]], groups=[case["new_group"]])
    assert_allclose(density, expected["new_log_density"], atol=0.03)
    if "group_coclustering" in expected:
        assert_allclose(model.group_coclustering(), expected["group_coclustering"], atol=0.02)
    if "row_atom_presence" in expected:
        rows = np.array(expected["row_atom_presence"])
        by_cluster = [rows[model.partition_ == k].mean(axis=0) for k in range(model.n_clusters_)]
        assert_allclose(model.cluster_presence_proba_.T, by_cluster, atol=0.02)
