"""The methods that say how far to trust a fit, and compare it with others."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp
from sklearn.utils import Bunch

from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters as check
from skbnp._jit import Floats
from skbnp._kernels.gaussian.stored_shifts import Shifts
from skbnp._labels import by_size
from skbnp._posterior.predictive import log_predictive_by_draw
from skbnp._posterior.realisations import realise, realise_groups
from skbnp._posterior.uncertainty import distances, row_uncertainty

_MOST_DRAWS = 1000
_BLOCK_ROWS = 4096


class AssessmentMixin(FittedState):
    """All of these are computed on request, from the stored draws."""

    def row_uncertainty(self) -> Floats:
        """Give each row's posterior probability of not being with its cluster.

        That is how often the row's component has most of its rows in another cluster of
        ``partition_``.

        Returns
        -------
        ndarray of shape (n_samples,)
            For the rows that ``fit`` saw.
        """
        return row_uncertainty(self._posterior())

    def credible_ball(self, level: float = 0.95) -> Bunch:
        """Give the smallest ball around ``partition_`` that holds a share of the posterior.

        See Wade and Ghahramani, "Bayesian cluster analysis: point estimation and credible balls".

        Parameters
        ----------
        level : float, default=0.95
            The share.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            radius : float
                By ``partition_loss``: in bits, or for Binder's the share of pairs that disagree.
            farthest, coarsest, finest : ndarray of shape (n_samples,)
                The farthest draw in the ball, and the farthest of those with the fewest clusters
                and with the most.
        """
        posterior, level = self._posterior(), check.probability("level", level)
        distance, n_clusters = distances(posterior, self._stored["loss"])
        radius = float(np.quantile(distance, level, method="inverted_cdf"))
        inside = np.flatnonzero(distance <= radius)
        bounds = {
            name: inside[np.lexsort((distance[inside], sign * n_clusters[inside]))[-1]]
            for name, sign in (("farthest", 0), ("coarsest", -1), ("finest", 1))
        }
        ends = posterior._replace(draws=posterior.draws.take(np.array(list(bounds.values()))))
        labels = dict(zip(bounds, map(by_size, ends.label_draws()), strict=True))
        return Bunch(radius=radius, **labels)

    def waic(self, X: ArrayLike, groups: ArrayLike | None = None) -> Bunch:
        """Compute the widely applicable information criterion, to compare priors and models.

        It estimates the density of new rows of the same groups, with each row's cluster summed
        out. The draws of the parameters are seeded by ``random_state``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows that ``fit`` saw, which the estimator does not keep.
        groups : array-like of shape (n_samples,), default=None
            Their groups.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            waic : float
                -2 times the sum of ``pointwise``: lower is better.
            standard_error : float
                Of ``waic``, over rows.
            n_parameters : float
                The effective number.
            pointwise : ndarray of shape (n_samples,)
                Each row's expected log predictive density, in the data's units.
        """
        posterior = self._posterior()
        points, _, table = self._read_points(X, groups)
        codes, encoding, rng = points.group, self._encoding(), self._rng()
        if codes.size != posterior.codes.size:
            raise ValueError(
                f"waic needs the {posterior.codes.size} rows that fit saw, but got {codes.size}. "
                "For held-out rows, use score."
            )
        draws = realise(posterior.draws.thinned(_MOST_DRAWS), encoding, rng)
        fit, penalty = np.empty((2, codes.size))
        sites, runs = zip(*Shifts(draws).runs(codes), strict=True)
        for run, own in zip(
            runs, realise_groups(draws, np.array(sites), encoding, rng), strict=True
        ):
            places = np.arange(codes.size)[run]
            for rows in np.array_split(places, -(-places.size // _BLOCK_ROWS)):
                densities = log_predictive_by_draw(posterior, own, points.take(rows))
                fit[rows] = logsumexp(densities, axis=1) - np.log(draws.n_draws)
                penalty[rows] = densities.var(axis=1, ddof=min(1, draws.n_draws - 1))
        pointwise = fit - penalty - encoding.log_volume(table.values)
        return Bunch(
            waic=float(-2 * pointwise.sum()),
            standard_error=float(2 * np.sqrt(pointwise.size) * pointwise.std()),
            n_parameters=float(penalty.sum()),
            pointwise=pointwise,
        )

    def to_arviz(self) -> Any:
        """Hand ``trace_`` to ArviZ. It needs the extra ``skbnp[arviz]``.

        Returns
        -------
        xarray.DataTree
            With the traces in its ``posterior`` group.
        """
        self._posterior()
        if not hasattr(self, "trace_"):
            raise ValueError("to_arviz needs an MCMC fit: a variational one has no trace_.")
        try:
            from arviz_base import from_dict
        except ImportError as error:
            raise ImportError("to_arviz needs the package arviz-base: install it.") from error
        # ArviZ keeps the name "log_likelihood" for values by row.
        names = {
            name: name.replace("log_likelihood", "total_log_likelihood") for name in self.trace_
        }
        return from_dict({"posterior": {names[name]: self.trace_[name] for name in names}})
