"""Getting axes, and writing the user's labels on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from skbnp._jit import Floats

_MOST_TICKS = 40
_LONGEST_LABEL = 30


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("skbnp.plotting needs matplotlib: install it.") from error
    return plt


def axes(ax: Any, size: tuple[float, float]) -> Any:
    """The given axes, or new ones on a figure of this size in inches."""
    return _pyplot().subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def grid_of_axes(ax: Any, n_panels: int) -> Any:
    """The given axes as a flat array, or new ones that share their limits."""
    if ax is not None:
        if np.size(ax) != n_panels:
            raise ValueError(f"ax must hold {n_panels} axes, one a panel. Got {np.size(ax)}.")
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
    if len(text) > longest:
        text = f"{text[: longest - 9]}…{text[-8:]}"
    return text.replace("$", r"\$")


def label_ticks(axis: Any, names: Sequence[str], most: int = _MOST_TICKS, **text: Any) -> None:
    """Name the positions 0, 1, ...; of more than `most`, every so many."""
    step = -(-len(names) // most)
    size = {"fontsize": "x-small"} if len(names) > 20 else {}
    axis.set_ticks(
        range(0, len(names), step), [literal(name) for name in names[::step]], **size, **text
    )
