"""Coordinate ascent on the evidence lower bound: D'Angelo and Denti's Algorithms 1 and 2.

A state holds q(M) and q(S), and every other factor at its best given those. The bound then needs
no expectations: it is the two entropies plus the log evidences of the expected counts.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from skbnp._engines.nested.variational.atoms import Atoms, fit_atoms
from skbnp._engines.nested.variational.empirical_bayes import extrapolate, learn_base, penalty
from skbnp._engines.nested.variational.passes import Data, Summary
from skbnp._engines.nested.variational.tiles import NEGLIGIBLE
from skbnp._engines.nested.variational.weights import Dirichlet, Sticks, Weights
from skbnp._jit import Floats
from skbnp._kernels.base_measure import BaseMeasure

_WHOLE = 0.9  # the mass from which an atom has a row, or a distribution a group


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
    counts = membership.T @ summary.group_counts
    outer = model.over_distributions.fit(membership.sum(axis=0)[None], guesses[0])
    inner = model.over_atoms.fit(counts, guesses[1])
    atoms = fit_atoms(summary.moments, model.base)
    entropy = summary.entropy + entr(membership).sum()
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
    logits += state.distribution_weights.expected_log
    logits -= logits.max(axis=1, keepdims=True)
    membership = np.exp(logits, where=logits > NEGLIGIBLE, out=np.zeros_like(logits))
    return membership / membership.sum(axis=1, keepdims=True)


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
        model = state.model._replace(base=extrapolate(old, new, reach))
        proposal = make_state(model, state.summary, state.membership, state)
        if not proposal.bound > state.bound:
            break
        state = proposal
    return state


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
