"""Pictures of a fitted model. They need matplotlib.

As in scikit-learn, each picture is a class. ``PlaidDisplay.from_estimator(model)`` draws one, and
``matplotlib.pyplot.show()`` shows it.
"""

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
