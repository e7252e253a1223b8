"""Adaptive quadrature on the log scale, for integrands far outside the range of floats."""

from collections.abc import Callable

import numpy as np

from skbnp._jit import Floats, Ints


def _clenshaw_curtis(n_nodes: int) -> tuple[Floats, Floats]:
    """Return nodes on [0, 1], ends included, and their weights."""
    angles = np.linspace(np.pi, 0.0, n_nodes)
    degrees = np.arange(n_nodes)
    integrals = np.zeros(n_nodes)
    integrals[::2] = 1.0 / (1.0 - degrees[::2] ** 2)
    return (1.0 + np.cos(angles)) / 2.0, np.linalg.solve(
        np.cos(np.outer(degrees, angles)), integrals
    )


NODES, WEIGHTS = _clenshaw_curtis(17)
# The gap to the rule on every other node overstates a panel's error by orders of magnitude.
ERROR_WEIGHTS = WEIGHTS.copy()
ERROR_WEIGHTS[::2] -= _clenshaw_curtis(9)[1]
TOLERANCE = 1e-7
_MAX_HALVINGS = 40
_MAX_PANELS = 1000


def log_integrals(log_integrand: Callable[[Ints, Floats], Floats], n_integrals: int) -> Floats:
    """Return the logs of several integrals over the real line.

    `log_integrand(which, x)` gets the integral's index for each panel, and nodes of shape
    (n_panels, n_nodes). It returns that shape, or that with one more axis for integrands that
    share their nodes. The result has shape (n_integrals, length of that axis or 1).

    Panels include their ends, so the highest node of a unimodal integrand always lies in the
    panel of its peak, and halving finds the peak however narrow it is.
    """
    width = 3.0
    starts = np.arange(-12.0, 12.0, width)  # of asinh(x), which reaches |x| = 80,000
    which, left = np.repeat(np.arange(n_integrals), starts.size), np.tile(starts, n_integrals)
    settled = None
    for halvings in range(_MAX_HALVINGS + 1):
        nodes = left[:, None] + width * NODES
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            values = np.atleast_3d(log_integrand(which, np.sinh(nodes)))
            values = values + np.log(width * np.cosh(nodes))[:, :, None]
            top = np.maximum(values.max(axis=1), -1e300)
            scaled = np.exp(values - top[:, None, :])
            areas = top + np.log(np.einsum("j,ijk->ik", WEIGHTS, scaled))
            errors = top + np.log(np.abs(np.einsum("j,ijk->ik", ERROR_WEIGHTS, scaled)))
            if settled is None:
                settled = np.full((n_integrals, areas.shape[1]), -np.inf)
            totals = settled.copy()
            np.logaddexp.at(totals, which, areas)
            # A log of great size carries rounding errors that no halving removes.
            allowed = totals + np.log(TOLERANCE + 1e-10 * np.abs(totals))
        rough = (errors > allowed[which]).any(axis=1)
        if not rough.any() or halvings == _MAX_HALVINGS:
            break
        if rough.sum() > _MAX_PANELS * n_integrals:
            raise ValueError("The tilting varies too fast to integrate. Use a smoother one.")
        np.logaddexp.at(settled, which[~rough], areas[~rough])
        width /= 2.0
        which = np.tile(which[rough], 2)
        left = np.concatenate([left[rough], left[rough] + width])
    return totals
