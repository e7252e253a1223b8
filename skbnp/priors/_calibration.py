"""From a belief about the number of clusters to hyperparameters."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbnp._engines.mcmc.finite_mixture import MOST_EXTRA_COMPONENTS
from skbnp._engines.mcmc.poisson_kingman.prior import LEAST_GAMMA_THETA, NAMED_TILTINGS
from skbnp._input.parameters import generator
from skbnp._jit import Floats, Ints
from skbnp.priors._arguments import check_counts
from skbnp.priors._averaging import Learned, quantile_rule
from skbnp.priors._models import model_name, read_prior
from skbnp.priors._simulation import sample_counts

# For each model, the concentration that most directly sets the number of clusters.
_CONCENTRATIONS = {
    "DirichletProcessMixture": "concentration",
    "FractionalStickBreakingMixture": "concentration",
    "HierarchicalDirichletProcessMixture": "global_concentration",
    "PlaidAtomsMixture": "global_concentration",
    "SharedAtomsNestedMixture": "observational_concentration",
    "SemiHDPMixture": "group_concentration",
    "NestedDirichletProcess": "observational_concentration",
    "HiddenHDP": "global_concentration",
}
_SIGMAS = (0.01, 0.99)
_N_DRAWS = 1000
_NEGLECTED_TAIL = 1e-4  # of a gamma prior

Moments = tuple[float, float]  # mean and standard deviation
Curve = Callable[[float], float]


def calibrate(
    estimator: Any,
    group_sizes: ArrayLike,
    mean: float,
    std: float | None = None,
    *,
    random_state: Any = None,
) -> dict[str, Any]:
    """Find the parameters under which a model expects a given number of clusters.

    Say how many clusters you expect and, if you like, how unsure you are. Pass the result to the
    estimator's ``set_params``.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model to find parameters for. Its other parameters are held as they are, and it is not
        changed.
    group_sizes : int or array-like of shape (n_groups,)
        The number of rows that you will fit, in all or in each group.
    mean : float
        The number of clusters that you expect among all the rows.
    std : float, default=None
        The standard deviation of that number. None accepts whatever goes with the mean.
    random_state : int, Generator, RandomState or None, default=None
        The seed, for the models that need simulation.

    Returns
    -------
    dict
        The parameters' names and values.

    Raises
    ------
    ValueError
        If no parameters give that mean and standard deviation. The message says what can be
        reached.

    Notes
    -----
    Which parameters are set depends on the model.

    - ``SigmaStablePKMixture``: ``mean`` sets ``theta``, or ``tau`` if the tilting has no ``theta``,
      or ``sigma`` if it has neither. If ``sigma`` is still free, ``std`` sets it, from 0.01 to
      0.99. A value that is set replaces any prior on it.
    - ``MixtureOfFiniteMixtures``: ``mean`` sets ``extra_components``, and the spread follows.
    - The other models: ``mean`` fixes one concentration. With ``std``, that concentration gets a
      Gamma prior instead, whose shape is at least 0.135, which limits the spread. It is
      ``concentration`` in the Dirichlet and fractional models, ``global_concentration`` in the
      plaid atoms model and the HDP, ``observational_concentration`` in the nested model, and
      ``group_concentration`` in the semi-HDP.

    The result is exact for ``DirichletProcessMixture``, ``SigmaStablePKMixture`` and
    ``MixtureOfFiniteMixtures``. For the others it comes from a simulation, which takes some seconds
    and is good to a few percent.

    Examples
    --------
    Among 500 rows we expect 8 clusters, give or take 4.

    >>> from skbnp import SigmaStablePKMixture
    >>> from skbnp.priors import calibrate
    >>> params = calibrate(SigmaStablePKMixture(), 500, mean=8, std=4)
    >>> {name: round(value, 2) for name, value in params.items()}
    {'sigma': 0.17, 'theta': 0.49}
    >>> model = SigmaStablePKMixture(**params)
    """
    sizes = check_counts("group_sizes", group_sizes, max_ndim=1)
    n_rows = int(sizes.sum())
    if not (isinstance(mean, Real) and 1.0 < mean < n_rows):
        raise ValueError(
            f"mean must be above 1 and below the number of rows, {n_rows}, but it is {mean!r}. "
            "Give the number of clusters that you expect."
        )
    if not (std is None or (isinstance(std, Real) and 0.0 < std < np.inf)):
        raise ValueError(f"std must be a positive number or None, but it is {std!r}.")
    read_prior(estimator, sizes.size)  # checks the parameters
    if model_name(estimator) == "SigmaStablePKMixture":
        return _calibrate_stable(estimator, n_rows, mean, std)
    if model_name(estimator) == "MixtureOfFiniteMixtures":
        return _calibrate_finite(estimator, n_rows, mean, std)
    name = _CONCENTRATIONS[model_name(estimator)]
    moments = _concentration_moments(
        estimator, name, sizes, generator("random_state", random_state)
    )
    return {name: _calibrate_concentration(moments, mean, std)}


def _solve(curve: Curve, target: float, grid: ArrayLike, what: str) -> float:
    """Return where the curve first crosses the target, or say what range it covers."""
    from scipy.optimize import brentq

    curve = cache(curve)
    points = np.asarray(grid).tolist()
    for low, high in pairwise(points):
        if (curve(low) - target) * (curve(high) - target) <= 0.0:
            return brentq(lambda x: curve(x) - target, low, high, xtol=1e-7)
    reached = [curve(x) for x in points]
    raise ValueError(
        f"No member of this family gives the number of clusters {what} of {target:g}. It reaches "
        f"from {min(reached):.3g} to {max(reached):.3g}. Ask for a value in that range, change "
        "the estimator's other parameters, or use another estimator."
    )


def _concentration_moments(
    estimator: Any, name: str, sizes: Ints, rng: np.random.Generator
) -> Callable[[Floats, Floats], Moments]:
    """Return the moments under any mixture of log concentrations, which come in rising order.

    They are read from a table. Large concentrations are dear to simulate, so it grows only as
    far as it is read.
    """
    from scipy.interpolate import PchipInterpolator

    exact = model_name(estimator) == "DirichletProcessMixture"
    top = max(7.1, np.log(sizes.sum()) + 2.0)
    grid = np.arange(-12.0, 16.0, 0.05) if exact else np.r_[-9.0, -7.0, -5.5, -4.5:top:0.5]

    @cache
    def mean_and_variance(concentration: float) -> tuple[float, float]:
        if exact:  # each row starts a cluster independently
            opens = concentration / (concentration + np.arange(sizes.sum()))
            return float(opens.sum()), float(opens @ (1.0 - opens))
        prior = read_prior(estimator, sizes.size, **{name: concentration})
        n_draws = _N_DRAWS if concentration < 100.0 else _N_DRAWS // 5  # the count varies less
        draws = sample_counts(prior, sizes, n_draws, rng)
        n_clusters = np.array([counts.any(axis=0).sum() for _, counts in draws])
        return n_clusters.mean(), n_clusters.var()

    @cache
    def curves(n_nodes: int) -> Any:
        nodes = grid[:n_nodes]
        return PchipInterpolator(nodes, [mean_and_variance(c) for c in np.exp(nodes).tolist()])

    def moments(log_values: Floats, weights: Floats) -> Moments:
        reach = log_values[weights.cumsum().searchsorted(1.0 - _NEGLECTED_TAIL)]
        nodes = grid if exact else grid[: grid.searchsorted(reach) + 2]
        means, variances = curves(nodes.size)(np.clip(log_values, nodes[0], nodes[-1])).T
        mean = weights @ means
        return mean, np.sqrt(weights @ (variances + (means - mean) ** 2))

    return moments


def _calibrate_concentration(
    moments: Callable[[Floats, Floats], Moments], mean: float, std: float | None
) -> float | tuple[float, float]:
    below, above, weights = quantile_rule(1 / 32)

    def match_mean(offsets: Floats) -> float:
        rising = np.r_[-40.0, -18.0:12.0:0.5, 40.0]  # short steps, so as not to overshoot
        return _solve(lambda x: moments(x + offsets, weights)[0], mean, rising, "a mean")

    def offsets(log_shape: float) -> Floats:
        return np.log(Learned(np.exp(log_shape), 1.0, False).quantile(below, above))

    def spread(log_shape: float) -> float:
        return moments(match_mean(offsets(log_shape)) + offsets(log_shape), weights)[1]

    if std is None:
        return float(np.exp(match_mean(np.zeros_like(weights))))
    log_shape = _solve(spread, std, np.linspace(8.0, -2.0, 6), f"a mean of {mean:g} and a std")
    return float(np.exp(log_shape)), float(np.exp(-match_mean(offsets(log_shape))))


def _exact_moments(estimator: Any, n: int, **changes: Any) -> Moments:
    pmf, k = read_prior(estimator, 1, **changes).rows.n_clusters_pmf(n), np.arange(1, n + 1)
    return float(pmf @ k), float(pmf @ (k - pmf @ k) ** 2) ** 0.5


def _require_std(found: Moments, std: float | None) -> None:
    if std is not None and abs(found[1] - std) > 0.01 * std:
        raise ValueError(
            f"No member of this family gives the number of clusters a mean of {found[0]:.4g} and a "
            f"std of {std:g}: it has one parameter, and that mean goes with a std of "
            f"{found[1]:.3g}. Leave std out, or use an estimator whose prior has two parameters, "
            "such as SigmaStablePKMixture(tilting='pitman_yor')."
        )


def _calibrate_finite(estimator: Any, n: int, mean: float, std: float | None) -> dict[str, Any]:
    def moments(extra: float) -> Moments:
        return _exact_moments(estimator, n, extra_components=extra)

    grid = np.geomspace(1e-6, MOST_EXTRA_COMPONENTS, 10)
    extra = _solve(lambda x: moments(x)[0], mean, grid, "a mean")
    _require_std(moments(extra), std)
    return {"extra_components": extra}


def _calibrate_stable(estimator: Any, n: int, mean: float, std: float | None) -> dict[str, Any]:
    tilting = estimator.tilting
    reads = ("sigma",) if callable(tilting) else NAMED_TILTINGS[tilting][1]
    name = next(each for each in ("theta", "tau", "sigma") if each in reads)
    ends = _SIGMAS if name == "sigma" else (-12.0, 12.0)

    def settings(sigma: float | None, x: float) -> dict[str, float]:
        """Map x to the parameter's range. A sigma of None is the estimator's own."""
        fixed = {} if sigma is None else {"sigma": sigma}
        if name != "theta":
            return fixed | {name: x if name == "sigma" else float(np.exp(x))}
        if tilting == "gamma" and estimator.tau != 0:
            return fixed | {name: max(float(np.sinh(x)), LEAST_GAMMA_THETA)}
        own = read_prior(estimator, 1, **fixed).rows.hypers[0]
        return fixed | {name: float(np.exp(x)) - (0.0 if isinstance(own, Learned) else own)}

    @cache
    def moments(sigma: float | None, x: float) -> Moments:
        return _exact_moments(estimator, n, **settings(sigma, x))

    @cache
    def match_mean(sigma: float | None) -> float:
        return _solve(lambda x: moments(sigma, x)[0], mean, np.linspace(*ends, 5), "a mean")

    if std is None or name == "sigma" or "sigma" not in reads:
        _require_std(moments(None, match_mean(None)), std)
        return settings(None, match_mean(None))

    # The mean grows with σ, so the σ that can reach it form an interval.
    def fewest(sigma: float) -> float:
        return min(moments(sigma, end)[0] for end in ends)

    def most(sigma: float) -> float:
        return max(moments(sigma, end)[0] for end in ends)

    low, high = _SIGMAS
    if most(low) < mean:
        low = _solve(most, mean, _SIGMAS, "a mean") + 1e-5
    if fewest(high) > mean:
        high = _solve(fewest, mean, _SIGMAS, "a mean") - 1e-5
    sigma = _solve(
        lambda sigma: moments(sigma, match_mean(sigma))[1],
        std,
        np.linspace(low, high, 5),
        f"a mean of {mean:g} and a std",
    )
    return settings(sigma, match_mean(sigma))
