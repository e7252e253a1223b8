"""From the four `*_prior` parameters, in the data's units, to the standardised base measure."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._input.parameters import is_real, positive, refuse
from skbnp._input.redundancy import Shear
from skbnp._input.scaling import Scaling
from skbnp._jit import Floats
from skbnp._kernels.gaussian.base_measure import BaseMeasure, Hyperprior

_NARROWEST = 0.25  # steps: a typical rounded cluster is no narrower, so its latent values can move


class GaussianPriors(NamedTuple):
    """The estimator's parameters. Each has an entry for every Gaussian column of the table."""

    covariance_type: str
    mean: Any
    mean_precision: Any
    degrees_of_freedom: Any
    covariance: Any


def make_base_measure(
    priors: GaussianPriors, scaling: Scaling, modelled: NDArray[np.bool_], shear: Shear
) -> BaseMeasure:
    """Given values are used exactly. Otherwise the mean is the data's, and the rest are learned.

    `modelled` says which of the table's Gaussian columns `scaling` has.
    """
    covariance_type, mean, mean_precision, degrees_of_freedom, covariance = priors
    n_features, hyperprior = shear.kept.size, Hyperprior()
    if not modelled.size and (mean is not None or covariance is not None):
        name, value = ("covariance_prior", covariance) if mean is None else ("mean_prior", mean)
        refuse(name, value, "None, as X has no Gaussian column (see the parameter kernel)")
    if not n_features:
        return BaseMeasure(np.zeros(0), np.zeros((0, 1)), np.ones(1), np.full(1, 4.0))
    width = 1 if covariance_type == "diag" else n_features
    learn_freedom = degrees_of_freedom is None and covariance is None and covariance_type != "tied"

    freedom = width + 1 + hyperprior.excess_median if learn_freedom else width + 3.0
    if degrees_of_freedom is not None:
        if not (is_real(degrees_of_freedom) and degrees_of_freedom > width - 1):
            wanted = f"a number above {width - 1}" + " (n_features - 1)" * (width > 1)
            refuse("degrees_of_freedom_prior", degrees_of_freedom, wanted)
        freedom = positive("degrees_of_freedom_prior", degrees_of_freedom)

    precision = hyperprior.precision_shape / hyperprior.precision_rate
    if mean_precision is not None:
        precision = positive("mean_precision_prior", mean_precision)

    floors = (_NARROWEST * scaling.step / scaling.scale)[shear.kept] ** 2
    typical = hyperprior.variance_shape / hyperprior.variance_rate
    variances = np.maximum(typical * shear.deviation[shear.kept] ** 2, 2 * floors)
    scale = freedom * (np.diag(variances) if width > 1 else variances[:, None])
    if covariance is not None:
        scale = standard_matrix("covariance_prior", covariance, scaling, width)

    center = np.zeros(n_features)
    if mean is not None:
        center = (
            _array("mean_prior", mean, [modelled.shape])[modelled] - scaling.center
        ) / scaling.scale
        if abs(center).max() > 1e50:
            refuse("mean_prior", mean, "within 1e50 standard deviations of the data")

    return BaseMeasure(
        mean=center,
        scale=scale,
        mean_precision=np.array([precision]),
        degrees_of_freedom=np.array([freedom], dtype=np.float64),
        tied=covariance_type == "tied",
        learn_scale=covariance is None,
        learn_mean_precision=mean_precision is None,
        learn_degrees_of_freedom=learn_freedom,
        hyperprior=hyperprior,
        floors=floors,
    )


def standard_matrix(name: str, value: Any, scaling: Scaling, width: int) -> Floats:
    """Check a positive definite matrix or its diagonal; return it standardised, (d, width)."""
    size = scaling.scale.size
    shapes: list[Any] = [(size, size)] if width > 1 else [(size,), (1, 1)][: 1 + (size == 1)]
    matrix = _array(name, value, shapes).reshape(size, width) / scaling.scale[:, None]
    matrix /= scaling.scale if width > 1 else scaling.scale[:, None]
    diagonal = np.diag(matrix) if width > 1 else matrix[:, 0]
    if not (diagonal > 0).all():
        refuse(name, value, "positive definite" if width > 1 else "positive")
    if not ((diagonal > 1e-100) & (diagonal < 1e100)).all():
        refuse(name, value, "within a factor of 1e100 of the data's variances")
    if width > 1:
        correlation = matrix / np.sqrt(np.outer(diagonal, diagonal))
        if (
            not np.allclose(correlation, correlation.T)
            or np.linalg.eigvalsh(correlation)[0] < 1e-13
        ):
            refuse(name, value, "symmetric and positive definite")
    return np.ascontiguousarray(matrix)


def _array(name: str, value: Any, shapes: list[tuple[int, ...]]) -> Floats:
    wanted = f"finite numbers of shape {shapes[0]}, for X's Gaussian columns and covariance_type"
    try:
        array = np.array(value, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        refuse(name, value, wanted)
    if array.shape not in shapes or not np.isfinite(array).all():
        refuse(name, value, wanted)
    return array
