"""Getting axes, and writing the user's labels on them."""

from collections.abc import Sequence
from typing import Any

_MOST_TICKS = 40
_LONGEST_LABEL = 30


def axes(ax: Any, size: tuple[float, float]) -> Any:
    """The given axes, or new ones on a figure of this size in inches."""
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("skbnp.plotting needs matplotlib: install it.") from error
    return plt.subplots(figsize=size, layout="constrained")[1]


def literal(text: str) -> str:
    """A label that matplotlib shows as it is, and not as mathematics; shortened if it is long."""
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL - 9]}…{text[-8:]}"
    return text.replace("$", r"\$")


def label_ticks(axis: Any, names: Sequence[str], **text: Any) -> None:
    """Name the positions 0, 1, ...; of many, every so many."""
    step = -(-len(names) // _MOST_TICKS)
    size = {"fontsize": "x-small"} if len(names) > 20 else {}
    axis.set_ticks(
        range(0, len(names), step), [literal(name) for name in names[::step]], **size, **text
    )
