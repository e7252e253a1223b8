"""Bayesian nonparametric mixtures for grouped data, as scikit-learn estimators.

They cluster the rows of a table that come in known groups, such as patients in hospitals or cells
in samples. They learn the number of clusters, and say how sure they are. Choose by your question:

- Which clusters does each group have, and which does it lack? :class:`PlaidAtomsMixture`.
- How much of each group is in each cluster? :class:`HierarchicalDirichletProcessMixture`.
- Which groups are alike? :class:`SharedAtomsNestedMixture`, or :class:`SemiHDPMixture` to test
  whether a few groups have the same distribution.
- What are the clusters, if there are no groups? :class:`DirichletProcessMixture`, or with other
  priors :class:`MixtureOfFiniteMixtures`, :class:`SigmaStablePKMixture` and
  :class:`FractionalStickBreakingMixture`.

After a fit, start with ``print(model.summary())`` and the pictures in :mod:`skbnp.plotting`.
"""

from skbnp._estimators.finite_mixture import MixtureOfFiniteMixtures
from skbnp._estimators.homogeneity import GroupPartitionComparison, HomogeneityResult
from skbnp._estimators.nested import SharedAtomsNestedMixture
from skbnp._estimators.plaid import HierarchicalDirichletProcessMixture, PlaidAtomsMixture
from skbnp._estimators.poisson_kingman import SigmaStablePKMixture
from skbnp._estimators.semi_hdp import SemiHDPMixture
from skbnp._estimators.stick_breaking import DirichletProcessMixture, FractionalStickBreakingMixture

__version__ = "0.2.0"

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
