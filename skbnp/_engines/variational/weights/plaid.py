"""The plaid atoms prior, and with a presence of 1 the hierarchical Dirichlet process.

The rows' labels are independent of the global sticks and the hyperparameters, whose factors are in
`plaid_globals.py`. The groups' own sticks and skips are integrated out: see `plaid_cells.py`.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv, expit, gammaln

from skbnp._engines.hyper import SMALLEST
from skbnp._engines.variational.weights.factors import Betas
from skbnp._engines.variational.weights.interface import USED, CellRows, Reader, WeightDraws
from skbnp._engines.variational.weights.ordered import OrderedWeights, largest_first
from skbnp._engines.variational.weights.plaid_globals import (
    Globals,
    Hypers,
    Point,
    climb_globals,
    guess_globals,
)
from skbnp._engines.variational.weights.plaid_order import best_order
from skbnp._jit import Floats, Ints

_STEPS_AFRESH = 30  # of the climb, for weights that are fitted anew
_QUANTILES = (np.arange(64) + 0.5) / 64  # at which a new group's presence rate is averaged
_TINY = 1e-100  # the least shape of a Beta
_INVITATION = 0.5  # the rows' worth of weight with which an empty cell is tried
_SURE = 0.99  # the presence below which a cell is doubtful
_CONTESTED = 0.05  # the rows from which two doubtful cells may be standing in for each other
_MOST_FLATTENING = 0.99  # at 1, Laplace's correction would be infinite


class PlaidPrior(NamedTuple):
    hypers: Hypers
    skips_atoms: bool = False  # whether presence is reported

    def start(self, counts: Floats, rng: Generator) -> "PlaidWeights":
        return _fit(self, counts, None)


def _fit(prior: PlaidPrior, counts: Floats, near: Globals | None) -> "PlaidWeights":
    order = largest_first(counts)
    ordered = counts.take(order, axis=1)
    guess = guess_globals(prior.hypers, ordered, near)
    point = climb_globals(prior.hypers, ordered, guess, _STEPS_AFRESH)
    return PlaidWeights(prior, counts, order, point)


class PlaidWeights(OrderedWeights):
    """Arrays by cell are in the sticks' order, unless the interface names them."""

    def __init__(self, prior: PlaidPrior, counts: Floats, order: Ints, point: Point) -> None:
        self.prior, self.counts, self.order = prior, counts, order
        self.point, self.q, self.cells, self.bound = point, point.q, point.cells, point.bound
        self.judged: Floats | None = None  # each cell's presence, once its rows have been read
        self._set_expected_log(self.cells.own, self.cells.passing)

    def _afresh(self, counts: Floats) -> "PlaidWeights":
        return _fit(self.prior, counts, self.q)

    def _onward(self, counts: Floats, order: Ints) -> "PlaidWeights":
        q = self.q._replace(sticks=Betas(*(each[: order.size] for each in self.q.sticks)))
        point = climb_globals(self.prior.hypers, counts.take(order, axis=1), q, 1)
        return PlaidWeights(self.prior, counts, order, point)

    def _mean_fractions(self) -> Floats:
        return self.q.sticks.mean()

    def proposals(self, rng: Generator) -> Iterator["PlaidWeights"]:
        """Invite rows into the empty cells: several may pay a price that none would pay alone."""
        sizes = self.counts.sum(axis=1, keepdims=True)
        invitation = np.log(_INVITATION / (sizes + self.q.concentration))
        shut = (self.expected_log < invitation - 3) & (self.counts.sum(axis=0) > USED)
        if len(sizes) > 1 and shut.any():
            invited = copy.copy(self)
            invited.expected_log = np.where(shut, invitation, self.expected_log)
            invited.bound = -math.inf
            yield invited

    def review(self, read: Reader) -> "PlaidWeights":
        """Order the atoms, and judge presence from the rows.

        A count cannot tell one sure row from many rows in a neighbour's tail.
        """
        if np.isinf(self.cells.log_presence[:, 1]).all():
            return self
        found = best_order(self.prior.hypers, self.counts, self.order, self.point)
        reviewed = PlaidWeights(self.prior, self.counts, *found)
        reviewed._read_presence(read)
        return reviewed

    def _read_presence(self, read: Reader) -> None:
        doubtful = np.zeros(self.counts.shape, bool)
        self.judged = self._judge(read(self.expected_log, doubtful))
        doubtful[:, self.order] = (self.judged < _SURE) & (self.cells.counts > _CONTESTED)
        if (doubtful.sum(axis=1) > 1).any():
            self.judged = self._judge(read(self.expected_log, doubtful))
        # An empty cell has its odds of presence in its price already.
        has_rows = self.cells.counts > _INVITATION
        self.expected_log[:, self.order] += has_rows * np.log(self.judged.clip(_TINY))

    def _judge(self, rows: CellRows) -> Floats:
        """P(the group keeps the atom), with the cell's weight integrated out, and all else held.

        The weight, in rows, is about Gamma(a, 1) if no row is known to be in the cell. The rows
        multiply its density by Π(1 + o g / g0), where o is a row's odds for the cell at the weight
        g0 that it was read with. That integral is taken by its mean-field bound with Laplace's
        correction, or where the cell is all but empty, to first order.
        """
        cells, (size, variance, loss) = self.cells, (each[:, self.order] for each in rows)
        log_a, (a, b, c) = cells.shapes[:, 0, 0], self._shapes()
        log_read = cells.own + np.log(c + np.maximum(cells.counts + cells.later, 1.0))
        first_order = np.logaddexp(0.0, log_a + np.log(loss.clip(1e-300)) - log_read)
        rising = np.minimum(size, 1) * log_a + gammaln(a + size.clip(1.0)) - gammaln(a + 1)
        laplace = -0.5 * np.log1p(-np.minimum(variance / (a + size.clip(1.0)), _MOST_FLATTENING))
        by_rows = np.maximum(
            np.where(loss > 0, first_order, 0.0), loss - size * log_read + rising + laplace
        )
        passed = gammaln(b + cells.later) - gammaln(b) - gammaln(c + cells.later) + gammaln(c)
        log_p, log_skip = cells.log_presence.T[:, :, None]
        return expit(log_p - log_skip + passed + by_rows)

    def _shapes(self) -> tuple[Floats, Floats, Floats]:
        """a, b and c at the means of q."""
        a, b = _beta_shapes(self.q.concentration, self.q.sticks.mean())
        return a, b, a + b

    def _mean_presence(self) -> Floats:
        """p_j, and last a new group's."""
        prior = self.prior.hypers.presence
        own = self.q.presence.mean() if prior.learned else np.full(len(self.counts), prior.value)
        return np.append(own, prior.value)

    def _cell_presence(self, rates: Floats) -> Floats:
        """With a last row for a new group, given p_j, whose own last axis is the groups."""
        presence = np.ones((*rates.shape, self.order.size))
        presence[..., :-1, :] = 1.0 if self.judged is None else self.judged
        presence[..., -1, :] = rates[..., -1:]
        return presence

    def _padded(self) -> tuple[Floats, Floats]:
        """m and t, and last a new group's."""
        pad = (0, 1), (0, 0)
        return np.pad(self.cells.counts, pad), np.pad(self.cells.later, pad)

    def mean(self) -> Floats:
        (here, later), (a, _, c) = self._padded(), self._shapes()
        fractions = (a + here) / (c + here + later)
        mean = self._break(self._cell_presence(self._mean_presence()) * fractions)
        if (prior := self.prior.hypers.presence).learned:  # a new group's skips share one p_j
            rates = betaincinv(prior.a, prior.b, _QUANTILES)
            mean[-1] = self._break(rates[:, None] * fractions[-1]).mean(axis=0)
        return mean

    def presence(self) -> Floats | None:
        return self._by_atom(self._mean_presence())

    def _by_atom(self, rates: Floats) -> Floats | None:
        """The presence of every atom. That of one without rows is p_j."""
        if not self.prior.skips_atoms:
            return None
        presence = np.repeat(rates[..., None], self.counts.shape[1] + 1, axis=-1)
        used = self.cells.counts.sum(axis=0) > USED
        presence[..., self.order[used]] = self._cell_presence(rates)[..., used]
        return presence

    def draw(self, n_draws: int, rng: Generator) -> WeightDraws:
        q, hypers, (here, later) = self.q, self.prior.hypers, self._padded()
        concentration = np.full((n_draws, 1, 1), q.concentration)
        if hypers.group_concentration.learned:
            concentration *= rng.gamma(q.shape, 1 / q.shape, concentration.shape)
        rates = np.tile(self._mean_presence(), (n_draws, 1))
        if hypers.presence.learned:
            kept, skipped = map(np.append, q.presence, hypers.presence[2:])
            rates = rng.beta(kept, skipped, rates.shape).clip(SMALLEST)
        a, b = _beta_shapes(concentration, rng.beta(*q.sticks, (n_draws, 1, self.order.size)))
        fractions = rng.beta(a + here, b + later)
        fractions *= rng.random(fractions.shape) < self._cell_presence(rates)
        own = np.tile(np.arange(len(here)), (n_draws, 1))
        return WeightDraws(own, self.mean()[None], self._break(fractions), self._by_atom(rates))


def _beta_shapes(concentration: Floats | float, sticks: Floats) -> tuple[Floats, Floats]:
    """α0 times each atom's global weight, and times the weight that is left after it."""
    left = concentration * np.cumprod(1 - sticks, axis=-1)
    before = np.concatenate([concentration + 0 * left[..., :1], left[..., :-1]], axis=-1)
    return np.maximum(before * sticks, _TINY), np.maximum(left, _TINY)
