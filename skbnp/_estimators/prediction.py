"""The methods that take or make new rows."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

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
        """Give each row's probability of each cluster of ``partition_``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw.
        groups : label or array-like of shape (n_samples,), default=None
            Their groups, or one for all. One that ``fit`` never saw is predicted as a new group.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            The probabilities, given that the row joins a cluster that has been seen.
        """
        points = self._read_points(X, groups)[0]
        return cluster_probabilities(self._posterior(), points)

    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> Ints:
        """Give each row's most probable cluster.

        After MCMC this can differ from ``labels_`` for rows on a boundary: ``labels_`` is the best
        partition as a whole, while this treats each row as a new one.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw.
        groups : label or array-like of shape (n_samples,), default=None
            Their groups, or one for all. One that ``fit`` never saw is predicted as a new group.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels of ``partition_``.
        """
        return self.predict_proba(X, groups).argmax(axis=1)

    def transform(self, X: ArrayLike, groups: ArrayLike | None = None) -> Floats:
        """Give the probabilities of :meth:`predict_proba`, as features for a later step.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw.
        groups : array-like of shape (n_samples,), default=None
            Their groups.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            Each row's probability of each cluster.
        """
        return self.predict_proba(X, groups)

    def fit_transform(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> Floats:
        """Fit, and give the rows' probabilities of each cluster.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : ignored
            A later step's target.
        groups : array-like of shape (n_samples,), default=None
            Their groups.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            Each row's probability of each cluster.
        """
        return self.fit(X, groups=groups).predict_proba(X, groups)

    def score_samples(self, X: ArrayLike, groups: ArrayLike | None = None) -> Floats:
        """Give each row's log posterior predictive density.

        Levels, counts, heaps and values at a bound enter by their probability. Gaps are integrated
        out, so a row of gaps scores 0.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw.
        groups : label or array-like of shape (n_samples,), default=None
            Their groups, or one for all. One that ``fit`` never saw is predicted as a new group.

        Returns
        -------
        ndarray of shape (n_samples,)
            In the data's units, and with the mass of clusters not yet seen.
        """
        points, _, table = self._read_points(X, groups)
        return log_predictive(self._posterior(), points) - self._encoding().log_volume(table.values)

    def score(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> float:
        """Give the mean of :meth:`score_samples`.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw.
        y : ignored
            Pass the groups by name.
        groups : array-like of shape (n_samples,), default=None
            Their groups.

        Returns
        -------
        float
            The mean log predictive density: higher is better.
        """
        return float(self.score_samples(X, groups).mean())

    def impute(self, X: Any, groups: ArrayLike | None = None) -> Any:
        """Fill each gap with what the row's other cells and its group predict.

        A number gets its predictive mean, and a category its most probable level. A column in
        which ``fit`` saw no value at all stays empty.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. NaN, None, NA and null are gaps.
        groups : label or array-like of shape (n_samples,), default=None
            Their groups, or one for all. One that ``fit`` never saw is predicted as a new group.

        Returns
        -------
        array or data frame of shape (n_samples, n_features)
            A copy of X, in its own container and types.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import DirichletProcessMixture
        >>> X = np.random.default_rng(0).normal([[0, 10], [8, 30]], size=(50, 2, 2)).reshape(-1, 2)
        >>> model = DirichletProcessMixture(random_state=0).fit(X)
        >>> model.impute(np.array([[8.0, np.nan]])).round()
        array([[ 8., 30.]])
        """
        points, _, table = self._read_points(X, groups)
        needy = np.flatnonzero(np.isnan(table.values).any(axis=1))
        filled = np.full(table.values.shape, np.nan)
        filled[needy] = expected_rows(self._posterior(), self._encoding(), points.take(needy))
        return fill_gaps(X, table, filled)

    def sample(
        self, n_samples: int = 1, groups: Any = None, random_state: Any = None
    ) -> tuple[NDArray[Any], Ints]:
        """Draw rows from the posterior predictive.

        Each group has random numbers of its own, so the rows of two groups are independent, also
        between calls with the same seed.

        Parameters
        ----------
        n_samples : int, default=1
            How many.
        groups : label or array-like of shape (n_samples,), default=None
            One group for all rows, or one for each.
        random_state : int, RandomState, Generator or None, default=None
            The seed. None takes the estimator's ``random_state``, so if that is an integer, every
            call for a group gives the same rows.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, without any group column, and with the rounding, bounds and heaps of those
            that ``fit`` saw. They are integers if all features are counts, and objects if any has
            text levels.
        labels : ndarray of shape (n_samples,)
            Each row's cluster in ``partition_``, or -1 for a cluster not yet seen.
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
            raise ValueError(f"groups has length {given.codes.size}, but n_samples is {n_samples}.")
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
