"""Pictures of a fit, as scikit-learn display classes. They need matplotlib."""

from skbnp.plotting._cluster_profile import ClusterProfileDisplay
from skbnp.plotting._cluster_tree import ClusterTreeDisplay
from skbnp.plotting._clusters import ClusterDisplay
from skbnp.plotting._coclustering import CoclusteringDisplay
from skbnp.plotting._density import DensityDisplay
from skbnp.plotting._n_clusters import NClustersDisplay
from skbnp.plotting._plaid import PlaidDisplay
from skbnp.plotting._trace import TraceDisplay

__all__ = [
    "ClusterDisplay",
    "ClusterProfileDisplay",
    "ClusterTreeDisplay",
    "CoclusteringDisplay",
    "DensityDisplay",
    "NClustersDisplay",
    "PlaidDisplay",
    "TraceDisplay",
]
