"""The methods that ask the posterior about the rows and groups that `fit` saw."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch

from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters
from skbnp._input.groups import find_groups
from skbnp._jit import Floats, Ints
from skbnp._memory import require_memory
from skbnp._posterior.clusters import matched_labels, relabel
from skbnp._posterior.coclustering import coclustering
from skbnp._posterior.presence import count_shared, joint_presence, support_draws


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
        posterior = self._posterior()
        chosen = slice(None) if rows is None else _positions(rows, posterior.codes.size)
        return coclustering(posterior.label_draws(chosen), "Pass a subset as `rows`.")

    def label_draws(self) -> Ints:
        """Give posterior draws of the clusters of the rows that ``fit`` saw.

        Each draw is numbered to agree with ``labels_`` as far as it can, as in
        :meth:`cluster_draws`. Any further clusters of a draw have numbers from ``n_clusters_`` up,
        which mean nothing in another draw.

        Returns
        -------
        ndarray of shape (n_stored, n_samples)
            A row is one draw of the whole partition.

        Examples
        --------
        >>> from skbnp import PlaidAtomsMixture, datasets
        >>> X, groups, _ = datasets.make_plaid_study("unique", random_state=0)
        >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
        >>> draws = model.label_draws()
        >>> draws.shape, bool((draws == model.labels_).mean() > 0.95)
        ((2000, 400), True)
        """
        return matched_labels(self._posterior())

    def group_coclustering(self) -> Floats:
        """Give the posterior probability that two groups have the same distribution.

        In the plaid atoms and HDP models, where no two distributions are equal, it is the
        probability that their rows use the same set of clusters. In pooled models it is 1.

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
        _check_min_weight(min_weight)
        inside = np.unique(find_groups(self.groups_, () if present is None else present, "present"))
        outside = np.unique(find_groups(self.groups_, () if absent is None else absent, "absent"))
        if (both := np.intersect1d(inside, outside)).size:
            raise ValueError(f"{self.groups_[both].tolist()} cannot be both present and absent.")
        return joint_presence(posterior, inside, outside, min_weight)

    def sharing_draws(self, groups: Any = None, *, min_weight: float = 0.0) -> Bunch:
        """Give posterior draws of how many clusters some groups share, and have to themselves.

        A draw's clusters include passing ones of a row or two; ``min_weight`` leaves those out.
        The draws are seeded by ``random_state``.

        Parameters
        ----------
        groups : label or list of labels, default=None
            Some of ``groups_``. None takes all.
        min_weight : float, default=0.0
            Count a cluster as present only where its weight is above this.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            common : ndarray of shape (n_stored,)
                The number of clusters that are present in all of these groups.
            exclusive : ndarray of shape (n_stored,)
                Of those, the number that no other group has.
            unique : ndarray of shape (n_stored, n_chosen_groups)
                The number that each of these groups has, and no other group.
            total : ndarray of shape (n_stored, n_chosen_groups)
                The number that each of these groups has.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> X = np.random.default_rng(0).normal([0, 10, 10, 20], size=(50, 4)).reshape(-1, 1)
        >>> groups = ["north", "north", "south", "south"] * 50
        >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
        >>> counts = model.sharing_draws(min_weight=0.05)
        >>> float(np.median(counts.common)), np.median(counts.unique, axis=0)
        (1.0, array([1., 1.]))
        """
        posterior, codes = self._posterior(), self._chosen(groups)
        _check_min_weight(min_weight)
        if np.unique(codes).size < codes.size:
            parameters.refuse("groups", groups, "a list without repeats")
        return Bunch(**count_shared(posterior, codes, min_weight, self._rng()))

    def cluster_draws(self) -> Bunch:
        """Give posterior draws of each cluster's mean, covariance and weights.

        Each stored draw's components are matched to the clusters of ``partition_`` by the ECR
        algorithm; those of a joined cluster first become one, with the sum of their weights and the
        moments of their mixture. The draws are seeded by ``random_state``.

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
        posterior = self._posterior()
        size = 16.0 * posterior.draws.n_draws * posterior.n_groups * posterior.n_clusters
        require_memory(size, "The draws of the weights", "Read weights_ instead.")
        drawn = relabel(posterior, self._encoding(), self._stored["diagonal"], self._rng())
        return Bunch(**drawn._asdict())


def _check_min_weight(min_weight: Any) -> None:
    if not (parameters.is_real(min_weight) and 0 <= min_weight < 1):
        parameters.refuse("min_weight", min_weight, "a number in [0, 1)")


def _positions(rows: Any, n_rows: int) -> NDArray[Any]:
    try:
        positions = np.arange(n_rows)[rows if isinstance(rows, slice) else np.asarray(rows)]
    except IndexError:
        positions = None
    if positions is None or positions.ndim != 1:
        raise ValueError(f"rows must be positions below {n_rows}, or a mask of that length.")
    return positions
