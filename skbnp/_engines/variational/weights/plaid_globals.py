"""q of what the plaid prior's groups have in common, and Newton's method on its bound.

The family is a Beta for each global stick v_k and each group's p_j, and a Gamma for each of the two
concentrations, all independent. `plaid_cells.py` has the terms that hold the counts.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, gammaln, zeta

from skbnp._engines.hyper import LARGEST, SMALLEST, Hyper
from skbnp._engines.variational.weights.factors import Betas, fit_concentration, gamma_divergence
from skbnp._engines.variational.weights.ordered import later_counts
from skbnp._engines.variational.weights.plaid_cells import Cells, sum_cells
from skbnp._jit import Floats

_LONGEST_STEP = 1.5  # in a logit or a logarithm
_SETTLED = 0.01  # the gain, in nats, after which no further step is tried
_SHORTER = (1.0, 0.3)  # the lengths at which a step is tried
_LEAST_CURVATURE = 0.25  # keeps Newton's matrix positive, and so its step uphill


class Hypers(NamedTuple):
    group_concentration: Hyper
    global_concentration: Hyper
    presence: Hyper = Hyper(1.0)


class Globals(NamedTuple):
    """The factors of fixed hyperparameters are carried along, and not read."""

    sticks: Betas
    concentration: float  # the mean of α0
    shape: float  # and the shape of its Gamma
    presence: Betas


class Point(NamedTuple):
    """A q, with the best q(γ) given the rest."""

    q: Globals
    cells: Cells
    global_concentration: float
    bound: float


def guess_globals(hypers: Hypers, counts: Floats, near: Globals | None) -> Globals:
    """Each stick is about the mean share that the groups give it, as if none skipped it."""
    concentration = hypers.group_concentration.value if near is None else near.concentration
    reaching = counts + later_counts(counts)
    mass = concentration * (reaching / reaching[:, :1].clip(1.0)).mean(axis=0)
    worth = (1 + mass) / (1 + mass + reaching)  # a group's rows tell less than as many groups
    taken, left = 1 + (worth * counts).sum(axis=0), (worth * (reaching - counts)).sum(axis=0)
    sticks = Betas(taken, hypers.global_concentration.value + left)
    if near is not None:
        return near._replace(sticks=sticks)
    presence = Betas(*(np.full(len(counts), each) for each in hypers.presence[2:]))
    return Globals(sticks, concentration, hypers.group_concentration.a + taken.sum(), presence)


def climb_globals(hypers: Hypers, counts: Floats, q: Globals, n_steps: int) -> Point:
    """Take up to `n_steps`, each only if it raises the bound. The counts are in order."""
    later = later_counts(counts)
    point = _evaluate(hypers, counts, later, q)
    for _ in range(n_steps):
        before, target = point.bound, _newton_target(hypers, point)
        for length in _SHORTER:
            tried = _evaluate(hypers, counts, later, _towards(point.q, target, length))
            if tried.bound > before - _SETTLED:  # a shorter step would gain next to nothing
                break
        if tried.bound > before:
            point = tried
        if point.bound < before + _SETTLED:
            break
    return point


def _evaluate(hypers: Hypers, counts: Floats, later: Floats, q: Globals) -> Point:
    (log_taken, log_left), (taken, left) = q.sticks.logs(), q.sticks
    bound, global_concentration = fit_concentration(hypers.global_concentration, log_left)
    bound -= q.sticks.divergence().sum()
    log_mean = mean_log = math.log(q.concentration)
    if hypers.group_concentration.learned:
        mean_log += digamma(q.shape) - math.log(q.shape)
        bound -= gamma_divergence(q.shape, q.concentration, hypers.group_concentration)
    log_presence = np.empty((len(counts), 2))
    if (prior := hypers.presence).learned:
        log_presence[:, 0], log_presence[:, 1] = q.presence.logs()
        bound -= q.presence.divergence(prior.a, prior.b).sum()
    else:
        log_skip = math.log1p(-prior.value) if prior.value < 1 else -math.inf
        log_presence[:] = math.log(prior.value), log_skip

    shapes = np.empty((taken.size, 3, 4))
    before = mean_log + _sum_before(log_left)
    shapes[:, 0, 0], shapes[:, 1, 0] = before + log_taken, before + log_left
    shapes[:, 2, 0] = log_mean + _sum_before(-np.log1p(taken / left))
    values = shapes[:, :, 1] = np.exp(shapes[:, :, 0])
    shapes[:, :, 2], shapes[:, :, 3] = gammaln(values + 1), digamma(values + 1)
    outputs = counts.shape, counts.shape, values.shape, values.shape, log_presence.shape
    cells = Cells(counts, later, shapes, log_presence, *map(np.zeros, outputs))
    return Point(q, cells, float(global_concentration), float(bound + sum_cells(cells)))


def _sum_before(values: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(values[:-1])])


def _newton_target(hypers: Hypers, point: Point) -> Globals:
    """A Newton step for the means. Widths and q(p) take the updates that the tangents suggest.

    Those updates would serve the means too, but they take hundreds of steps on large groups.
    """
    q, prior, tables = point.q, hypers.group_concentration, point.cells.tables
    (taken, left), total = q.sticks, q.sticks.taken + q.sticks.left
    share, rest, by_mass = taken / total, left / total, tables[:, 0] + tables[:, 1]
    # The tangent of the bound, for one stick, is  A log v + B log(1 - v) - C (1 - v).
    pull_up = 1 + tables[:, 0].clip(0.0)
    pull_down = point.global_concentration + (tables[:, 1] + later_counts(by_mass)).clip(0.0)
    linear = later_counts(tables[:, 2]) / rest
    spread, bend_up, bend_down = total * share * rest, zeta(2, taken), zeta(2, left)
    slope = spread * ((pull_up - taken) * bend_up - (pull_down - left) * bend_down + linear / total)
    slope = np.append(slope, prior.a - prior.b * q.concentration + (by_mass - tables[:, 2]).sum())

    diagonal = spread * (spread * (bend_up + bend_down) - 1)  # from the sticks' entropy
    diagonal = diagonal.clip(_LEAST_CURVATURE) + (1 + point.global_concentration) * share * rest
    matrix = _curvature(point.cells.curvature, share, rest)
    matrix += np.diag(np.append(diagonal, prior.b * q.concentration + 1))
    free, step = taken.size + prior.learned, np.zeros(slope.size)
    step[:free] = np.linalg.solve(matrix[:free, :free], slope[:free])
    step = step.clip(-_LONGEST_STEP, _LONGEST_STEP)

    total = pull_up * rest / share + pull_down * share / rest  # best, given the mean
    odds = np.log(taken / left) + step[:-1]
    skips = point.cells.skips
    return Globals(
        Betas((total * expit(odds)).clip(SMALLEST), (total * expit(-odds)).clip(SMALLEST)),
        min(max(q.concentration * math.exp(step[-1]), SMALLEST), LARGEST),
        prior.a + max(by_mass.sum(), 0.0),
        Betas(hypers.presence.a + skips[:, 0], hypers.presence.b + skips[:, 1]),
    )


def _curvature(by_shape: Floats, share: Floats, rest: Floats) -> Floats:
    """Minus the cells' Hessian in the sticks' logits and log α0, made positive semidefinite.

    An atom's cells depend on those only through its own logit, and its log c.
    """
    of_a, of_b, of_c = by_shape.clip(0.0).T
    own, cross = of_a * rest**2 + of_b * share**2, of_a * rest - of_b * share
    of_mass = np.maximum(of_a + of_b - of_c, cross**2 / (own + 1e-12))
    size = share.size
    to_mass = np.column_stack([-share * np.tri(size, k=-1), np.ones(size)])
    matrix = to_mass.T @ (of_mass[:, None] * to_mass)
    matrix[:size] += cross[:, None] * to_mass
    matrix[:, :size] += to_mass.T * cross
    return matrix + np.diag(np.append(own, 0.0))


def _towards(q: Globals, target: Globals, length: float) -> Globals:
    if length == 1.0:
        return target

    def between(old: Floats | float, new: Floats | float) -> Floats:
        return np.asarray(old ** (1 - length) * new**length)

    return Globals(
        Betas(*map(between, q.sticks, target.sticks)),
        float(between(q.concentration, target.concentration)),
        float(between(q.shape, target.shape)),
        Betas(*map(between, q.presence, target.presence)),
    )
