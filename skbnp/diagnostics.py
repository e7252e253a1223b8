"""Whether to trust a fit: R-hat, effective sample size and Monte Carlo error.

They are computed by ArviZ, as Vehtari, Gelman, Simpson, Carpenter and Bürkner define them in
"Rank-normalization, folding, and localization". An estimator's ``trace_`` holds no labels, so
chains that agree up to their labels agree here.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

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
    return _apply(lambda x: _arviz().ess(x, method="bulk") if np.ptp(x) else x.size, chains)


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
    return _apply(lambda x: _arviz().mcse(x, method="mean") if np.ptp(x) else 0.0, chains)


def _arviz() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def _rhat(chains: Floats) -> float:
    if not np.ptp(chains):
        return 1.0
    if len(chains) == 1:
        chains = chains[:, : chains.size // 2 * 2].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The bulk's and the tails'. Either is undefined where its values are constant.
        values = [_arviz().rhat(chains, method=method) for method in ("z_scale", "folded")]
    return float(np.fmax.reduce([*values, 0.0])) or 1.0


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
