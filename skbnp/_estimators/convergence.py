"""Telling the user what chains disagree on."""

import warnings
from typing import Any

from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from skbnp._input.groups import display_names
from skbnp._posterior.agreement import Disagreement


def describe(disagreement: Disagreement, groups: NDArray[Any]) -> str:
    """What follows "The chains disagree on"."""
    kind, place, values, _ = disagreement
    if kind == "rows":
        return f"the cluster of {values[0]:.0%} of the rows (most of them in cluster {place[0]})"
    if kind == "cluster":
        rows = f"{values[0]:,.0f} rows (most of them in cluster {place[0]})"
        return f"whether {rows} are a cluster of their own"
    names = display_names(groups[list(place if kind == "tie" else place[:1])])
    figures = f"({values[0]:.2f} against {values[1]:.2f})"
    if kind == "tie":
        return f"whether groups {names[0]!r} and {names[1]!r} have one distribution {figures}"
    where = f" in group {names[0]!r}" * (groups.size > 1)
    return f"the {kind} of cluster {place[1]}{where} {figures}"


def warn_of(disagreements: list[str]) -> None:
    """Warn, if there are any."""
    if disagreements:
        warnings.warn(
            f"The chains disagree on {'; on '.join(disagreements)}. Another seed may give another "
            "answer there. Run the chains longer, say with n_burn=2000 and thin=5. If they still "
            "disagree, fit with three seeds, and report what those have in common.",
            ConvergenceWarning,
            stacklevel=5,
        )
