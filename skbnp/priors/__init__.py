"""What a prior implies, before any data are seen.

Each function takes an estimator, fitted or not, and reads its prior from its parameters. Learned
hyperparameters are averaged over their own priors.
"""

from skbnp.priors._calibration import calibrate
from skbnp.priors._dependence import correlation, moment, tie_proba
from skbnp.priors._models import HiddenHDP, NestedDirichletProcess
from skbnp.priors._partitions import (
    log_partition_proba,
    n_clusters_distribution,
    predictive_weights,
)
from skbnp.priors._simulation import sample_partitions

__all__ = [
    "HiddenHDP",
    "NestedDirichletProcess",
    "calibrate",
    "correlation",
    "log_partition_proba",
    "moment",
    "n_clusters_distribution",
    "predictive_weights",
    "sample_partitions",
    "tie_proba",
]
