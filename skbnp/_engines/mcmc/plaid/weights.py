"""The groups' weights: drawing them, moving rows under them, and recording them.

The weights are drawn for the rows' Gibbs step alone, and the other moves forget them. One more
group, with no rows, stands for a group that is new.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._engines.hyper import SMALLEST, Hyper
from skbnp._engines.mcmc.collapsed.clusters import NONE, Clusters, open_cluster
from skbnp._engines.mcmc.collapsed.gibbs import choose_cluster, finish_pass, move_row, start_pass
from skbnp._engines.mcmc.plaid.atoms import (
    GROUP_CONCENTRATION,
    MASS,
    REST,
    Atoms,
    Groups,
    Rising,
    append_atom,
    log_stick_moment,
    pass_atom,
    rewind,
    stick_bases,
)
from skbnp._jit import Floats, Ints, inline, jit
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.variates import log_beta_variate, log_gamma_variate, uniform


@by_reference
class Weights(NamedTuple):
    """Each group's weights, and last a new group's."""

    of_atom: Floats  # (atoms, n_groups + 1)
    tail: Floats  # on the atoms that are not held
    unused: Floats  # on all atoms without rows, the tail included
    tally: Floats  # scratch, (2, n_groups + 1)
    atom_of_slot: Ints


def allocate_weights(n_groups: int, n_atoms: int, n_slots: int) -> Weights:
    """Space for the weights."""
    return Weights(
        of_atom=np.zeros((n_atoms, n_groups + 1)),
        tail=np.zeros(n_groups + 1),
        unused=np.zeros(n_groups + 1),
        tally=np.zeros((2, n_groups + 1)),
        atom_of_slot=np.zeros(n_slots, np.int64),
    )


@inline
def _rows_at(groups: Groups, slot: int, group: int) -> tuple[int, int]:
    """The group's rows on the current atom and on later ones."""
    if group == groups.sizes.size:
        return 0, 0
    return groups.counts[slot, group], groups.waiting[group] - groups.counts[slot, group]


@jit
def _presence(bases: tuple[Rising, Rising, Rising], prior: float, here: int, later: int) -> float:
    """The probability that the group does not skip the atom, given its rows' atoms."""
    if here > 0 or prior == 1.0:
        return 1.0
    present = prior * math.exp(log_stick_moment(bases, 0, later))
    return present / (present + 1.0 - prior)


@jit
def draw_weights(
    weights: Weights, atoms: Atoms, groups: Groups, prior: Hyper, rng: Generator
) -> None:
    """Gibbs steps for the skips up to each group's last atom, for p_j, and then for the weights."""
    tally = weights.tally
    for group in range(weights.tail.size):
        tally[0, group], tally[1, group], weights.tail[group] = prior.a, prior.b, 1.0
    rewind(groups)
    for atom in range(atoms.depth[0] if atoms.hypers[GROUP_CONCENTRATION] < math.inf else 0):
        bases = stick_bases(atoms, atom)
        for group in range(groups.sizes.size):
            here, later = _rows_at(groups, atoms.slot[atom], group)
            if here + later > 0:
                present = uniform(rng) < _presence(bases, groups.presence[group], here, later)
                weights.of_atom[atom, group] = 1.0 if present else 0.0
                tally[0 if present else 1, group] += 1.0
        pass_atom(groups, atoms.slot[atom])
    for group in range(weights.tail.size if prior.learned else 0):
        presence = math.exp(log_beta_variate(tally[0, group], tally[1, group], rng)[0])
        if presence > SMALLEST:
            groups.presence[group] = presence
    rewind(groups)
    for atom in range(atoms.depth[0]):
        _break_sticks(weights, atoms, groups, atom, rng)
        pass_atom(groups, atoms.slot[atom])


@jit
def _break_sticks(
    weights: Weights, atoms: Atoms, groups: Groups, atom: int, rng: Generator
) -> None:
    """Draw every group's weight on the atom, out of its tail."""
    concentration, logs = atoms.hypers[GROUP_CONCENTRATION], atoms.logs
    mass, rest = math.exp(logs[atom, MASS]), math.exp(logs[atom + 1, REST])
    for group in range(weights.tail.size):
        if concentration == math.inf:
            weights.of_atom[atom, group], weights.tail[group] = mass, rest
            continue
        here, later = _rows_at(groups, atoms.slot[atom], group)
        if here + later > 0:
            present = weights.of_atom[atom, group] == 1.0
        else:
            present = uniform(rng) < groups.presence[group]
        a, b = concentration * mass + here, concentration * rest + later
        if not present:
            logit = -math.inf
        elif a + b < 1e-100:  # in the limit, Beta(a, b) is 0 or 1
            takes_all = uniform(rng) < math.exp(logs[atom, MASS] - logs[atom, REST])
            logit = math.inf if takes_all else -math.inf
        else:
            logit = log_gamma_variate(a, rng) - log_gamma_variate(b, rng)
        odds = math.exp(min(logit, 700.0))
        weights.tail[group] /= 1.0 + odds
        weights.of_atom[atom, group] = weights.tail[group] * odds


