"""The clusters in the user's terms: each one's means and shares of levels, against the rest."""

import math
from typing import Any, NamedTuple

import numpy as np

from skbnp._input.groups import display_names
from skbnp._jit import Floats

# The standard deviation of an even yes/no column. A level's own would make rare levels look large.
_LEVEL_SPREAD = 0.5


class Trait(NamedTuple):
    """A numeric feature's mean, or one level's share of the rows."""

    feature: int
    level: str | None
    values: Floats  # (n_clusters,)
    sizes: Floats  # (n_clusters,), the clusters' shares of the rows
    spread: float  # the standard deviation of all rows
    within: float = 0.0  # that within a cluster

    @property
    def overall(self) -> float:
        return float(self.sizes @ self.values)

    @property
    def others(self) -> Floats:
        """For each of two or more clusters, the value in the rows outside it."""
        return (self.overall - self.sizes * self.values) / (1 - self.sizes)

    @property
    def contrasts(self) -> Floats:
        """How far each cluster is from all rows, in standard deviations."""
        return (self.values - self.overall) / self.spread

    @property
    def strength(self) -> float:
        """The variance of the contrasts over the rows."""
        return float(self.sizes @ self.contrasts**2)

    def text(self, value: float) -> str:
        """A share in percent, or a mean to a tenth of the spread within a cluster, or finer."""
        if self.level is not None:
            return f"{value:.0%}"
        if not (self.within > 1e-4 and abs(value) < 1e12):
            return number(value)
        return f"{value:z,.{max(0, 1 - math.floor(math.log10(self.within)))}f}"

    def title(self, name: str) -> str:
        return shortened(name) + ("" if self.level is None else f" = {shortened(self.level, 24)}")


def read_traits(estimator: Any) -> list[list[Trait]]:
    """Each feature's traits: one for a number, one for each level, or none if it was all gaps."""
    sizes = estimator._posterior().sizes
    sizes = sizes / sizes.sum()
    variances, found = feature_variances(estimator), []
    for feature, key in enumerate(estimator._stored["feature_names"]):
        if key in estimator.categories_:
            levels = display_names(estimator.categories_[key])
            shares = zip(levels, estimator.category_proba_.get(key, np.empty(0)).T, strict=True)
            found.append([Trait(feature, *each, sizes, _LEVEL_SPREAD) for each in shares])
        else:
            means = estimator.means_[:, feature]
            within = np.sqrt(sizes @ variances[:, feature])
            spread = np.sqrt(within**2 + sizes @ (means - sizes @ means) ** 2)
            varies = spread > 1e-12 * abs(means).max()
            trait = Trait(
                feature, None, means, sizes, *((spread, within) if varies else (1.0, 0.0))
            )
            found.append([trait] if np.isfinite(means).all() else [])
    return found


def feature_variances(estimator: Any) -> Floats:
    """Clusters x features, for any `covariance_type`."""
    matrices = estimator.covariances_
    variances = matrices if estimator._stored["diagonal"] else matrices.diagonal(0, -2, -1)
    return np.broadcast_to(variances, estimator.means_.shape)


def number(value: float) -> str:
    """Four digits, or all those before the point."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def shortened(text: str, longest: int = 30) -> str:
    """The text, without its middle if it is long."""
    return f"{text[: longest - 9]}…{text[-8:]}" if len(text) > longest else text
