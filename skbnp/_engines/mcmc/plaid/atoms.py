"""The global sticks, and the probability of the rows' atoms with the group weights integrated out.

Atom k takes the share p v_k of the mass R_k that is left, where v_k ~ Beta(1, γ) and p is the
fraction (1 except in the fractional process). Group j skips it with probability 1 - p_j, or else
takes a Beta(α β_k, α R_{k+1}) share of its own rest. An infinite α pools the rows on the global
weights. Only the atoms up to the last occupied one are held; the others are as the prior has them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.collapsed.clusters import NONE
from skbnp._jit import Floats, Ints, OutOfRoom, inline, jit
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_add, log_rising, rising_base
from skbnp._numerics.variates import log_uniform

GROUP_CONCENTRATION, GLOBAL_CONCENTRATION, FRACTION = 0, 1, 2
MASS, REST, SPARE, TERM = 0, 1, 2, 3

Rising = tuple[float, float, float]


@by_reference
class Prior(NamedTuple):
    """α, γ, p_j and p."""

    group_concentration: Hyper
    global_concentration: Hyper
    presence: Hyper = Hyper(1.0)
    fraction: Hyper = Hyper(1.0)


@by_reference
class Atoms(NamedTuple):
    """A list of atoms, and the hyperparameters under which their terms were computed."""

    depth: Ints  # (1,)
    slot: Ints  # each atom's cluster, or EMPTY
    logs: (
        Floats  # by atom: β_k, R_k, 1 - v_k, and its term of the joint density; R goes one further
    )
    hypers: Floats  # α, γ and p


@by_reference
class Groups(NamedTuple):
    """What the atoms' terms need to know of the groups."""

    counts: Ints  # rows by slot and group: the clusters' own array
    sizes: Ints  # (n_groups,)
    presence: Floats  # p_j, and last that of a new group
    waiting: Ints  # each group's rows on the current atom and later ones
    work: Ints  # (n_groups,)


def allocate_atoms(room: int) -> Atoms:
    """Space for `room` atoms."""
    return Atoms(
        np.zeros(1, np.int64), np.zeros(room, np.int64), np.zeros((room + 1, 4)), np.ones(3)
    )


@jit
def set_stick(atoms: Atoms, atom: int, log_stick: float, log_spare: float) -> None:
    """Give the atom the stick v from log v and log(1 - v), and set the rest after it."""
    logs, fraction = atoms.logs, atoms.hypers[FRACTION]
    logs[atom, SPARE] = log_spare
    logs[atom, MASS] = logs[atom, REST] + math.log(fraction) + log_stick
    if fraction < 1.0:
        log_spare = log_add(math.log1p(-fraction), math.log(fraction) + log_spare)
    logs[atom + 1, REST] = logs[atom, REST] + log_spare


@jit
def set_spare(atoms: Atoms, atom: int, log_spare: float) -> None:
    """`set_stick` from log(1 - v) alone."""
    log_spare = min(log_spare, -1e-300)
    set_stick(atoms, atom, math.log(-math.expm1(log_spare)), log_spare)


@inline
def log_stick(atoms: Atoms, atom: int) -> float:
    """log v."""
    return atoms.logs[atom, MASS] - atoms.logs[atom, REST] - math.log(atoms.hypers[FRACTION])


@jit
def fit_sticks(atoms: Atoms, first: int, stop: int) -> bool:
    """Recompute the sticks of a range from its masses. Return False if one would exceed 1."""
    logs = atoms.logs
    for atom in range(stop - 1, first - 1, -1):
        if atom > first:  # summed from the far end, so that a tiny rest keeps its digits
            logs[atom, REST] = log_add(logs[atom, MASS], logs[atom + 1, REST])
        if atoms.hypers[FRACTION] == 1.0:
            logs[atom, SPARE] = logs[atom + 1, REST] - logs[atom, REST]
        elif log_stick(atoms, atom) < 0.0:
            logs[atom, SPARE] = math.log(-math.expm1(log_stick(atoms, atom)))
        else:
            return False
    return True


@jit
def append_atom(atoms: Atoms, rng: Generator) -> None:
    """Draw the next atom from the prior. Its term is not computed."""
    atom = atoms.depth[0]
    if atom == atoms.slot.size:
        raise OutOfRoom("atoms")
    atoms.depth[0] += 1
    atoms.slot[atom] = EMPTY
    set_spare(atoms, atom, log_uniform(rng) / atoms.hypers[GLOBAL_CONCENTRATION])


@jit
def trim(atoms: Atoms) -> None:
    """Forget the atoms after the last occupied one."""
    while atoms.slot[atoms.depth[0] - 1] == EMPTY:
        atoms.depth[0] -= 1


@jit
def atom_of(atoms: Atoms, slot: int) -> int:
    """Where the cluster lies."""
    for atom in range(atoms.depth[0]):
        if atoms.slot[atom] == slot:
            return atom
    return NONE


