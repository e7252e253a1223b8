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
        """Give the probability that each row belongs elsewhere than ``labels_`` puts it.

        Use it to find the rows whose labels are doubtful. It is the share of draws in which the row
        keeps company mostly with the rows of another cluster.

        Returns
        -------
        ndarray of shape (n_samples,)
            A probability for each row that ``fit`` saw. Near 0, the label is certain.

        Examples
        --------
        The first row's value is missing, so it could belong to either of north's clusters.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> X[0] = np.nan
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> np.flatnonzero(model.row_uncertainty() > 0.2)
        array([0])
        """
        return row_uncertainty(self._by_row("row_uncertainty"))

    def credible_ball(self, level: float = 0.95) -> Bunch:
        """Say how far from ``labels_`` the true clustering could be.

        This is like a credible interval, for a whole clustering. The ball holds the draws that are
        nearest to ``labels_``, and its edge shows the most different clusterings that are still
        plausible. See Wade and Ghahramani, "Bayesian cluster analysis: point estimation and
        credible balls".

        Parameters
        ----------
        level : float, default=0.95
            The share of the draws that the ball must hold.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            radius : float
                The distance from ``labels_`` to the edge, where 0 means no doubt. It is the
                variation of information in bits. With ``partition_loss="binder"`` it is the share
                of pairs of rows on which two clusterings disagree.
            farthest : ndarray of shape (n_samples,)
                The labels of the draw in the ball that is farthest from ``labels_``.
            coarsest, finest : ndarray of shape (n_samples,)
                The farthest of the draws in the ball with the fewest clusters, and with the most.

        Examples
        --------
        The clusters are far apart, so even the coarsest plausible clustering has all three.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> ball = model.credible_ball()
        >>> np.bincount(ball.coarsest)
        array([140,  40,  20])
        """
        posterior, level = self._by_row("credible_ball"), check.probability("level", level)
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
        """Score the model for comparison with others on the same data, without held-out rows.

        The widely applicable information criterion (WAIC) estimates how well the model would
        predict new rows of the same groups, whose clusters are not known. It is used like AIC: the
        model with the lower value is better. The result is seeded by ``random_state``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows that ``fit`` saw. The estimator does not keep them, so pass them again.
        groups : array-like of shape (n_samples,), default=None
            Their groups, as they were passed to ``fit``.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            waic : float
                The criterion, which is -2 times the sum of ``pointwise``. Lower is better.
            standard_error : float
                The standard error of ``waic``, from the spread between the rows.
            n_parameters : float
                The effective number of parameters, for which the criterion is penalised.
            pointwise : ndarray of shape (n_samples,)
                Each row's estimated log density had it been held out, in the data's units.

        Examples
        --------
        The groups differ, so a model that knows them beats one that does not.

        >>> import numpy as np
        >>> from skbnp import DirichletProcessMixture, PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> grouped = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> pooled = DirichletProcessMixture(n_draws=200, random_state=0).fit(X)
        >>> grouped.waic(X, groups).waic < pooled.waic(X).waic
        True
        """
        posterior = self._by_row("waic")
        points, _, table = self._read_points(X, groups)
        codes, encoding, rng = points.group, self._encoding(), self._rng()
        if codes.size != posterior.codes.size:
            raise ValueError(
                f"waic needs the {posterior.codes.size} rows that fit saw, but got {codes.size}. "
                "Pass those rows, or use score for held-out rows."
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
        """Convert ``trace_`` for ArviZ, a package of plots and checks for MCMC chains.

        It needs a fit with ``inference="mcmc"``, and the package ``arviz-base``.

        Returns
        -------
        xarray.DataTree
            Its ``posterior`` group has each entry of ``trace_``, by chain and draw.
            ``"log_likelihood"`` is renamed ``"total_log_likelihood"``.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.to_arviz().posterior["n_clusters"].shape  # chains x draws
        (2, 200)
        """
        self._posterior()
        if not hasattr(self, "trace_"):
            raise ValueError(
                "to_arviz needs MCMC chains, and a variational fit has none. Fit again with "
                "inference='mcmc'."
            )
        try:
            from arviz_base import from_dict
        except ImportError as error:
            raise ImportError(
                "to_arviz needs the package arviz-base. Install it with: pip install arviz-base"
            ) from error
        # ArviZ keeps the name "log_likelihood" for values by row.
        names = {
            name: name.replace("log_likelihood", "total_log_likelihood") for name in self.trace_
        }
        return from_dict({"posterior": {names[name]: self.trace_[name] for name in names}})
