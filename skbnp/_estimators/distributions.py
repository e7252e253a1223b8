"""The methods that describe each group's distribution, with its uncertainty."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skbnp._draws import Draws
from skbnp._estimators.fitted import FittedState
from skbnp._input import parameters as check
from skbnp._input.encoding import Encoding
from skbnp._input.table import as_table, read_new_rows
from skbnp._jit import Floats, Ints
from skbnp._kernels.stored import StoredComponents
from skbnp._memory import require_memory
from skbnp._posterior.functionals import evaluate, l1_distance, line_mixtures
from skbnp._posterior.predictive import log_predictive_by_draw
from skbnp._posterior.realisations import l1_by_sampling, marginal, realise, realise_groups

_MOST_DRAWS = 1000
_BLOCK_ENTRIES = 2**22
_FUNCTIONALS = ("mean", "variance", "skewness", "mode_skewness", "exceedance", "quantile")


def _has_no_values(one: Encoding) -> bool:
    """Whether the only feature was all gaps."""
    return not (
        one.gaussian.size or one.rated.size or one.levels.paths or one.constants[0] < np.inf
    )


class DistributionMixin(FittedState):
    """These use up to 1,000 stored draws, and are seeded by `random_state`."""

    def group_density(
        self, points: ArrayLike, groups: Any = None, *, feature: Any = None, level: float = 0.95
    ) -> Bunch:
        """Give each group's estimated density at some points, with a band for its uncertainty.

        For a categorical feature, pass levels as the points, and get their probabilities.
        :class:`~skbnp.plotting.DensityDisplay` draws the result.

        Parameters
        ----------
        points : array-like of shape (n_points, n_features) or (n_points,)
            Where to evaluate the density, with no group column. A flat list will do if there is one
            feature, or if ``feature`` is given.
        groups : label or list of labels, default=None
            The groups to describe, from ``groups_``. None takes all, in that order.
        feature : str or int, default=None
            The name or position of one feature, to get the density of that feature alone. None
            gives the joint density of all features.
        level : float, default=0.95
            The probability that the density at a point lies within the band.

        Returns
        -------
        :class:`~sklearn.utils.Bunch`
            mean : ndarray of shape (n_groups, n_points)
                The estimated density, in the data's units.
            lower, upper : ndarray of shape (n_groups, n_points)
                The ends of the band.

        Examples
        --------
        Both groups have rows near 10. Only north has rows near 20, and only south near 30.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> density = model.group_density([10, 20, 30])
        >>> density.mean > 0.05  # groups x points
        array([[ True,  True, False],
               [ True, False,  True]])
        >>> density.lower.shape, density.upper.shape
        ((2, 3), (2, 3))
        """
        codes, level = self._chosen(groups), check.probability("level", level)
        draws, encoding = self._view(feature)
        values = self._read_grid(points, encoding, feature)
        require_memory(32.0 * len(values) * draws.n_draws, "The band", "Pass fewer points.")
        posterior = self._posterior()._replace(all_counts=encoding.scaling.all_counts)
        rng = self._rng()
        by_group = realise_groups(realise(draws, encoding, rng), codes, encoding, rng)
        log_volume = encoding.log_volume(values)[:, None]
        result = np.empty((3, codes.size, len(values)))
        for index, (code, realised) in enumerate(zip(codes, by_group, strict=True)):
            rows = encoding.rows(values, np.full(len(values), code))
            expected, drawn = (
                np.exp(log_predictive_by_draw(posterior, each, rows) - log_volume)
                for each in (draws, realised)
            )
            result[0, index] = expected.mean(axis=1)
            result[1:, index] = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return Bunch(mean=result[0], lower=result[1], upper=result[2])

    def functional_draws(
        self, functional: str, at: float | None = None, *, groups: Any = None, feature: Any = None
    ) -> Floats:
        """Give draws of a statistic of each group's distribution, such as its mean or median.

        Use them to put an interval on the statistic, or to compare it between groups. The result is
        seeded by ``random_state``.

        Parameters
        ----------
        functional : {"mean", "variance", "skewness", "mode_skewness", "exceedance", "quantile"}
            The statistic. ``"exceedance"`` is the share of the group above ``at``.
            ``"mode_skewness"`` is the share above the mode less the share below it.
        at : float, default=None
            The threshold for ``"exceedance"``, or the probability for ``"quantile"``, such as 0.5
            for the median. The other statistics take none.
        groups : label or list of labels, default=None
            The groups to describe, from ``groups_``. None takes all, in that order.
        feature : str or int, default=None
            The name or position of the feature. It is needed if there are several.

        Returns
        -------
        ndarray of shape (n_draws, n_groups)
            The statistic in each of up to 1,000 draws, in the data's units. The values in a row
            come from the same draw, so you can subtract one column from another. Summarise them by
            quantiles, since a few draws of a mean, variance or skewness can be extreme.

        Examples
        --------
        The share of each group that is above 15, and whether north's is the larger:

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> draws = model.functional_draws("exceedance", at=15)
        >>> np.median(draws, axis=0).round(1)
        array([0.4, 0.2])
        >>> bool(np.mean(draws[:, 0] > draws[:, 1]) > 0.95)
        True
        """
        check.one_of(*_FUNCTIONALS)("functional", functional)
        if functional == "quantile":
            check.probability("at", at)
        elif not (check.is_real(at) if functional == "exceedance" else at is None):
            wanted = "a number" if functional == "exceedance" else "None"
            check.refuse("at", at, f"{wanted} for the functional {functional!r}")
        codes = self._chosen(groups)
        draws, encoding = self._view(feature)
        if len(encoding.columns) > 1:
            wanted = f"one of {self._stored['feature_names'][:12]}, as there are several features"
            check.refuse("feature", feature, wanted)
        (column,) = encoding.columns
        if _has_no_values(encoding) or (column.levels is not None and column.numbers is None):
            message = f"The feature has no numbers, so its {functional} is NaN."
            warnings.warn(
                f"{message} If it holds categories, group_density gives their probabilities.",
                stacklevel=2,
            )
            return np.full((draws.n_draws, codes.size), np.nan)
        blocks = [
            [evaluate(mixtures, functional, at) for mixtures in block]
            for block in self._line_mixtures(draws, encoding, codes)
        ]
        return np.concatenate(blocks, axis=1).T

    def l1_distance(self, first: Any, second: Any, *, feature: Any = None) -> Floats:
        """Give draws of how different two groups' distributions are, on a scale from 0 to 2.

        The L1 distance is the area between the two densities. Half of it is the share of one group
        that would have to move for the two to be equal. A pooled model, such as
        :class:`~skbnp.DirichletProcessMixture`, gives all groups the same weights, so do not use
        one to compare them. The result is seeded by ``random_state``.

        Parameters
        ----------
        first, second : label
            The two groups, from ``groups_``.
        feature : str or int, default=None
            The name or position of one feature, to compare the groups in that feature alone. None
            compares them in all features together.

        Returns
        -------
        ndarray of shape (n_draws,)
            The distance in each of up to 1,000 draws: 0 if the densities are equal, and 2 if they
            do not overlap. With several features, each is found by simulation and is good to about
            0.02.

        Examples
        --------
        The 40% of north that is near 20 would have to move.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> distances = model.l1_distance("north", "south")
        >>> print((np.median(distances) / 2).round(1))
        0.4
        """
        codes = self._chosen([first, second])
        draws, encoding = self._view(feature)
        if len(encoding.columns) == 1 and not _has_no_values(encoding):
            return np.concatenate(
                [l1_distance(*pair) for pair in self._line_mixtures(draws, encoding, codes)]
            )
        rng = self._rng()
        draws = realise(draws, encoding, rng)
        weights = self._posterior().by_group(draws, draws.weights, codes).astype(np.float64)
        pair = list(realise_groups(draws, codes, encoding, rng))
        distances = np.empty(draws.n_draws)
        for draw, real in enumerate(draws.real):
            components = [StoredComponents.of(each, (draw, real)) for each in pair]
            distances[draw] = l1_by_sampling(
                components, weights[draw][:, real], encoding, codes, rng
            )
        return distances

    def _feature_index(self, feature: Any) -> int:
        names = self._stored["feature_names"]
        if check.is_integer(feature) and -len(names) <= feature < len(names):
            return int(feature) % len(names)
        if not (isinstance(feature, str) and feature in names):
            wanted = f"a feature's position, below {len(names)}"
            wanted += f", or its name, as in {names[:12]}" * isinstance(names[0], str)
            check.refuse("feature", feature, wanted)
        return int(names.index(feature))

    def _view(self, feature: Any) -> tuple[Draws, Encoding]:
        """The draws and the encoding, of all features or of one."""
        draws, encoding = self._posterior().draws.thinned(_MOST_DRAWS), self._encoding()
        if feature is None:
            return draws, encoding
        index = self._feature_index(feature)
        return marginal(draws, encoding, index), encoding.only(index)

    def _read_grid(self, points: Any, encoding: Encoding, feature: Any) -> Any:
        names, needed = self._stored["feature_names"], len(encoding.columns)
        grid = np.reshape(np.asarray(points), (-1, 1)) if np.ndim(points) < 2 else points
        grid = as_table(grid, keep_types=False)
        if grid.shape[1] != needed:
            raise ValueError(
                f"points has {grid.shape[1]} column(s), but needs {needed}. Give it a column for "
                "each feature, and none for the groups. For the density of one feature alone, "
                "give it one column, and name that feature with feature=."
            )
        table = read_new_rows(grid, None, encoding.columns)
        named = feature is None and isinstance(table.names[0], str) and isinstance(names[0], str)
        if named and table.names != names:
            raise ValueError(
                f"points has the columns {table.names}, but fit saw {names}. Give it the same "
                "columns, in the same order."
            )
        return table.values

    def _line_mixtures(
        self, draws: Draws, encoding: Encoding, codes: Ints
    ) -> Iterator[Iterator[Any]]:
        """For each block of draws of one feature, each group's realised mixtures."""
        posterior, rng = self._posterior(), self._rng()
        draws = realise(draws, encoding, rng)

        def of_group(block: Draws, code: int) -> Any:
            weights = posterior.by_group(block, block.weights, [code])[:, 0].astype(np.float64)
            # Padding has no weight: a standard normal, with its draw's first levels and rates.
            draw, component = np.indices(weights.shape)
            known = StoredComponents.of(block, (draw.ravel(), (component * block.real).ravel()))
            padding = ~block.real.ravel()
            known.gaussian.location[padding], known.gaussian.whitener[padding] = 0.0, 1.0
            return line_mixtures(
                encoding, known, weights / weights.sum(axis=1, keepdims=True), code
            )

        length = max(1, _BLOCK_ENTRIES // (200 * draws.n_components**2))
        for start in range(0, draws.n_draws, length):
            block = draws.take(slice(start, start + length))
            yield map(of_group, realise_groups(block, codes, encoding, rng), codes)
