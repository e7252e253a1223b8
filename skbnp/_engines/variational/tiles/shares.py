"""From a tile's logits to its responsibilities: a softmax, with the negligible terms left out."""

import math

import numpy as np
from numba import uint64

from skbnp._engines.variational.tiles.layout import TILE
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._jit import inline
from skbnp._numerics.lanes import (
    WIDTH,
    exp,
    keep_above,
    largest,
    load,
    maximum,
    spread,
    store,
    total,
)

FAR = 6.0  # in logs beyond negligible: more than an atom comes closer in a few iterations
_ROWS_A_LOG = 16  # one logarithm serves this many normalisers, whose product is still finite


@inline
def drop_negligible(n_active: int, negligible: float, near: np.ndarray, scratch: Scratch) -> int:
    """Keep active the options that matter to some row, and count them. Note which are `near`."""
    logits, best, n_left = scratch.logits, scratch.best_logit, 0
    for option in scratch.active[:n_active]:
        closest = spread(-np.inf)
        for at in range(0, TILE, WIDTH):
            closest = maximum(load(logits, option, at) - load(best, 0, at), closest)
        lag = largest(closest)
        scratch.active[n_left], near[option] = option, lag > negligible - FAR
        n_left += lag > negligible
    return n_left


@inline
def normalise(n_rows: int, n_active: int, negligible: float, scratch: Scratch) -> float:
    """Write `shares`, which are zero in the padding, and return their entropy.

    With lag = logit - best, a row's entropy is log(normaliser) - Σ share x lag.
    """
    shares, limit, entropy = scratch.shares, spread(negligible), 0.0
    for at in range(0, TILE, WIDTH):
        best, normaliser, weighted_lags = load(scratch.best_logit, 0, at), spread(0.0), spread(0.0)
        for option in scratch.active[:n_active]:
            lag = maximum(load(scratch.logits, option, at) - best, limit)
            odds = keep_above(exp(lag), lag, limit)
            store(shares, option, at, odds)
            normaliser, weighted_lags = normaliser + odds, weighted_lags + odds * lag
        store(scratch.normaliser, 0, at, normaliser)
        row_number = load(scratch.row_number, 0, at)
        factor = keep_above(spread(1.0) / normaliser, spread(n_rows), row_number)
        for option in scratch.active[:n_active]:
            store(shares, option, at, load(shares, option, at) * factor)
        entropy -= total(weighted_lags * factor)
    for start in range(0, n_rows, _ROWS_A_LOG):
        product = 1.0
        for row in range(start, min(start + _ROWS_A_LOG, n_rows)):
            product *= scratch.normaliser[0, uint64(row)]
        entropy += math.log(product)
    return entropy
