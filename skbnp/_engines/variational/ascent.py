"""Coordinate ascent on the evidence lower bound.

A state holds q(M), the rows' responsibilities, and the atoms and the weights at their best given
it. The bound then needs no expectations: it is q(M)'s entropy plus the log evidences of the
expected statistics.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbnp._engines.variational.atoms import Atoms, fit_atoms
from skbnp._engines.variational.empirical_bayes import extrapolate, learn_base, penalty
from skbnp._engines.variational.passes import Data, Summary
from skbnp._engines.variational.shifts import learn_shifts, shift_terms
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.weights.interface import USED, Weights
from skbnp._jit import Floats, Ints
from skbnp._kernels import expected
from skbnp._kernels.product import KernelPrior

_EMPTY = 1e-8  # an atom with less mass gets no rows, until a split puts some there
_BASE_UPDATES = 5  # of a base measure that meets new atoms; later iterations finish the work
_REACHES = 3.0 ** np.arange(1, 8)  # in plain updates, of which thousands may be needed
_PERIOD = 8  # iterations, after which the base measure is hastened and tiles look at all atoms
_STEADY = 0.2  # an atom whose size changes by a larger share is still jumping, and gets no momentum


class State(NamedTuple):
    base: KernelPrior
    summary: Summary  # q(M)
    weights: Weights
    atoms: Atoms
    bound: float

    @property
    def merit(self) -> float:
        """The bound of q mixed over its relabellings, by which fits of any size are compared."""
        return self.bound + self.weights.relabellings

    @property
    def sizes(self) -> Floats:
        return self.summary.moments.size

    @property
    def log_weights(self) -> Floats:
        """As a pass takes them."""
        return without_empty(self.weights.expected_log, self.sizes)

    def used_atoms(self) -> Ints:
        return np.flatnonzero(self.sizes > USED)


def without_empty(log_weights: Floats, sizes: Floats) -> Floats:
    return np.where(sizes > _EMPTY, log_weights, -np.inf)


def make_state(base: KernelPrior, summary: Summary, weights: Weights) -> State:
    """Fit the atoms to q(M). The weights must be fitted to its counts."""
    atoms = fit_atoms(summary.moments, base)
    bound = summary.entropy + weights.bound + atoms.log_evidence.sum()
    bound += penalty(base.gaussian) + expected.offset(base, summary.census)
    bound += shift_terms(base.shifts)
    return State(base, summary, weights, atoms, float(bound))


def with_summary(state: State, summary: Summary) -> State:
    """The state after a change to the list of atoms."""
    return make_state(state.base, summary, state.weights.refit(summary.group_counts))


def with_weights(state: State, weights: Weights) -> State:
    """The state with other weights for the same counts."""
    return state._replace(weights=weights, bound=state.bound + weights.bound - state.weights.bound)


def iterate(state: State, data: Data) -> State:
    """Update every factor once. The bound cannot fall."""
    return advance(state, data.summarise(state.atoms.densities, state.log_weights))


def advance(state: State, summary: Summary) -> State:
    """Update every other factor, given a new q(M) over the same atoms."""
    base, pairs, atoms = update_base(state), summary.moments.pairs, state.atoms
    if pairs.size:
        base = base._replace(
            shifts=learn_shifts(base, pairs, atoms.densities, atoms.mean_precision)
        )
    return make_state(base, summary, state.weights.update(summary.group_counts))


def climb(state: State, data: Data, tolerance: float) -> Iterator[State]:
    """Ever higher states, until a plain iteration gains no more than the tolerance.

    Overlapping atoms creep in one direction for hundreds of iterations, so the passes get
    Nesterov's momentum. Any densities and weights give a q(M) with a true bound. Where that has
    stopped rising, the momentum starts again from nothing.
    """
    previous, streak = state, 0
    for count in itertools.count():
        before = state
        if count % _PERIOD == 0:
            data = data.forgetful(state.sizes.size)
        if count % _PERIOD == 2:
            state = hasten_base(state)
        if streak < 2:
            new = iterate(state, data)
        else:
            new = advance(state, data.summarise(*_overshoot(previous, state, streak)))
        if new.bound >= state.bound:
            previous, state = state, new
        yield state
        if state.bound - before.bound > tolerance:
            streak += 1
        elif streak < 2:
            return
        else:
            streak = 0


def _overshoot(previous: State, state: State, streak: int) -> tuple[Densities, Floats]:
    steady = abs(state.sizes - previous.sizes) < _STEADY * state.sizes
    reach = steady * streak / (streak + 2)
    fields = zip(previous.atoms.densities, state.atoms.densities, strict=True)
    densities = Densities(*(now + ((now - then).T * reach).T for then, now in fields if len(now)))
    change = (state.weights.expected_log - previous.weights.expected_log).clip(-1.0, 1.0)
    return densities, state.log_weights + reach * change


def update_base(state: State) -> KernelPrior:
    """A plain update of the Gaussian block's prior."""
    learned = learn_base(state.base.gaussian, state.summary.moments, state.atoms)
    return state.base._replace(gaussian=learned)


def hasten_base(state: State) -> State:
    """Tune the other families' priors, and stretch an update of the Gaussian's while that gains.

    When ν is large beside the clusters' sizes, the plain update takes thousands of iterations.
    """
    if state.base.layout.is_mixed:
        moments, census = state.summary.moments, state.summary.census
        tuned = expected.learn(state.base, moments.tallies[state.sizes > _EMPTY], census)
        state = make_state(tuned, state.summary, state.weights)
    old = state.base.gaussian
    if not (old.learn_scale or old.learn_degrees_of_freedom):
        return state
    new = update_base(state).gaussian
    for reach in _REACHES:
        base = state.base._replace(gaussian=extrapolate(old, new, reach))
        proposal = make_state(base, state.summary, state.weights)
        if not proposal.bound > state.bound:
            break
        state = proposal
    return state


def settle_base(state: State) -> State:
    """Fit the base measure to atoms that are new. Their summary may lack an entropy."""
    summary = state.summary
    state = make_state(state.base, summary._replace(entropy=0.0), state.weights)
    for _ in range(_BASE_UPDATES):
        state = hasten_base(state)
        state = make_state(update_base(state), state.summary, state.weights)
    return make_state(state.base, summary, state.weights)
