"""Bayesian nonparametric mixtures for grouped data, as scikit-learn estimators."""

from skbnp._estimators.finite_mixture import MixtureOfFiniteMixtures
from skbnp._estimators.homogeneity import GroupPartitionComparison, HomogeneityResult
from skbnp._estimators.nested import SharedAtomsNestedMixture
from skbnp._estimators.plaid import HierarchicalDirichletProcessMixture, PlaidAtomsMixture
from skbnp._estimators.poisson_kingman import SigmaStablePKMixture
from skbnp._estimators.semi_hdp import SemiHDPMixture
from skbnp._estimators.stick_breaking import DirichletProcessMixture, FractionalStickBreakingMixture

__version__ = "0.1.0"

__all__ = [
    "DirichletProcessMixture",
    "FractionalStickBreakingMixture",
    "GroupPartitionComparison",
    "HierarchicalDirichletProcessMixture",
    "HomogeneityResult",
    "MixtureOfFiniteMixtures",
    "PlaidAtomsMixture",
    "SemiHDPMixture",
    "SharedAtomsNestedMixture",
    "SigmaStablePKMixture",
]
