"""Levels in a variational fit, as `_kernels/expected.py` asks. A level's tally counts its rows."""

import numpy as np
from scipy.special import digamma, gammaln

from skbnp._jit import Floats, Ints
from skbnp._kernels.categorical.slots import LevelPrior
from skbnp._kernels.rows import GAP, Rows
from skbnp._kernels.tuning import log_normal_penalty, tune

FIELD = "levels"


def n_tallies(prior: LevelPrior) -> int:
    return prior.share.size


def entries(prior: LevelPrior, rows: Rows) -> tuple[Ints, Floats]:
    return np.maximum(rows.levels, 0).astype(np.int64), 1.0 * (rows.levels != GAP)


def census(rows: Rows) -> Floats:
    return np.zeros((0, 0))


def _posterior(prior: LevelPrior, tallies: Floats) -> tuple[Floats, Floats]:
    """The Dirichlets' parameters by level, and their totals by choice."""
    shapes = np.repeat(prior.concentration, np.diff(prior.start)) * prior.share + tallies
    return shapes, np.add.reduceat(shapes, prior.start[:-1], axis=-1)


def _log_normalisers(prior: LevelPrior, shapes: Floats, totals: Floats) -> Floats:
    """By atom and choice."""
    return np.add.reduceat(gammaln(shapes), prior.start[:-1], axis=1) - gammaln(totals)


def fit(prior: LevelPrior, tallies: Floats) -> tuple[Floats, Floats]:
    used = tallies.any(axis=1)  # the others share a first line, which is the prior
    shapes, totals = _posterior(prior, np.vstack([np.zeros(tallies.shape[1]), tallies[used]]))
    slopes = digamma(shapes) - np.repeat(digamma(totals), np.diff(prior.start), axis=1)
    normalisers, lines = _log_normalisers(prior, shapes, totals), used.cumsum() * used
    return slopes[lines], (normalisers - normalisers[0]).sum(axis=1)[lines]


def offset(prior: LevelPrior, census: Floats) -> float:
    return float(log_normal_penalty(prior.concentration, prior.median, prior.spread).sum())


def learn(prior: LevelPrior, tallies: Floats, census: Floats) -> LevelPrior:
    tallies = np.vstack([np.zeros(tallies.shape[1]), tallies])

    def terms(values: Floats) -> Floats:
        tried = prior._replace(concentration=values)
        normalisers = _log_normalisers(tried, *_posterior(tried, tallies))
        return (normalisers - normalisers[0]).sum(axis=0)

    return prior._replace(
        concentration=tune(prior.concentration, prior.median, prior.spread, terms)
    )


def variation(prior: LevelPrior, means: Floats) -> Floats:
    return np.sqrt(np.maximum(1.0 - means, 0.0))


def export(prior: LevelPrior, tallies: Floats) -> Floats:
    if not tallies.size:
        return np.zeros((*tallies.shape, 2))
    shapes, totals = _posterior(prior, tallies)
    totals = np.repeat(totals, np.diff(prior.start), axis=1)
    return np.stack([shapes / totals, totals], axis=2)
