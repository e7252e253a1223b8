"""Pictures of a fit, as scikit-learn display classes. They need matplotlib."""

from skbnp.plotting._coclustering import CoclusteringDisplay
from skbnp.plotting._density import DensityDisplay
from skbnp.plotting._n_clusters import NClustersDisplay
from skbnp.plotting._plaid import PlaidDisplay
from skbnp.plotting._trace import TraceDisplay

__all__ = [
    "CoclusteringDisplay",
    "DensityDisplay",
    "NClustersDisplay",
    "PlaidDisplay",
    "TraceDisplay",
]
