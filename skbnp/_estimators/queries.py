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
        """Give the probability that two rows are in the same cluster, for every pair of rows.

        It shows which parts of the clustering are certain, and does not depend on how the clusters
        are numbered.

        Parameters
        ----------
        rows : array-like of int or bool, or slice, default=None
            Which of the rows that ``fit`` saw to compare: their positions, or a mask. None takes
            all, which needs memory for ``n_samples ** 2`` numbers.

        Returns
        -------
        ndarray of shape (n_rows, n_rows)
            The probabilities, in the order of ``rows``.

        Examples
        --------
        Rows 0 and 1 are near 10, and row 199 is near 30.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.coclustering([0, 1, 199]).round()
        array([[1., 1., 0.],
               [1., 1., 0.],
               [0., 0., 1.]])
        """
        posterior = self._by_row("coclustering")
        chosen = slice(None) if rows is None else _positions(rows, posterior.codes.size)
        return coclustering(posterior.label_draws(chosen), "Pass a subset as `rows`.")

    def label_draws(self) -> Ints:
        """Give many plausible clusterings of the rows that ``fit`` saw, one for each draw.

        Repeat an analysis on each of them to carry the clustering's uncertainty into its result.
        Each draw is numbered to agree with ``labels_`` as far as it can. If a draw has further
        clusters, they get numbers from ``n_clusters_`` up, which mean nothing in another draw.

        Returns
        -------
        ndarray of shape (n_stored, n_samples)
            Each row's cluster in each draw. ``n_stored`` is the number of draws that the fit kept:
            at most ``n_init * n_draws``, and fewer on large data.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> draws = model.label_draws()
        >>> draws.shape  # 2 chains of 200 draws
        (400, 200)
        >>> float(np.median((draws == 1).sum(axis=1)))  # the size of cluster 1
        40.0
        """
        return matched_labels(self._by_row("label_draws"))

    def group_coclustering(self) -> Floats:
        """Give the probability that two groups have the same distribution, for every pair.

        That is its meaning in :class:`~skbnp.SharedAtomsNestedMixture` and
        :class:`~skbnp.SemiHDPMixture`. In the plaid atoms and HDP models no two groups have exactly
        the same weights, so it is the probability that they have rows in the same set of clusters.
        In the pooled models, which fit all groups together, it is always 1.

        Returns
        -------
        ndarray of shape (n_groups, n_groups)
            The probabilities, in the order of ``groups_``.

        Examples
        --------
        North and south have rows near 10 and 20, and west has rows near 30 and 40.

        >>> import numpy as np
        >>> from skbnp import SemiHDPMixture
        >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north", "south", "west"] * 100
        >>> model = SemiHDPMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.group_coclustering().round()
        array([[1., 1., 0.],
               [1., 1., 0.],
               [0., 0., 1.]])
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

        Use it for questions such as "which clusters do all the patients have, and no control?".

        Parameters
        ----------
        present : label or list of labels, default=()
            The groups that must all have the cluster, from ``groups_``.
        absent : label or list of labels, default=()
            The groups that must all lack it. Groups in neither list may have it or not.
        min_weight : float, default=0.0
            Count a cluster as present only where its share of the group is above this. Data can
            never rule out a tiny share, so a threshold such as 0.01 gives sharper answers.

        Returns
        -------
        ndarray of shape (n_clusters,)
            For each cluster, the probability that all the conditions hold at once. Presence has the
            same meaning as in ``cluster_presence_proba_``.

        Examples
        --------
        Both groups have rows near 10. Only north has rows near 20, and only south near 30.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.presence_proba(present="north", absent="south", min_weight=0.05).round(1)
        array([0., 1., 0.])
        >>> model.presence_proba(present=["north", "south"], min_weight=0.05).round(1)
        array([1., 0., 0.])
        """
        posterior = self._posterior()
        _check_min_weight(min_weight)
        inside = np.unique(find_groups(self.groups_, () if present is None else present, "present"))
        outside = np.unique(find_groups(self.groups_, () if absent is None else absent, "absent"))
        if (both := np.intersect1d(inside, outside)).size:
            raise ValueError(
                f"The groups {self.groups_[both].tolist()} are listed as both present and absent. "
                "Put each group in only one of the two lists."
            )
        return joint_presence(posterior, inside, outside, min_weight)

    def sharing_draws(self, groups: Any = None, *, min_weight: float = 0.0) -> Bunch:
        """Count, in each draw, the clusters that some groups share and have to themselves.

        The spread of a count over the draws shows how certain it is. A draw often has short-lived
        clusters of a row or two, which ``min_weight`` leaves out. The result is seeded by
        ``random_state``.

        Parameters
        ----------
        groups : label or list of labels, default=None
            The groups to describe, from ``groups_``. None takes all, in that order.
        min_weight : float, default=0.0
            Count a cluster as present only where its share of the group is above this.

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

            ``n_stored`` is the number of draws that the fit kept: at most ``n_init * n_draws``, and
            fewer on large data.

        Examples
        --------
        Both groups have rows near 10. Only north has rows near 20, and only south near 30.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> counts = model.sharing_draws(min_weight=0.05)
        >>> float(np.median(counts.common))
        1.0
        >>> np.median(counts.unique, axis=0)  # north, south
        array([1., 1.])
        """
        posterior, codes = self._posterior(), self._chosen(groups)
        _check_min_weight(min_weight)
        if np.unique(codes).size < codes.size:
            parameters.refuse("groups", groups, "a list without repeats")
        return Bunch(**count_shared(posterior, codes, min_weight, self._rng()))

    def cluster_draws(self) -> Bunch:
        """Give draws of each cluster's mean, covariance and weights, to put intervals on them.

        A draw numbers its components arbitrarily, so they are first matched to the clusters of
        ``labels_`` by the rows that they have in common (the ECR algorithm). Components that belong
        to one joined cluster count as one, with the sum of their weights and the mean and
        covariance of their mixture. The result is seeded by ``random_state``.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            means : ndarray of shape (n_stored, n_clusters, n_features)
                The clusters' means, in the data's units.
            covariances : ndarray of shape (n_stored, n_clusters, n_features, n_features)
                Their covariances. The last axis is left out if ``covariance_type="diag"``.
            weights : ndarray of shape (n_stored, n_groups, n_clusters)
                Their shares of each group. These can sum to less than 1: the rest belongs to
                components that match no cluster, or have no row yet.
            matched : ndarray of bool of shape (n_stored, n_clusters)
                False where the draw has no component for the cluster. Its weights are then 0, and
                its mean and covariance are those of the component that holds most of its rows.

            ``n_stored`` is the number of draws that the fit kept: at most ``n_init * n_draws``, and
            fewer on large data.

        Examples
        --------
        A 95% interval for the share of north (group 0) that is near 20 (cluster 1):

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> weights = model.cluster_draws().weights
        >>> weights.shape
        (400, 2, 3)
        >>> np.quantile(weights[:, 0, 1], [0.025, 0.975]).round(1)
        array([0.3, 0.5])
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
        raise ValueError(
            f"rows must pick from the rows that fit saw. Give a list of positions below {n_rows}, "
            f"a slice, or a mask of {n_rows} booleans."
        )
    return positions
