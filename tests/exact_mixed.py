"""Six rows of every kind of column, and their likelihood under each partition.

None of the package's mathematics is used. What has no closed form is averaged over many draws from
its prior, which serve all the partitions.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from tests import exact

NAN = np.nan
MEMBERS = (np.arange(64)[:, None] >> np.arange(6) & 1).astype(bool)  # every set of the rows
ONE_COLUMN = dict(zip(exact.BASE, ([0.4], 0.3, 4.5, [[1.5]]), strict=True))


class Case(NamedTuple):
    X: pd.DataFrame
    parameters: dict
    log_likelihood: np.ndarray  # in the order of `exact.partitions`


def by_partition(evidence):
    """From (sets of rows, draws of what the clusters have in common)."""
    sets = [[(2**rows).sum() for rows in exact.blocks(labels)] for labels in exact.partitions(6)]
    return np.log([evidence[own].prod(axis=0).mean() for own in sets])


def by_set(chances):
    """From each row's probability under each draw of a cluster's parameters, (6, ..., draws)."""
    return np.array([chances[rows].prod(axis=0).mean(axis=-1) for rows in MEMBERS]).reshape(64, -1)


def log_normal(median, size=200):
    return median * np.exp(1.5 * stats.norm.ppf((np.arange(size) + 0.5) / size))


def dirichlet(codes, pseudo_counts):
    """Pseudo-counts of shape (draws, levels). A code that is no level is a gap."""
    tallies = MEMBERS @ (1.0 * (np.array(codes)[:, None] == np.arange(pseudo_counts.shape[1])))
    above = special.poch(pseudo_counts, tallies[:, None]).prod(axis=2)
    return above / special.poch(pseudo_counts.sum(axis=1), tallies.sum(axis=1)[:, None])


def learned_choice(codes, masses, depth=0):
    shares = np.array(masses) / sum(masses)
    return by_partition(dirichlet(codes, log_normal(2.0 * (depth + 1) ** 2)[:, None] * shares))


def categorical():
    X = pd.DataFrame({"a": ["x", "x", None, "y", "z", "z"], "b": [True] * 3 + [False, True, False]})
    first = by_partition(dirichlet([0, 0, -1, 1, 2, 2], np.full((1, 3), 0.2)))
    second = by_partition(dirichlet([1, 1, 1, 0, 1, 0], np.full((1, 2), 0.2)))
    return Case(X, {"category_prior": 0.2}, first + second)


def ordinal():
    """Four levels, seen 2, 1, 0 and 2 times, with the default prior: a tree of three choices."""
    codes = [0, 0, 1, -1, 3, 3]
    column = pd.Categorical.from_codes(codes, ["none", "low", "high", "top"], ordered=True)
    halves = learned_choice([0, 0, 0, -1, 1, 1], [5, 4])
    within = learned_choice([0, 0, 1, -1, -1, -1], [3, 2], 1) + learned_choice(
        [-1] * 4 + [1, 1], [1, 3], 1
    )
    return Case(pd.DataFrame(dict.fromkeys("abc", column)), {}, 3 * (halves + within))


def counts(kind, scaled):
    y = np.array([0, 2, 14, NAN, 1, 30])
    seen = ~np.isnan(y)
    means = np.array([np.nanmean(y[group == exact.GROUPS]) for group in range(3)])
    exposure = (means / means.mean())[exact.GROUPS] if scaled else np.ones(6)
    mean = (y[seen].sum() + 1) / (exposure[seen].sum() + 1)
    levels = (np.arange(1500) + 0.5) / 1500
    if kind == "poisson":
        shape = log_normal(1.0, 60)[:, None]
        rates = stats.gamma(shape, scale=mean / shape).ppf(levels)
        chances = np.array(
            [stats.poisson.pmf(n, s * rates) for n, s in zip(y, exposure, strict=True)]
        )
    else:
        shape, size = (
            each.reshape(-1, 1) for each in np.meshgrid(log_normal(1, 16), log_normal(5, 16))
        )
        failure = stats.beta(shape * size / mean + 1, shape).ppf(levels[2::5])
        chances = np.array(
            [stats.nbinom.pmf(n, s * size, failure) for n, s in zip(y, exposure, strict=True)]
        )
    chances[~seen] = 1.0
    parameters = {"kernel": {"n": kind}, "count_scale": "mean" if scaled else None}
    return Case(pd.DataFrame({"n": y}), parameters, by_partition(by_set(chances)))


def gaussian_draws(base, size, diagonal=False):
    rng = np.random.default_rng(0)
    mean, precision, freedom, scale = (np.array(base[name]) for name in exact.BASE)
    if diagonal:
        matrices = scale / rng.chisquare(freedom, (size, scale.size))
        matrices = matrices[:, :, None] * np.eye(scale.size)
    else:
        matrices = (
            stats.invwishart(float(freedom), scale).rvs(size, rng).reshape(size, *scale.shape)
        )
    noise = np.linalg.cholesky(matrices) @ rng.normal(size=(size, mean.size, 1))
    return mean + noise[:, :, 0] / np.sqrt(precision), matrices


def latent(diagonal=False):
    """Gaps in either column and in both, and a value at each of two bounds."""
    X = np.array([[-1.6, 1.1], [NAN, -0.5], [NAN, NAN], [1.2, -0.8], [2.3, NAN], [2.5, 1.9]])
    base = exact.BASE | {"covariance_prior": [2.5, 1.9] if diagonal else [[2.5, 1.5], [1.5, 1.9]]}
    means, matrices = gaussian_draws(base, 150_000, diagonal)
    deviations = np.sqrt(np.diagonal(matrices, 0, 1, 2))
    first, second = (stats.norm(means[:, f], deviations[:, f]) for f in (0, 1))

    def given(feature, value):
        slope = matrices[:, 0, 1] / matrices[:, feature, feature]
        mean = means[:, 1 - feature] + slope * (value - means[:, feature])
        return stats.norm(
            mean, np.sqrt(matrices[:, 1 - feature, 1 - feature] - slope * matrices[:, 0, 1])
        )

    chances = [
        first.pdf(-1.6) * given(0, -1.6).pdf(1.1),
        second.pdf(-0.5),
        np.ones(len(means)),
        first.pdf(1.2) * given(0, 1.2).cdf(-0.8),
        first.pdf(2.3),
        second.pdf(1.9) * given(1, 1.9).sf(2.5),
    ]
    parameters = base | {"bounds": {"u": (None, 2.5), "v": (-0.8, None)}}
    parameters["covariance_type"] = "diag" if diagonal else "full"
    return Case(
        pd.DataFrame(X, columns=["u", "v"]), parameters, by_partition(by_set(np.array(chances)))
    )


def everything():
    parts = case("latent"), case("categorical"), case("negative_binomial")
    parameters = {name: value for part in parts for name, value in part.parameters.items()}
    X = pd.concat([part.X for part in parts], axis=1)
    return Case(X, parameters, sum(part.log_likelihood for part in parts))


#: Wider shifts than the default, so that six rows show them. Tests put these in the package.
SHIFT_PRIOR = {"variance_median": 1.0, "offset_variance_median": 0.3, "spread": 1.0}


def shifted(covariance_type, with_gap=False):
    """The rows of a cluster are matrix t, with a covariance across rows that the shifts add to."""
    rng, n_draws = np.random.default_rng(0), 4000
    X = np.array([[-1.6, 1.1], [0.4, -0.5], [-1.0, 0.3], [1.2, -0.8], [2.3, 1.0], [3.1, 1.9]])
    X += np.array([[0, 0], [1.5, 0.5], [-1.0, 1.0]])[exact.GROUPS]
    base = exact.BASE | ({"covariance_prior": [2.5, 1.9]} if covariance_type == "diag" else {})
    if with_gap:
        X, base = X[:, :1], ONE_COLUMN
        X[3] = NAN
    mean, precision, freedom, scale = (np.array(base[name]) for name in exact.BASE)
    variance = SHIFT_PRIOR["variance_median"] * np.exp(rng.normal(size=(n_draws, 1, 1)))
    spread = SHIFT_PRIOR["offset_variance_median"] * np.exp(
        rng.normal(size=(n_draws, 1, mean.size))
    )
    offsets = np.sqrt(spread) * np.nanstd(X, axis=0) * rng.normal(size=(n_draws, 3, mean.size))
    centred = X - mean - offsets[:, exact.GROUPS]
    same_group = exact.GROUPS[:, None] == exact.GROUPS

    def matrix_t(rows, across, columns, scale):
        Y, across = centred[:, rows][:, :, columns], across[:, rows][:, :, rows]
        (n, d), after = Y.shape[1:], scale + Y.swapaxes(1, 2) @ np.linalg.solve(across, Y)
        value = special.multigammaln((freedom + n) / 2, d) - special.multigammaln(freedom / 2, d)
        value += freedom / 2 * np.linalg.slogdet(scale)[1] - n * d / 2 * np.log(np.pi)
        value -= (freedom + n) / 2 * np.linalg.slogdet(after)[1]
        return np.exp(value - d / 2 * np.linalg.slogdet(across)[1])

    def evidence(rows, together=1.0):
        rows, across = (
            rows & ~np.isnan(X[:, 0]),
            np.eye(6) + together * (1 / precision + variance * same_group),
        )
        if covariance_type == "diag":
            return np.prod(
                [matrix_t(rows, across, [f], scale[[[f]]].reshape(1, 1)) for f in (0, 1)], axis=0
            )
        return matrix_t(rows, across, slice(None), scale)

    if covariance_type == "tied":
        pairs = (labels[:, None] == labels for labels in exact.partitions(6))
        logs = np.log([evidence(MEMBERS[-1], together).mean() for together in pairs])
    else:
        logs = by_partition(np.array([evidence(rows) for rows in MEMBERS]))
    return Case(
        pd.DataFrame(X), base | {"group_shift": True, "covariance_type": covariance_type}, logs
    )


CASES = {
    "categorical": categorical,
    "ordinal": ordinal,
    "poisson": lambda: counts("poisson", scaled=False),
    "scaled_poisson": lambda: counts("poisson", scaled=True),
    "negative_binomial": lambda: counts("negative_binomial", scaled=True),
    "latent": latent,
    "latent_diag": lambda: latent(diagonal=True),
    "everything": everything,
    "shifted": lambda: shifted("full"),
    "shifted_diag": lambda: shifted("diag"),
    "shifted_tied": lambda: shifted("tied"),
    "shifted_gap": lambda: shifted("full", with_gap=True),
}


@functools.cache
def case(name):
    return CASES[name]()
