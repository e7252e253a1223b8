"""Priors that several test files share."""

import math

from skbnp import (
    DirichletProcessMixture,
    FractionalStickBreakingMixture,
    HierarchicalDirichletProcessMixture,
    MixtureOfFiniteMixtures,
    PlaidAtomsMixture,
    SemiHDPMixture,
    SharedAtomsNestedMixture,
    SigmaStablePKMixture,
)
from skbnp.priors import HiddenHDP, NestedDirichletProcess


def nested(variant, distributional, observational, **params):
    return SharedAtomsNestedMixture(
        variant=variant,
        inference="mcmc",
        distributional_concentration=distributional,
        observational_concentration=observational,
        **params,
    )


def plaid(group, overall, presence):
    return PlaidAtomsMixture(
        group_concentration=group, global_concentration=overall, presence=presence
    )


def hdp(group, overall):
    return HierarchicalDirichletProcessMixture(
        group_concentration=group, global_concentration=overall
    )


def semi_hdp(group, overall, private, **params):
    return SemiHDPMixture(
        group_concentration=group, global_concentration=overall, private_weight=private, **params
    )


PRIORS = {
    "dirichlet": DirichletProcessMixture(concentration=(2.0, 1.5)),
    "pitman_yor": SigmaStablePKMixture(sigma=0.4, theta=-0.2),
    "learned_sigma": SigmaStablePKMixture(sigma=(2.0, 3.0), theta=1.0),
    "gamma": SigmaStablePKMixture(tilting="gamma", sigma=0.4, theta=-2.0, tau=1.0),
    "q_class": SigmaStablePKMixture(tilting="generalized_gamma", sigma=0.3, tau=(2.0, 0.5)),
    "lamperti": SigmaStablePKMixture(tilting="lamperti", sigma=0.7, tau=2.0),
    "callable": SigmaStablePKMixture(tilting=lambda t: -math.log1p(t), sigma=0.4),
    "fractional": FractionalStickBreakingMixture(concentration=0.7, fraction=0.6),
    "learned_fraction": FractionalStickBreakingMixture(concentration=0.3, fraction=(3.0, 1.0)),
    "finite_mixture": MixtureOfFiniteMixtures(extra_components=2.5, weight_concentration=0.6),
    "hdp": hdp(2.0, 3.0),
    "plaid": plaid(4.0, 1.3, 0.4),
    "learned_presence": plaid(6.0, 1.5, (1.0, 1.0)),
    "fisan": nested("fisan", (1.0, 1.0), 0.4, max_clusters=3),
    "fsan": nested("fsan", 0.6, 0.3, max_clusters=6, max_distributional_clusters=2),
    "cam": nested("cam", 3.0, 1.2),
    "fcam": nested("fcam", 4.0, 2.0),
    "semi_hdp": semi_hdp(1.5, 0.8, (2.0, 2.0), assignment_concentration=2.0),
    "ndp": NestedDirichletProcess(distributional_concentration=2.0),
    "hidden_hdp": HiddenHDP(observational_concentration=2.0, global_concentration=3.0),
}

# The mean and standard deviation of the number of clusters in 120 rows.
CLUSTER_COUNTS = [
    (DirichletProcessMixture(concentration=1.5), 7.1390, 2.248),
    (SigmaStablePKMixture(tilting="normalized_stable", sigma=0.4), 7.6416, 5.728),
    (SigmaStablePKMixture(tilting="pitman_yor", sigma=0.1, theta=1.0), 6.9737, 2.709),
    (SigmaStablePKMixture(tilting="generalized_gamma", sigma=0.1, tau=10.0), 7.0331, 2.351),
    (SigmaStablePKMixture(tilting="inverse_gaussian", tau=1.0), 19.2326, 7.915),
    (SigmaStablePKMixture(tilting="gamma", sigma=0.4, theta=-2.0, tau=1.0), 6.5953, 2.936),
    (SigmaStablePKMixture(tilting="lamperti", sigma=0.7, tau=4.0), 9.1125, 8.006),
]
