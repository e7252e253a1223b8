"""What a model expects before it sees any data: its prior.

Use these functions to choose parameters such as ``concentration``. For example,
:func:`n_clusters_distribution` says how many clusters a choice expects, and :func:`calibrate` finds
the choice that expects the number that you do.

Each function takes an estimator, fitted or not, and reads only its parameters. If a parameter has a
prior of its own, the answer is averaged over that prior. A "cluster" here is one component of the
mixture, since joining components takes data.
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
