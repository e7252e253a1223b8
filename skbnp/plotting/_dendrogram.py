"""Laying out a tree. scipy's own dendrogram recurses, and overflows on long chains."""

import numpy as np

from skbnp._jit import Floats, Ints


def lay_out(children: Ints, heights: Floats) -> tuple[Ints, Floats]:
    """The leaves from left to right, and each join's bracket as four points: (joins, 4, 2)."""
    n_leaves, order, waiting = len(children) + 1, [], [2 * len(children)]
    while waiting:
        node = waiting.pop()
        if node < n_leaves:
            order.append(node)
        else:
            waiting += children[node - n_leaves][::-1].tolist()
    nodes, brackets = [(float(place), 0.0) for place in np.argsort(order)], []
    for (first, second), height in zip(children, heights, strict=True):
        left, right = nodes[first], nodes[second]
        brackets.append([left, (left[0], height), (right[0], height), right])
        nodes.append(((left[0] + right[0]) / 2, height))
    return np.array(order), np.reshape(brackets, (-1, 4, 2))
