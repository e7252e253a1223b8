"""Whether to trust a fit: R-hat, effective sample size and Monte Carlo error.

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization", and are tested against ArviZ. Every fit needs R-hat, and importing ArviZ takes longer
than a small fit does, so it is not a requirement. An estimator's ``trace_`` holds no labels, so
chains that agree up to their labels agree here.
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
    """Compute the rank-normalised split R-hat, which nears 1 as chains come to agree.

    Parameters
    ----------
    chains : fitted estimator, dict of traces, or array-like of shape (n_chains, n_draws)
        One chain is enough: its halves are compared.

    Returns
    -------
    float, or dict of float by trace
        1 for a constant trace, and infinite for chains that are stuck at different values.

    Examples
    --------
    >>> import numpy as np
    >>> chains = np.random.default_rng(0).normal(size=(2, 1000))
    >>> rhat(chains) < 1.01, rhat(chains + [[0], [3]]) > 1.5
    (True, True)
    """
    return _apply(_rhat, chains)


def ess(chains: Any) -> Any:
    """Compute the bulk effective sample size: what the draws are worth in independent ones.

    Parameters
    ----------
    chains : fitted estimator, dict of traces, or array-like of shape (n_chains, n_draws)
        The draws.

    Returns
    -------
    float, or dict of float by trace
        Over all chains. For a constant trace, the number of draws.

    Examples
    --------
    >>> import numpy as np
    >>> chains = np.random.default_rng(0).normal(size=(2, 1000))
    >>> 1500 < ess(chains.repeat(10, axis=1)) < 2500
    True
    """
    return _apply(lambda x: _ess(_normal_scores(_halves(x))), chains)


def mcse(chains: Any) -> Any:
    """Compute the Monte Carlo standard error of the posterior mean.

    Parameters
    ----------
    chains : fitted estimator, dict of traces, or array-like of shape (n_chains, n_draws)
        The draws.

    Returns
    -------
    float, or dict of float by trace
        In the trace's units.

    Examples
    --------
    >>> import numpy as np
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
            raise ValueError("The estimator has no trace_: fit it first, by MCMC.")
        chains = chains.trace_
    if isinstance(chains, Mapping):
        return {name: _apply(statistic, trace) for name, trace in chains.items()}
    array = np.array(chains, dtype=np.float64, ndmin=2)
    if array.ndim != 2 or array.shape[1] < _FEWEST_DRAWS or not np.isfinite(array).all():
        raise ValueError(
            f"A trace must be finite, of shape (n_chains, n_draws) with {_FEWEST_DRAWS} draws or "
            f"more. Got shape {array.shape}."
        )
    return float(statistic(array))
