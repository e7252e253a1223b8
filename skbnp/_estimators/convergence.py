"""Telling the user when chains disagree."""

import warnings
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from skbnp import diagnostics

# Summaries of the partition; a hyperparameter may wander without changing any answer.
_WATCHED = ("n_clusters", "log_likelihood", "entropy", "n_distributions")
_LARGEST_RHAT = 1.2


def chains_agree(trace: dict[str, Any]) -> bool:
    """Whether the chains, and the halves of each, agree. Warn if they do not."""
    n_draws = trace["n_clusters"].shape[1]
    if n_draws < diagnostics._FEWEST_DRAWS:
        return False
    values = {name: diagnostics.rhat(trace[name]) for name in _WATCHED if name in trace}
    worst = max(values, key=values.__getitem__)
    if values[worst] > _LARGEST_RHAT:
        warnings.warn(
            f"The chains disagree: R-hat is {values[worst]:.2f} for {worst!r}, above "
            f"{_LARGEST_RHAT}. Raise n_burn and n_draws (or thin), or extend the chains with "
            "warm_start=True.",
            ConvergenceWarning,
            stacklevel=5,
        )
    return values[worst] <= _LARGEST_RHAT