@jit
def _index_atoms(weights: Weights, atoms: Atoms) -> None:
    for group in range(weights.tail.size):
        weights.unused[group] = weights.tail[group]
    for atom in range(atoms.depth[0]):
        weights.atom_of_slot[atoms.slot[atom]] = atom
        for group in range(weights.tail.size if atoms.slot[atom] == EMPTY else 0):
            weights.unused[group] += weights.of_atom[atom, group]


@jit
def _choose_empty_atom(
    weights: Weights, atoms: Atoms, groups: Groups, group: int, rng: Generator
) -> int:
    """Draw an atom without rows by the group's weights, extending the list as needed."""
    left = uniform(rng) * weights.unused[group]
    for atom in range(atoms.depth[0]):
        if atoms.slot[atom] == EMPTY:
            left -= weights.of_atom[atom, group]
            if left < 0.0:
                return atom
    while True:
        atom, tail = atoms.depth[0], weights.tail[group]
        append_atom(atoms, rng)
        _break_sticks(weights, atoms, groups, atom, rng)  # no row waits here
        if uniform(rng) * tail <= weights.of_atom[atom, group]:
            return atom


@jit
def reassign_rows(
    clusters: Clusters, rows: Rows, weights: Weights, atoms: Atoms, groups: Groups, rng: Generator
) -> None:
    """Gibbs step for each row's atom given the weights."""
    _index_atoms(weights, atoms)
    start_pass(clusters, rng)
    listed, listed_group = clusters.log_terms, NONE  # rows of one group tend to come together
    for row in range(rows.group.size):
        group, old, n_occupied = rows.group[row], clusters.labels[row], clusters.n_occupied[0]
        for position in range(n_occupied if group != listed_group else 0):
            atom = weights.atom_of_slot[clusters.slots[position]]
            listed[position] = weights.of_atom[atom, group]
        listed_group = group
        for position in range(n_occupied):
            clusters.weights[position] = listed[position]
        clusters.weights[n_occupied] = weights.unused[group]
        slot = choose_cluster(clusters, rows, row, rng)
        if slot == old:
            continue
        opened = slot == NONE
        if opened:
            atom = _choose_empty_atom(weights, atoms, groups, group, rng)
            slot = atoms.slot[atom] = open_cluster(clusters)
        closed = move_row(clusters, rows, row, slot, rng)
        if closed:
            atoms.slot[weights.atom_of_slot[old]] = EMPTY
        if opened or closed:
            _index_atoms(weights, atoms)
            listed_group = NONE
    finish_pass(clusters)


@jit
def store_weights(
    slots: Ints, weights: Weights, atoms: Atoms, groups: Groups, draws: Draws, draw: int
) -> None:
    """Record the weights of the occupied `slots`, and after them the mass of all other atoms.

    That last component's presence is that of an atom which no row has reached: p_j.
    """
    _index_atoms(weights, atoms)
    pooled = atoms.hypers[GROUP_CONCENTRATION] == math.inf
    tail, unused = weights.tally[0], weights.tally[1]  # their conditional means
    for group in range(tail.size):
        tail[group], unused[group] = 1.0, 0.0
    rewind(groups)
    for atom in range(atoms.depth[0]):
        slot, position = atoms.slot[atom], 0
        while position < slots.size and slots[position] != slot:
            position += 1
        bases = stick_bases(atoms, atom)
        for group in range(tail.size):
            here, later = _rows_at(groups, slot, group)
            presence = 1.0 if pooled else _presence(bases, groups.presence[group], here, later)
            share = math.exp(atoms.logs[atom, MASS] - atoms.logs[atom, REST])
            if not pooled and here + later > 0:
                share = (bases[0][1] + here) / (bases[2][1] + here + later)
            weight = tail[group] * presence * share
            tail[group] -= weight
            if slot == EMPTY:
                unused[group] += weight
                continue
            draws.weights[draw, group, position] = weight
            draws.sampled_weights[draw, group, position] = weights.of_atom[atom, group]
            if draws.presence.shape[1] > 0:
                draws.presence[draw, group, position] = presence
        pass_atom(groups, slot)
    for group in range(tail.size):
        draws.distributions[draw, group] = group
        draws.weights[draw, group, slots.size] = unused[group] + max(tail[group], 0.0)
        draws.sampled_weights[draw, group, slots.size] = weights.unused[group]
        if draws.presence.shape[1] > 0:
            draws.presence[draw, group, slots.size] = groups.presence[group]
