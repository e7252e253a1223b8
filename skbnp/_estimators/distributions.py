"""The methods that describe each group's distribution, with its uncertainty."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skbnp._draws import Draws
from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters as check
from skbnp._input.scaling import Scaling
from skbnp._input.table import as_table, read_table, require_complete, require_counts
from skbnp._jit import Floats, Ints
from skbnp._memory import require_memory
from skbnp._posterior.components import StoredComponents
from skbnp._posterior.functionals import LineMixtures, l1_distance
from skbnp._posterior.predictive import log_predictive_by_draw
from skbnp._posterior.realisations import l1_by_sampling, marginal, realise

_MOST_DRAWS = 1000
_BLOCK_ENTRIES = 2**22
_FUNCTIONALS = ("mean", "variance", "skewness", "mode_skewness", "exceedance", "quantile")


class DistributionMixin(FittedState):
    """These use up to 1,000 stored draws, and are seeded by `random_state`."""

    def group_density(
        self, points: ArrayLike, groups: Any = None, *, feature: Any = None, level: float = 0.95
    ) -> Bunch:
        """Give each group's density with a pointwise credible band. For counts, probabilities.

        Parameters
        ----------
        points : array-like of shape (n_points, n_features) or (n_points,)
            Where to evaluate it, with no group column. One-dimensional for a single feature.
        groups : label or list of labels, default=None
            Some of ``groups_``. None takes all.
        feature : str or int, default=None
            The name or position of one feature, for its marginal density.
        level : float, default=0.95
            The band's probability at each point.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            mean, lower, upper : ndarray of shape (n_groups, n_points)
                The posterior mean and the band's ends, in the data's units.
        """
        codes, level = self._chosen(groups), check.probability("level", level)
        draws, scaling = self._view(feature)
        values = self._read_grid(points, scaling, feature)
        require_memory(32.0 * len(values) * draws.n_draws, "The band", "Pass fewer points.")
        posterior, realised = self._posterior(), realise(draws, self._rng())
        result = np.empty((3, codes.size, len(values)))
        for index, code in enumerate(codes):
            same = np.full(len(values), code)
            expected, drawn = (
                np.exp(
                    log_predictive_by_draw(posterior, each, scaling.points(values, same), same)
                    - scaling.log_volume
                )
                for each in (draws, realised)
            )
            result[0, index] = expected.mean(axis=1)
            result[1:, index] = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return Bunch(mean=result[0], lower=result[1], upper=result[2])

    def functional_draws(
        self, functional: str, at: float | None = None, *, groups: Any = None, feature: Any = None
    ) -> Floats:
        """Give posterior draws of a number that describes each group's distribution.

        Parameters
        ----------
        functional : {"mean", "variance", "skewness", "mode_skewness", "exceedance", "quantile"}
            ``"mode_skewness"`` is P(X > mode) - P(X < mode), and ``"exceedance"`` is P(X > at).
        at : float, default=None
            The threshold of ``"exceedance"``, or the level of ``"quantile"``.
        groups : label or list of labels, default=None
            Some of ``groups_``. None takes all.
        feature : str or int, default=None
            The name or position of the feature, if there are several.

        Returns
        -------
        ndarray of shape (n_draws, n_groups)
            In the data's units. A row is one joint draw, so columns can be compared. A far unseen
            cluster gives moments long tails: summarise them by quantiles.
        """
        check.one_of(*_FUNCTIONALS)("functional", functional)
        if functional == "quantile":
            check.probability("at", at)
        elif not (check.is_real(at) if functional == "exceedance" else at is None):
            check.refuse("at", at, "a number" if functional == "exceedance" else "None here")
        codes = self._chosen(groups)
        draws, scaling = self._view(feature)
        if scaling.scale.size > 1:
            check.refuse("feature", feature, f"one of {self._stored['feature_names'][:12]}")
        arguments = () if at is None else (at,)
        blocks = [
            [getattr(mixtures, functional)(*arguments) for mixtures in block]
            for block in self._line_mixtures(draws, scaling, codes)
        ]
        return np.concatenate(blocks, axis=1).T

    def l1_distance(self, first: Any, second: Any, *, feature: Any = None) -> Floats:
        """Give posterior draws of the L1 distance between two groups' densities.

        Parameters
        ----------
        first, second : label
            Two of ``groups_``.
        feature : str or int, default=None
            The name or position of one feature, to compare marginal densities.

        Returns
        -------
        ndarray of shape (n_draws,)
            From 0 (equal) to 2 (disjoint). With several features each draw is a Monte Carlo
            integral, good to about 0.02.
        """
        codes = self._chosen([first, second])
        draws, scaling = self._view(feature)
        if scaling.scale.size == 1:
            return np.concatenate(
                [l1_distance(*pair) for pair in self._line_mixtures(draws, scaling, codes)]
            )
        rng = self._rng()
        draws = realise(draws, rng)
        weights = self._posterior().by_group(draws, draws.weights, codes).astype(np.float64)
        distances = np.empty(draws.n_draws)
        for draw, real in enumerate(draws.mean_precision > 0):
            components = StoredComponents.of(draws, (draw, real))
            distances[draw] = l1_by_sampling(
                components, weights[draw][:, real], scaling, codes, rng
            )
        return distances

    def _feature_index(self, feature: Any) -> int:
        names = self._stored["feature_names"]
        if check.is_integer(feature) and -len(names) <= feature < len(names):
            return int(feature) % len(names)
        if not (isinstance(feature, str) and feature in names):
            check.refuse("feature", feature, f"a position below {len(names)}, or in {names[:12]}")
        return int(names.index(feature))

    def _view(self, feature: Any) -> tuple[Draws, Scaling]:
        """The draws and the scaling, of all features or of one."""
        draws, scaling = self._posterior().draws.thinned(_MOST_DRAWS), self._scaling()
        if feature is None:
            return draws, scaling
        index = self._feature_index(feature)
        one = scaling._replace(center=scaling.center[[index]], scale=scaling.scale[[index]])
        return marginal(draws, index), one

    def _read_grid(self, points: Any, scaling: Scaling, feature: Any) -> Any:
        names = self._stored["feature_names"]
        grid = np.reshape(np.asarray(points), (-1, 1)) if np.ndim(points) < 2 else points
        table = require_complete(read_table(as_table(grid, keep_types=False), None))
        if table.values.shape[1] != scaling.scale.size:
            raise ValueError(
                f"points has {table.values.shape[1]} columns, but {scaling.scale.size} are needed. "
                "For one feature's marginal density, pass `feature`."
            )
        named = feature is None and isinstance(table.names[0], str) and isinstance(names[0], str)
        if named and table.names != names:
            raise ValueError(f"points has the columns {table.names}, but fit saw {names}.")
        if scaling.counts:
            require_counts(table)
        return table.values

    def _line_mixtures(
        self, draws: Draws, scaling: Scaling, codes: Ints
    ) -> Iterator[Iterator[LineMixtures]]:
        """For each block of draws of one feature, each group's realised mixtures."""
        posterior, draws = self._posterior(), realise(draws, self._rng())

        def of_group(block: Draws, code: int) -> LineMixtures:
            weights = posterior.by_group(block, block.weights, [code])[:, 0].astype(np.float64)
            whitener = np.where(block.mean_precision > 0, block.whitener[:, :, 0, 0], 1.0)
            return LineMixtures(
                weights / weights.sum(axis=1, keepdims=True),
                scaling.restore(block.location[:, :, 0]) * scaling.group_scale[code],
                scaling.scale / whitener * scaling.group_scale[code],
                scaling.counts,
            )

        length = max(1, _BLOCK_ENTRIES // (200 * draws.n_components**2))
        for start in range(0, draws.n_draws, length):
            yield (of_group(draws.take(slice(start, start + length)), code) for code in codes)
