"""Getting axes, and writing the user's labels on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from skbnp._estimators.profile import shortened
from skbnp._jit import Floats

_MOST_TICKS = 40
_LONGEST_LABEL = 30
_LETTERS_PER_INCH = 11


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "skbnp.plotting needs matplotlib. Install it with: pip install matplotlib"
        ) from error
    return plt


def axes(ax: Any, size: tuple[float, float]) -> Any:
    """The given axes, or new ones on a figure of this size in inches."""
    return _pyplot().subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def grid_of_axes(ax: Any, n_panels: int) -> Any:
    """The given axes as a flat array, or new ones that share their limits."""
    if ax is not None:
        if np.size(ax) != n_panels:
            raise ValueError(
                f"ax must hold {n_panels} axes, one for each panel. Got {np.size(ax)}. Pass that "
                "many, or leave ax out to get a new figure."
            )
        return np.ravel(ax)
    n_columns = n_panels if n_panels <= 4 else math.ceil(math.sqrt(n_panels))
    n_rows, inches = -(-n_panels // n_columns), min(3.2, 12 / n_columns)
    size = inches * n_columns + 0.5, inches * n_rows + 0.4
    shared = {"sharex": True, "sharey": True, "squeeze": False}
    _, grid = _pyplot().subplots(n_rows, n_columns, figsize=size, layout="constrained", **shared)
    for spare in range(n_panels, grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - n_columns].tick_params(labelbottom=True)
    return grid.ravel()[:n_panels]


def cluster_colours(n_clusters: int) -> Floats:
    """RGB rows, the same for a cluster in every picture. Grey is kept for the background."""
    palettes = _pyplot().colormaps
    pairs = np.delete(np.reshape(palettes["tab20"].colors, (10, 2, 3)), 7, axis=0)
    colours = np.vstack(
        [pairs[:, 0], np.take(palettes["tab20b"].colors, [0, 4, 12, 16, 8], axis=0), pairs[:, 1]]
    )
    return colours[np.arange(n_clusters) % len(colours)]


def literal(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A label that matplotlib shows as it is, and not as mathematics; shortened if it is long."""
    return shortened(text, longest).replace("$", r"\$")


def name_clusters(names: Sequence[str] | None, n_clusters: int) -> list[str]:
    """The user's names for the clusters, or else their numbers."""
    if names is not None and len(names) != n_clusters:
        raise ValueError(
            f"cluster_names must have {n_clusters} names, one for each cluster. Got {len(names)}."
        )
    return [str(name) for name in (range(n_clusters) if names is None else names)]


def label_ticks(
    axis: Any,
    names: Sequence[str],
    most: int = _MOST_TICKS,
    longest: int = _LONGEST_LABEL,
    **text: Any,
) -> None:
    """Name the positions 0, 1, ...; of more than `most`, every so many."""
    step = -(-len(names) // most)
    size = {"fontsize": "x-small"} if len(names) > 20 else {}
    labels = [literal(name, longest) for name in names[::step]]
    axis.set_ticks(range(0, len(names), step), labels, **size | text)


def label_levels(axis: Any, names: Sequence[str]) -> None:
    """Name a feature's levels, upright if they would not fit side by side."""
    room = _LETTERS_PER_INCH * axis.axes.bbox.width / axis.axes.figure.dpi
    crowded = axis.axis_name == "x" and len(names) * max(map(len, names)) > room
    label_ticks(axis, names, rotation=90 * crowded)
