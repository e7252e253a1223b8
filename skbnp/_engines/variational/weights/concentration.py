"""A Dirichlet's learned concentration, which has no conjugate update."""

import math

import numpy as np
from scipy.special import digamma, gammaincc, gammaln

from skbnp._engines.hyper import LARGEST, SMALLEST
from skbnp._jit import Floats

_N_NODES = 65  # of the grid, which is narrowed to fit
_NEGLIGIBLE = 28.0  # in logs below the mode: about 1e-12 of its density
_SPANNED = 0.75  # of the nodes, with mass at them, at which the grid is narrow enough


def integrate_concentration(
    counts: Floats, shape: float, rate: float
) -> tuple[Floats, float, float]:
    """Keep the weights conditional on the concentration, and return the fields of `Vectors`.

    The best q(concentration) is then its prior times the evidence of the counts. Its integrals
    are taken in its logarithm by the trapezoid rule, on a grid narrowed until it spans the mass.
    """
    used = counts > 1e-12
    values, totals = counts[used], counts.sum(axis=1)
    ends = np.log([SMALLEST, LARGEST])
    while True:
        logs, spacing = np.linspace(ends[0], ends[1], _N_NODES, retstep=True)
        nodes = np.exp(logs)[:, None]
        whole = nodes * counts.shape[1]
        log_mass = shape * (logs + math.log(rate)) - rate * nodes[:, 0] - math.lgamma(shape)
        log_mass += (gammaln(nodes + values) - gammaln(nodes)).sum(axis=1)
        log_mass += (gammaln(whole) - gammaln(whole + totals)).sum(axis=1)
        first, last = np.flatnonzero(log_mass >= log_mass.max() - _NEGLIGIBLE)[[0, -1]]
        if last - first > _SPANNED * _N_NODES or spacing < 1e-9:
            break
        ends = logs[[max(first - 1, 0), min(last + 1, _N_NODES - 1)]]
    log_mass[[0, -1]] -= math.log(2.0)
    total = np.logaddexp.reduce(log_mass)
    mass = np.exp(log_mass - total)
    kept = gammaincc(shape, rate * SMALLEST) - gammaincc(shape, rate * LARGEST)  # of the prior
    bound = total + math.log(spacing / kept)
    expected_log = np.full(counts.shape, mass @ digamma(nodes[:, 0]))
    expected_log[used] = mass @ digamma(nodes + values)
    expected_log -= (mass @ digamma(whole + totals))[:, None]
    return expected_log, bound, mass @ nodes[:, 0]