@jit
def copy_atoms(source: Atoms, target: Atoms, first: int, stop: int) -> None:
    """Copy a range with the rest after it, and the depth and hyperparameters."""
    target.depth[0] = source.depth[0]
    for index in range(3):
        target.hypers[index] = source.hypers[index]
    for atom in range(first, stop):
        target.slot[atom] = source.slot[atom]
        for column in range(4):
            target.logs[atom, column] = source.logs[atom, column]
    target.logs[stop, REST] = source.logs[stop, REST]


@jit
def rewind(groups: Groups) -> None:
    """Start a pass over the atoms: all rows are waiting."""
    for group in range(groups.sizes.size):
        groups.waiting[group] = groups.sizes[group]


@jit
def pass_atom(groups: Groups, slot: int) -> None:
    """Go on to the next atom."""
    if slot != EMPTY:
        for group in range(groups.sizes.size):
            groups.waiting[group] -= groups.counts[slot, group]


@jit
def stick_bases(atoms: Atoms, atom: int) -> tuple[Rising, Rising, Rising]:
    """α β_k, α R_{k+1} and their sum: the parameters of a group's stick."""
    log_scale, logs = math.log(atoms.hypers[GROUP_CONCENTRATION]), atoms.logs
    return (
        rising_base(log_scale + logs[atom, MASS]),
        rising_base(log_scale + logs[atom + 1, REST]),
        rising_base(log_scale + logs[atom, REST]),
    )


@inline
def log_stick_moment(bases: tuple[Rising, Rising, Rising], here: int, later: int) -> float:
    """log E[u^here (1 - u)^later] for a group's stick u."""
    return (
        log_rising(bases[0], here)
        + log_rising(bases[1], later)
        - log_rising(bases[2], here + later)
    )


@jit
def log_mass_prior(atoms: Atoms, atom: int) -> float:
    """The log prior density of the atom's mass, given the earlier ones."""
    logs, concentration = atoms.logs, atoms.hypers[GLOBAL_CONCENTRATION]
    log_constant = math.log(concentration / atoms.hypers[FRACTION])
    return log_constant + (concentration - 1.0) * logs[atom, SPARE] - logs[atom, REST]


@jit
def compute_terms(atoms: Atoms, groups: Groups, first: int, stop: int) -> float:
    """Set and sum a range's terms of the log joint density of the masses and the rows' atoms.

    `groups.waiting` must stand at the atom `first`. Factors that no move changes are left out.
    """
    logs, later = atoms.logs, groups.work
    for group in range(later.size):
        later[group] = groups.waiting[group]
    total = 0.0
    for atom in range(first, stop):
        counts = groups.counts[atoms.slot[atom]]
        term = log_mass_prior(atoms, atom)
        if atoms.hypers[GROUP_CONCENTRATION] == math.inf:
            later[0] -= counts[0]
            term += counts[0] * (logs[atom, MASS] - logs[atom, REST])
            term += later[0] * (logs[atom + 1, REST] - logs[atom, REST])
        else:
            term += _log_groups_term(stick_bases(atoms, atom), counts, later, groups.presence)
        logs[atom, TERM] = term
        total += term
    return total


@inline
def _log_groups_term(
    bases: tuple[Rising, Rising, Rising], counts: Ints, later: Ints, presence: Floats
) -> float:
    """Σ_j log(p_j E[u^m (1 - u)^t] + (1 - p_j) 1{m = 0}). It takes the atom's rows off `later`."""
    total, product = 0.0, 1.0
    for group in range(counts.size):
        if later[group] == 0:
            continue
        later[group] -= counts[group]
        moment = log_stick_moment(bases, counts[group], later[group])
        if counts[group] > 0 or presence[group] == 1.0:
            total += moment
            product *= presence[group]
        else:
            product *= 1.0 - presence[group] + presence[group] * math.exp(moment)
        if product < 1e-200:
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@jit
def log_term_ratio(proposal: Atoms, atoms: Atoms, groups: Groups, first: int, n_kept: int) -> float:
    """The proposal's log density less the current one, where the last `n_kept` atoms agree."""
    ratio = compute_terms(proposal, groups, first, proposal.depth[0] - n_kept)
    for atom in range(first, atoms.depth[0] - n_kept):
        ratio -= atoms.logs[atom, TERM]
    return ratio


@jit
def information(atoms: Atoms, groups: Groups, counts: Ints) -> float:
    """Roughly how many independent draws from the global weights these rows are worth.

    It only sets the width of proposals, and does not depend on the sticks.
    """
    total = 0.0
    for group in range(counts.size):
        if counts[group] > 0:
            tables = 1.0 + atoms.hypers[GROUP_CONCENTRATION] * counts[group] / groups.sizes[group]
            total += min(float(counts[group]), tables)
    return total
