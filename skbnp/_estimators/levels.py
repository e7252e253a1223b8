"""The attributes that depend on where the tree over the components is cut, and `cut`."""

import copy
import functools
import warnings
from typing import Any, Self

import numpy as np

from skbnp._distributed.partitions import is_dask
from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters as check
from skbnp._jit import Ints
from skbnp._posterior.clusters import cluster_weights, describe_clusters
from skbnp._posterior.presence import cluster_presence, same_support
from skbnp._posterior.tree.linkage import Tree


class LevelMixin(FittedState):
    """The posterior is stored by component. A level is the cluster of each component."""

    component_labels_: Any

    def cut(self, n_clusters: int) -> Self:
        """Give a copy of the fitted model with another number of clusters, without refitting.

        The components are arranged in a tree, from the most alike to the least, and this cuts the
        tree at another height. The estimator itself is left as it is. The density is the same at
        every cut, so ``score`` does not change. ``converged_`` still describes the clusters that
        ``fit`` chose.

        Parameters
        ----------
        n_clusters : int
            The number of clusters, from 1 to ``n_components_``. With a larger number, each
            component is a cluster, and there is a warning.

        Returns
        -------
        estimator
            A fitted copy, whose attributes and methods describe the new clusters.

        Examples
        --------
        Of three clusters, the two that are nearest are joined.

        >>> import numpy as np
        >>> from skbnp import DirichletProcessMixture
        >>> centres = np.repeat([10, 13, 40], [60, 30, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> model = DirichletProcessMixture(n_draws=200, random_state=0).fit(X)
        >>> model.means_.round().ravel()
        array([10., 13., 40.])
        >>> model.cut(2).means_.round().ravel()
        array([11., 40.])
        """
        sizes = self._components().sizes
        n_clusters = check.integer_from(1)("n_clusters", n_clusters)
        warn_of_too_few(n_clusters, sizes.size, stacklevel=3)
        # The stored draws are large and never change, so the copy shares them.
        other = copy.deepcopy(self, {id(self._stored["posterior"]): self._stored["posterior"]})
        if is_dask(labels := getattr(self, "component_labels_", None)):
            other.component_labels_ = labels  # a copy leaves it out, as a pickle does
        other.set_params(n_clusters=n_clusters)
        other._stored["asked"] = True
        other._set_level(Tree(**self._stored["tree"]).cut(min(n_clusters, sizes.size), sizes))
        return other

    def _set_columns(self) -> None:
        columns = dict(zip(self._stored["feature_names"], self._encoding().columns, strict=True))
        self.kernels_ = np.array([each.kind for each in columns.values()], dtype=object)
        self.categories_ = {
            name: each.levels.copy() for name, each in columns.items() if each.levels is not None
        }

    def _set_tree(self, tree: Tree) -> None:
        self._stored["tree"] = tree._asdict()
        self.n_components_ = len(tree.children) + 1
        self.children_, self.distances_ = tree.children.copy(), tree.distances.copy()

    def _set_level(self, clusters: Ints) -> None:
        """Set the attributes that speak of clusters, given each component's."""
        self._stored["clusters"] = clusters
        posterior, encoding = self._posterior(), self._encoding()
        if not posterior.is_tallied:
            self.partition_ = self.labels_ = posterior.partition.copy()
        elif hasattr(self, "component_labels_"):
            self.partition_ = self.labels_ = self.component_labels_.map_blocks(
                functools.partial(np.take, clusters), dtype=np.int64
            )
        self.n_clusters_ = posterior.n_clusters
        diagonal, tied, names = (self._stored[key] for key in ("diagonal", "tied", "feature_names"))
        self.means_, self.covariances_, proba = describe_clusters(
            posterior, encoding, diagonal, tied
        )
        self.category_proba_ = {names[feature]: each for feature, each in proba.items()}
        self.weights_ = cluster_weights(posterior)
        self.cluster_presence_proba_ = cluster_presence(posterior)
        if not self._clusters_groups:
            used = np.zeros(self.weights_.shape, dtype=bool)
            used[posterior.codes, posterior.partition] = not self._pooled
            self.distributional_labels_ = same_support(used)


def warn_of_too_few(n_clusters: int | None, n_components: int, stacklevel: int) -> None:
    """Warn if the tree has fewer leaves than the clusters that were asked for."""
    if n_clusters is not None and n_clusters > n_components:
        warnings.warn(
            f"n_clusters={n_clusters} is more than the fit's {n_components} component"
            f"{'s' * (n_components > 1)}, so each component is a cluster. Components can be "
            f"joined but not split: ask for at most {n_components}, or fit with a prior that "
            "expects more clusters.",
            stacklevel=stacklevel,
        )
