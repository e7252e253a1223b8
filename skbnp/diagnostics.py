"""Checks of whether an MCMC fit has run long enough.

MCMC explores the posterior in chains of random draws. :func:`rhat` says whether the chains agree,
:func:`ess` how much information their draws hold, and :func:`mcse` how precise a mean of them is.

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization". They are tested against ArviZ, but do not need it. An estimator's ``trace_`` holds no
labels, so it does not matter that chains number their clusters differently.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skbnp._jit import Floats

__all__ = ["ess", "mcse", "rhat"]

_FEWEST_DRAWS = 8


def rhat(chains: Any) -> Any:
    """Measure whether MCMC chains agree with each other: near 1, they do.

    This is the rank-normalised split R-hat. It compares the spread of all draws with the spread
    within each half of each chain, so one chain is enough. The usual advice is to run longer if it
    is above 1.01. An estimator's ``converged_`` asks a narrower question: whether the chains give
    the same clusters, weights and presence.

    Parameters
    ----------
    chains : fitted estimator, dict of traces, or array-like of shape (n_chains, n_draws)
        An estimator that was fitted by MCMC, its ``trace_``, or the draws of one number. Each chain
        needs 8 draws or more.

    Returns
    -------
    float, or dict of float
        R-hat, or for an estimator or a dict, the R-hat of each trace. It is 1 for a constant trace,
        and infinite for chains that are stuck at different values.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp.diagnostics import rhat
    >>> chains = np.random.default_rng(0).normal(size=(2, 1000))
    >>> round(rhat(chains), 1)
    1.0
    >>> chains[1] += 3  # now the second chain is somewhere else
    >>> rhat(chains) > 1.5
    True
    """
    return _apply(_rhat, chains)


def ess(chains: Any) -> Any:
    """Estimate how many independent draws the MCMC draws are worth.

    Each draw of a chain resembles the one before, so the draws hold less information than their
    number suggests. This is the bulk effective sample size. A few hundred are enough for most
    summaries.

    Parameters
    ----------
    chains : fitted estimator, dict of traces, or array-like of shape (n_chains, n_draws)
        An estimator that was fitted by MCMC, its ``trace_``, or the draws of one number. Each chain
        needs 8 draws or more.

    Returns
    -------
    float, or dict of float
        The size over all chains, or for an estimator or a dict, that of each trace. For a constant
        trace it is the number of draws.

    Examples
    --------
    Repeating each of 2,000 independent draws ten times adds no information.

    >>> import numpy as np
    >>> from skbnp.diagnostics import ess
    >>> chains = np.random.default_rng(0).normal(size=(2, 1000)).repeat(10, axis=1)
    >>> chains.size, round(ess(chains), -3)
    (20000, 2000.0)
    """
    return _apply(lambda x: _ess(_normal_scores(_halves(x))), chains)


def mcse(chains: Any) -> Any:
    """Estimate how much the mean of MCMC draws would change with another seed.

    This is the Monte Carlo standard error. More draws make it smaller. It is not the uncertainty of
    the quantity itself, which is the draws' standard deviation.

    Parameters
    ----------
    chains : fitted estimator, dict of traces, or array-like of shape (n_chains, n_draws)
        An estimator that was fitted by MCMC, its ``trace_``, or the draws of one number. Each chain
        needs 8 draws or more.

    Returns
    -------
    float, or dict of float
        The error in the trace's units, or for an estimator or a dict, that of each trace.

    Examples
    --------
    The mean of 10,000 independent draws with standard deviation 1 is good to about 0.01.

    >>> import numpy as np
    >>> from skbnp.diagnostics import mcse
    >>> round(mcse(np.random.default_rng(0).normal(size=(4, 2500))), 2)
    0.01
    """
    return _apply(lambda x: x.std(ddof=1) / np.sqrt(_ess(_halves(x))), chains)


def _halves(chains: Floats) -> Floats:
    """Each chain as two, so that a drift shows as disagreement."""
    length = chains.shape[1] // 2
    return np.vstack([chains[:, :length], chains[:, -length:]])


def _normal_scores(chains: Floats) -> Floats:
    return ndtri((rankdata(chains).reshape(chains.shape) - 0.375) / (chains.size + 0.25))


def _variances(chains: Floats) -> tuple[float, float]:
    """The mean variance within chains, and the estimate that counts their disagreement too."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: Floats) -> float:
    halves, ratios = _halves(chains), []
    for values in (halves, abs(halves - np.median(halves))):  # the bulk, and the tails
        if np.ptp(values, axis=1).any():
            within, total = _variances(_normal_scores(values))
            ratios.append(total / within)
        elif np.ptp(values):
            return np.inf
    return np.sqrt(max(ratios, default=1.0))


def _ess(chains: Floats) -> float:
    """By Geyer's initial monotone sequence of sums of two autocorrelations."""
    if not np.ptp(chains):
        return chains.size
    length, (within, total) = chains.shape[1], _variances(chains)
    spectrum = abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[:length] / length
    correlation = np.r_[1.0, 1 - (within - covariance[1:]) / total]
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = np.minimum.accumulate(pairs).clip(0)
    following = correlation[2 * np.count_nonzero(kept) :][:1].clip(0).sum()  # steadies the end
    time = 2 * kept.sum() - 1 + following
    return chains.size / max(time, 1 / np.log10(chains.size))


def _apply(statistic: Callable[[Floats], Any], chains: Any) -> Any:
    if hasattr(chains, "fit"):
        if not hasattr(chains, "trace_"):
            raise ValueError(
                "The estimator has no trace_, so it is not fitted or its fit was variational. Fit "
                "it with inference='mcmc'."
            )
        chains = chains.trace_
    if isinstance(chains, Mapping):
        return {name: _apply(statistic, trace) for name, trace in chains.items()}
    array = np.array(chains, dtype=np.float64, ndmin=2)
    if array.ndim != 2 or array.shape[1] < _FEWEST_DRAWS or not np.isfinite(array).all():
        raise ValueError(
            f"A trace must be finite, of shape (n_chains, n_draws) with {_FEWEST_DRAWS} draws or "
            f"more. Got shape {array.shape}. If it is too short, raise n_draws and fit again."
        )
    return float(statistic(array))
