"""The methods that ask the posterior about the rows and groups that `fit` saw."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch

from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters
from skbnp._input.groups import find_groups
from skbnp._jit import Floats
from skbnp._memory import require_memory
from skbnp._posterior.clusters import relabel
from skbnp._posterior.coclustering import coclustering
from skbnp._posterior.presence import joint_presence, support_draws


class QueryMixin(FittedState):
    """All of these are computed on request, from the stored draws."""

    def coclustering(self, rows: ArrayLike | None = None) -> Floats:
        """Give the posterior probability that two rows are in the same cluster.

        Parameters
        ----------
        rows : array-like of int or bool, or slice, default=None
            Positions among the rows that ``fit`` saw, or a mask. None takes all.

        Returns
        -------
        ndarray of shape (n_rows, n_rows)
            The probabilities, in the order of ``rows``.
        """
        labels = self._posterior().draws.labels
        if rows is not None:
            labels = labels[:, _positions(rows, labels.shape[1])]
        return coclustering(labels, "Pass a subset as `rows`.")

    def group_coclustering(self) -> Floats:
        """Give the posterior probability that two groups have the same distribution.

        In the plaid atoms and HDP models, where no two distributions are equal, it is the
        probability that their rows use the same set of components. In pooled models it is 1.

        Returns
        -------
        ndarray of shape (n_groups, n_groups)
            The probabilities, in the order of ``groups_``.
        """
        return coclustering(self._group_label_draws(), "Read distributional_labels_ instead.")

    def _group_label_draws(self) -> NDArray[Any]:
        posterior = self._posterior()
        if self._clusters_groups or self._pooled:
            return posterior.draws.distributions[:, posterior.columns[:-1]]
        return support_draws(posterior)

    def presence_proba(
        self, present: Any = (), absent: Any = (), min_weight: float = 0.0
    ) -> Floats:
        """Give each cluster's probability of being present in some groups and absent from others.

        Parameters
        ----------
        present, absent : label or list of labels, default=()
            Groups from ``groups_``. Others may be either.
        min_weight : float, default=0.0
            Count a cluster as present only where its weight is above this. The data can never rule
            out a tiny weight, so a threshold such as 0.01 gives sharper answers.

        Returns
        -------
        ndarray of shape (n_clusters,)
            The joint probabilities, averaged over a cluster's rows as in
            ``cluster_presence_proba_``.
        """
        posterior = self._posterior()
        if not (parameters.is_real(min_weight) and 0 <= min_weight < 1):
            parameters.refuse("min_weight", min_weight, "a number in [0, 1)")
        inside = np.unique(find_groups(self.groups_, () if present is None else present, "present"))
        outside = np.unique(find_groups(self.groups_, () if absent is None else absent, "absent"))
        if (both := np.intersect1d(inside, outside)).size:
            raise ValueError(f"{self.groups_[both].tolist()} cannot be both present and absent.")
        return joint_presence(posterior, inside, outside, min_weight)

    def cluster_draws(self) -> Bunch:
        """Give posterior draws of each cluster's mean, covariance and weights.

        Each stored draw's components are matched to the clusters of ``partition_`` by the ECR
        algorithm. The draws are seeded by ``random_state``.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            means : ndarray of shape (n_stored, n_clusters, n_features)
                In the data's units.
            covariances : ndarray of shape (n_stored, n_clusters, n_features, n_features)
                Without the last axis if ``covariance_type="diag"``.
            weights : ndarray of shape (n_stored, n_groups, n_clusters)
                They sum to less than 1: the rest is on unmatched and unseen components.
            matched : ndarray of bool of shape (n_stored, n_clusters)
                False where the draw has no component for the cluster. Its weights are then 0, and
                its mean and covariance are those of the component that holds most of its rows.
        """
        posterior, scaling = self._posterior(), self._scaling()
        size = 16.0 * posterior.draws.n_draws * posterior.n_groups * posterior.n_clusters
        require_memory(size, "The draws of the weights", "Read weights_ instead.")
        drawn = relabel(posterior, self._rng())
        return Bunch(
            means=scaling.restore(drawn.means),
            covariances=scaling.restore_covariances(drawn.covariances, self._stored["diagonal"]),
            weights=drawn.weights,
            matched=drawn.matched,
        )


def _positions(rows: Any, n_rows: int) -> NDArray[Any]:
    try:
        positions = np.arange(n_rows)[rows if isinstance(rows, slice) else np.asarray(rows)]
    except IndexError:
        positions = None
    if positions is None or positions.ndim != 1:
        raise ValueError(f"rows must be positions below {n_rows}, or a mask of that length.")
    return positions
