"""The prior of a cluster's mean and covariance, in standard units."""

from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, jit
from skbnp._numerics.by_reference import by_reference


class Hyperprior(NamedTuple):
    """The priors on those parts of the base measure that the user leaves to the data.

    A feature's typical variance, Ψ_ff / ν, is Gamma(shape, rate) above a floor that keeps the
    posterior proper when many values tie. κ is Gamma too. The degrees of freedom beyond the
    fewest that give Σ a mean are log-normal: many make the clusters alike in shape, which is what
    lets full covariances work with few rows per feature.
    """

    variance_shape: float = 1.0
    variance_rate: float = 2.0
    variance_floor: float = 1e-20
    precision_shape: float = 2.0
    precision_rate: float = 200.0
    excess_median: float = 30.0
    excess_spread: float = 1.5


@by_reference
class BaseMeasure(NamedTuple):
    """Σ ~ InvWishart(ν, Ψ) and μ given Σ ~ N(m, Σ / κ). Learned parts change in place.

    Matrices have shape (d, width). The width is d, or 1 for a diagonal, whose d variances are
    independent inverse-Wisharts of dimension one.
    """

    mean: Floats  # m, (d,)
    scale: Floats  # Ψ, (d, width)
    mean_precision: Floats  # κ, (1,)
    degrees_of_freedom: Floats  # ν, (1,)
    tied: bool = False  # one Σ serves all clusters
    learn_scale: bool = False
    learn_mean_precision: bool = False
    learn_degrees_of_freedom: bool = False
    hyperprior: Hyperprior = Hyperprior()
    floors: Floats = np.zeros(0)  # (d,), if some typical variances need higher ones


@jit
def least_variance(base: BaseMeasure, feature: int) -> float:
    """The floor of a feature's typical variance."""
    own = base.floors[feature] if base.floors.size else 0.0
    return max(own, base.hyperprior.variance_floor)
