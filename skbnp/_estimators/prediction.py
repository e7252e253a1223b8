"""The methods that take or make new rows."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from skbnp._distributed.partitions import is_dask
from skbnp._estimators import lazy
from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters
from skbnp._input.fill import fill_gaps
from skbnp._input.groups import Groups, factorise, keys
from skbnp._jit import Floats, Ints
from skbnp._memory import require_memory
from skbnp._posterior.predictive import (
    cluster_probabilities,
    expected_rows,
    log_predictive,
    sample_rows,
)


class PredictionMixin(ClassNamePrefixFeaturesOutMixin, TransformerMixin, FittedState):
    """Predictions are deterministic, and a row's never depends on the rows passed with it."""

    # With metadata routing on, groups arrive without any call of set_*_request.
    __metadata_request__predict = {"groups": True}  # noqa: RUF012
    __metadata_request__predict_proba = {"groups": True}  # noqa: RUF012
    __metadata_request__transform = {"groups": True}  # noqa: RUF012
    __metadata_request__score = {"groups": True, "sample_weight": None}  # noqa: RUF012

    def predict_proba(self, X: ArrayLike, groups: ArrayLike | None = None) -> Floats:
        """Give each row's probability of belonging to each cluster.

        Unless the model pools the groups, the answer depends on the row's group too, since groups
        have the clusters in different shares. It assumes that the row belongs to one of the
        clusters that were found. To spot rows that fit none of them, use :meth:`score_samples`.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. They may have missing values.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column`` or was fitted without groups. A label that ``fit`` never saw stands for
            a new group.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            The probabilities. Each row sums to 1.
            If X is a Dask array or frame, the result is lazy too.

        Examples
        --------
        Both groups have rows near 10. Only north has rows near 20, and only south near 30.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.predict_proba([[10.0], [20.0]], groups="north").round(1)
        array([[1., 0., 0.],
               [0., 1., 0.]])

        If a row's value is missing, only its group is left to go by.

        >>> model.predict_proba([[np.nan], [np.nan]], groups=["north", "south"]).round(1)
        array([[0.6, 0.4, 0. ],
               [0.8, 0. , 0.2]])
        """
        if is_dask(X):
            shape = (self._posterior().n_clusters,)
            return lazy.by_row(self, "predict_proba", X, groups, shape, np.float64)
        points = self._read_points(X, groups)[0]
        return cluster_probabilities(self._posterior(), points)

    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> Ints:
        """Give each row's most probable cluster.

        After MCMC, a row on the border of two clusters may get another label here than in
        ``labels_``. That is because ``labels_`` is the best clustering of all rows at once, while
        this method treats each row as a new one.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. They may have missing values.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column`` or was fitted without groups. A label that ``fit`` never saw stands for
            a new group.

        Returns
        -------
        ndarray of shape (n_samples,)
            The clusters, numbered as in ``labels_``.
            If X is a Dask array or frame, the result is lazy too.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.predict([[10.3], [19.6], [30.1]], groups=["north", "north", "south"])
        array([0, 1, 2])
        """
        if is_dask(X):
            return lazy.by_row(self, "predict", X, groups, (), np.int64)
        return self.predict_proba(X, groups).argmax(axis=1)

    def transform(self, X: ArrayLike, groups: ArrayLike | None = None) -> Floats:
        """Turn rows into their probabilities of each cluster, as features for a later step.

        The numbers are those of :meth:`predict_proba`.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. They may have missing values.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column`` or was fitted without groups. A label that ``fit`` never saw stands for
            a new group.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            Each row's probability of each cluster.
            If X is a Dask array or frame, the result is lazy too.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.transform([[10.0], [30.0]], groups="south").round(1)
        array([[1., 0., 0.],
               [0., 0., 1.]])
        """
        return self.predict_proba(X, groups)

    def fit_transform(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> Floats:
        """Fit the model, and give each row's probability of each cluster.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, as for :meth:`fit`.
        y : ignored
            It is here for scikit-learn's pipelines. Pass the groups by name, as ``groups=``.
        groups : array-like of shape (n_samples,) or (n_samples, n_keys), default=None
            Each row's group, as for :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            Each row's probability of each cluster.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0)
        >>> model.fit_transform(X, groups=groups).shape
        (200, 3)
        """
        return self.fit(X, groups=groups).predict_proba(X, groups)

    def score_samples(self, X: ArrayLike, groups: ArrayLike | None = None) -> Floats:
        """Give the log of the density that the model predicts for each row.

        A low score marks a row that is unusual for its group. Categories, counts, and values at
        which many rows pile up (a bound or a heap) enter by their probability. Missing values are
        left out, so a row with nothing but missing values scores 0.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. They may have missing values.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column`` or was fitted without groups. A label that ``fit`` never saw stands for
            a new group.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log posterior predictive densities, in the data's units. They allow for the chance
            that a row comes from a cluster not yet seen.
            If X is a Dask array or frame, the result is lazy too.

        Examples
        --------
        Only north has rows near 20, so such a row is far less likely in south.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> north, south = model.score_samples([[20.0], [20.0]], groups=["north", "south"])
        >>> bool(north > south + np.log(10))
        True
        """
        if is_dask(X):
            return lazy.by_row(self, "score_samples", X, groups, (), np.float64)
        points, _, table = self._read_points(X, groups)
        return log_predictive(self._posterior(), points) - self._encoding().log_volume(table.values)

    def score(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> float:
        """Say how well the model predicts some rows: the mean of :meth:`score_samples`.

        Use it on held-out rows to compare models. It is what cross-validation and searches use.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. They may have missing values.
        y : ignored
            It is here for scikit-learn's pipelines. Pass the groups by name, as ``groups=``.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column`` or was fitted without groups. A label that ``fit`` never saw stands for
            a new group.

        Returns
        -------
        float
            The mean log density of the rows. Higher is better.

        Examples
        --------
        The rows are predicted better in their own groups than with the groups swapped.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.score(X, groups=groups) > model.score(X, groups=groups[::-1])
        True
        """
        return float(self.score_samples(X, groups).mean())

    def impute(self, X: Any, groups: ArrayLike | None = None) -> Any:
        """Fill in missing values, from each row's other values and its group.

        A missing number gets its predicted mean, and a missing category its most probable level. A
        column in which ``fit`` saw no value at all stays empty.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. NaN, None, NA and null are missing values.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column`` or was fitted without groups. A label that ``fit`` never saw stands for
            a new group.

        Returns
        -------
        array or data frame of shape (n_samples, n_features)
            A filled copy of X. A data frame stays a data frame, with its columns' types.
            If X is a Dask array or frame, the result is lazy too.

        Examples
        --------
        The rows lie near (10, 50) or near (20, 80), so either value tells the other.

        >>> import numpy as np
        >>> from skbnp import DirichletProcessMixture
        >>> X = np.random.default_rng(0).normal([[10, 50], [20, 80]] * 50, 0.5)
        >>> model = DirichletProcessMixture(n_draws=200, random_state=0).fit(X)
        >>> model.impute(np.array([[20.0, np.nan], [np.nan, 50.0]])).round()
        array([[20., 80.],
               [10., 50.]])
        """
        if is_dask(X):
            return lazy.changed_copy(self, "impute", X, groups, [])
        points, _, table = self._read_points(X, groups)
        needy = np.flatnonzero(np.isnan(table.values).any(axis=1))
        filled = np.full(table.values.shape, np.nan)
        filled[needy] = expected_rows(self._posterior(), self._encoding(), points.take(needy))
        return fill_gaps(X, table, filled)

    def sample(
        self, n_samples: int = 1, groups: Any = None, random_state: Any = None
    ) -> tuple[NDArray[Any], Ints]:
        """Simulate new rows from the fitted model.

        Compare them with real rows to check the fit. The rows of different groups are independent,
        even if they come from separate calls with the same seed.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        groups : label or array-like of shape (n_samples,), default=None
            The group to simulate, or a group for each row. A label that ``fit`` never saw stands
            for a new group. Leave it out if the model was fitted without groups.
        random_state : int, RandomState, Generator or None, default=None
            The seed. None takes the estimator's ``random_state``. If that is an integer, every call
            for a group gives the same rows.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, without any group column. They have the same rounding, bounds and piled-up
            values as the rows that ``fit`` saw. The array holds integers if all features are
            counts, and objects if any feature is text.
        labels : ndarray of shape (n_samples,)
            Each row's cluster, numbered as in ``labels_``, or -1 for a cluster not yet seen.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> rows, labels = model.sample(2000, groups="south")
        >>> rows.shape
        (2000, 1)
        >>> print(np.mean(labels == 2).round(1))  # a fifth of south is near 30
        0.2
        """
        n_features = len(self._encoding().columns)
        n_samples = parameters.integer_from(1)("n_samples", n_samples)
        size = 32.0 * n_samples * (n_features + 1)
        require_memory(size, f"A sample of {n_samples:,} rows", "Lower n_samples.")
        seed = self.random_state if random_state is None else random_state
        rng = parameters.generator("random_state", seed)
        if groups is None:
            return self._draw_rows(self._codes(None, n_samples), rng)

        one_label = isinstance(groups, tuple) and isinstance(keys(self.groups_[:1])[0], tuple)
        if one_label or np.ndim(groups) == 0:
            given = factorise([groups])._replace(codes=np.zeros(n_samples, np.int64))
        else:
            given = factorise(groups)
        if given.codes.size != n_samples:
            raise ValueError(
                f"groups has length {given.codes.size}, but n_samples is {n_samples}. Give one "
                "label for all rows, or one for each."
            )
        return self._draw_by_group(given, self._codes(given, n_samples), rng)

    def _draw_by_group(
        self, given: Groups, codes: Ints, rng: Generator
    ) -> tuple[NDArray[Any], Ints]:
        """A known group's stream follows from its code, and a new group's from its label."""
        entropy, order = int.from_bytes(rng.bytes(16), "little"), given.codes.argsort(kind="stable")
        parts = np.split(codes[order], np.bincount(given.codes).cumsum()[:-1])
        drawn = []
        for label, part in zip(keys(given.labels), parts, strict=True):
            is_new = part[0] == self.groups_.size
            key = (int(part[0]), *(repr(label).encode() if is_new else ()))
            stream = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))
            drawn.append(self._draw_rows(part, stream))
        rows, labels = (np.concatenate(each)[order.argsort()] for each in zip(*drawn, strict=True))
        return rows, labels

    def _draw_rows(self, codes: Ints, rng: Generator) -> tuple[NDArray[Any], Ints]:
        encoding = self._encoding()
        values, labels = sample_rows(self._posterior(), encoding, codes, rng)
        return encoding.decode(values), labels

    @property
    def _n_features_out(self) -> int:
        return self.n_clusters_
