"""Coordinate ascent on the evidence lower bound: D'Angelo and Denti's Algorithms 1 and 2.

A state holds q(M) and q(S), and every other factor at its best given those. The bound then needs
no expectations: it is the two entropies plus the log evidences of the expected counts.
"""

import math
from typing import NamedTuple

import numpy as np

from skbnp._engines.variational.atoms import Atoms, fit_atoms
from skbnp._engines.variational.empirical_bayes import extrapolate, learn_base, penalty
from skbnp._engines.variational.passes import Data, Summary
from skbnp._engines.variational.tiles import NEGLIGIBLE
from skbnp._engines.variational.weights import Dirichlet, Sticks, Weights
from skbnp._jit import Floats, compiled
from skbnp._kernels.gaussian.base_measure import BaseMeasure

_WHOLE = 0.9  # the mass from which an atom has a row, or a distribution a group
_BASE_UPDATES = 5


class Model(NamedTuple):
    over_distributions: Sticks | Dirichlet
    over_atoms: Sticks | Dirichlet
    base: BaseMeasure


class State(NamedTuple):
    model: Model
    summary: Summary  # q(M)
    membership: Floats  # q(S): (groups, distributions)
    counts: Floats  # expected rows: (distributions, atoms)
    distribution_weights: Weights  # q(π), with one row
    atom_weights: Weights  # q(ω)
    atoms: Atoms
    bound: float


def make_state(
    model: Model, summary: Summary, membership: Floats, near: State | None = None
) -> State:
    """Fit the global factors to the local ones. A state `near` only speeds up the search."""
    guesses = (model.over_distributions.concentration.value, model.over_atoms.concentration.value)
    if near is not None:
        guesses = (near.distribution_weights.concentration, near.atom_weights.concentration)
    sizes = np.zeros((1, membership.shape[1]))
    counts = np.zeros((sizes.size, summary.group_counts.shape[1]))
    entropy = summary.entropy + _tally(membership, summary.group_counts, sizes, counts)
    outer = model.over_distributions.fit(sizes, guesses[0])
    inner = model.over_atoms.fit(counts, guesses[1])
    atoms = fit_atoms(summary.moments, model.base)
    bound = entropy + outer.bound + inner.bound + atoms.log_evidence.sum() + penalty(model.base)
    return State(model, summary, membership, counts, outer, inner, atoms, float(bound))


def revise(state: State, summary: Summary | None = None, membership: Floats | None = None) -> State:
    """The state with another q(M) or q(S)."""
    summary = state.summary if summary is None else summary
    membership = state.membership if membership is None else membership
    return make_state(state.model, summary, membership, state)


def iterate(state: State, data: Data) -> State:
    """Update every factor once. The bound cannot fall."""
    membership = update_membership(state)
    log_weights = membership @ state.atom_weights.expected_log
    summary = data.summarise(state.atoms.densities, log_weights)
    return make_state(update_base(state), summary, membership, state)


def update_membership(state: State) -> Floats:
    """Step 1 of Algorithm 1."""
    logits = state.summary.group_counts @ state.atom_weights.expected_log.T
    _softmax(logits, state.distribution_weights.expected_log[0])
    return logits


@compiled
def _softmax(logits: Floats, offsets: Floats) -> None:
    for row in logits:
        highest, total = -math.inf, 0.0
        for column in range(row.size):
            row[column] += offsets[column]
            highest = max(highest, row[column])
        for column in range(row.size):
            gap = row[column] - highest
            row[column] = math.exp(gap) if gap > NEGLIGIBLE else 0.0
            total += row[column]
        for column in range(row.size):
            row[column] /= total


@compiled
def _tally(membership: Floats, group_counts: Floats, sizes: Floats, counts: Floats) -> float:
    """Add up the groups, and their rows by atom, in each distribution. Return q(S)'s entropy."""
    entropy = 0.0
    for group in range(len(membership)):
        for distribution, share in enumerate(membership[group]):
            if share > 0.0:
                entropy -= share * math.log(share)
                sizes[0, distribution] += share
                for atom in range(counts.shape[1]):
                    counts[distribution, atom] += share * group_counts[group, atom]
    return entropy


def update_base(state: State) -> Model:
    base = learn_base(state.model.base, state.summary.moments, state.atoms)
    return state.model._replace(base=base)


def hasten_base(state: State) -> State:
    """Stretch an update of the base measure for as long as the bound rises.

    When ν is large beside the clusters' sizes, the plain update takes thousands of iterations.
    """
    old = state.model.base
    if not (old.learn_scale or old.learn_degrees_of_freedom):
        return state
    new = update_base(state).base
    for reach in 3.0 ** np.arange(1, 8):
        proposal = _rebase(state, extrapolate(old, new, reach))
        if not proposal.bound > state.bound:
            break
        state = proposal
    return state


def settle_base(state: State) -> State:
    """Fit the base measure to atoms that are new. Their summary may lack an entropy."""
    summary = state.summary
    state = revise(state, summary._replace(entropy=0.0))
    for _ in range(_BASE_UPDATES):
        state = hasten_base(state)
        state = _rebase(state, update_base(state).base)
    return revise(state, summary)


def _rebase(state: State, base: BaseMeasure) -> State:
    atoms = fit_atoms(state.summary.moments, base)
    gain = (atoms.log_evidence - state.atoms.log_evidence).sum()
    bound = state.bound + gain + penalty(base) - penalty(state.model.base)
    return state._replace(model=state.model._replace(base=base), atoms=atoms, bound=float(bound))


def arrange(state: State, data: Data) -> Data:
    """The same data, in the order in which passes near this state are fastest."""
    log_weights = state.membership @ state.atom_weights.expected_log
    return data.arrange(state.atoms.densities, log_weights, state.membership.argmax(axis=1))


def merit(state: State) -> float:
    """The bound of q mixed over its relabellings, by which fits of different sizes are compared.

    A symmetric Dirichlet gives K clusters in L places L! / (L - K)! equal modes, and q covers one.
    The plain bound would so charge each cluster about log L too much.
    """
    total = state.bound
    for prior, sizes in [
        (state.model.over_atoms, state.summary.moments.size),
        (state.model.over_distributions, state.membership.sum(axis=0)),
    ]:
        if isinstance(prior, Dirichlet):
            total += math.lgamma(sizes.size + 1) - math.lgamma((sizes < _WHOLE).sum() + 1)
    return total
