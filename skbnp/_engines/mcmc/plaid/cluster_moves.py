"""Metropolis moves of many rows at once, with the groups' weights and skips integrated out.

A split divides the atom's mass too, and puts the new atom at a random place in the list; a merge
undoes that. Each needs the current terms to be up to date, and leaves them so.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.chips import commit_chip, propose_chip
from skbnp._engines.mcmc.collapsed.clusters import (
    BOTH,
    LEFT,
    NONE,
    RIGHT,
    Clusters,
    open_cluster,
)
from skbnp._engines.mcmc.collapsed.gibbs import move_row
from skbnp._engines.mcmc.collapsed.singletons import propose_singleton
from skbnp._engines.mcmc.collapsed.split_merge import (
    commit_split,
    commit_trade,
    pick_clusters,
    propose_split,
    propose_trade,
    try_merge,
)
from skbnp._engines.mcmc.plaid.atoms import (
    MASS,
    REST,
    Atoms,
    Groups,
    atom_of,
    copy_atoms,
    fit_sticks,
    information,
    log_term_ratio,
    rewind,
)
from skbnp._jit import OutOfRoom, jit
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.special import log_add, log_beta
from skbnp._numerics.variates import log_beta_variate, log_uniform, random_index, uniform

# Singletons are offered to so many rows, and entries of their covariances, in a sweep. That costs
# little beside the Gibbs pass, which takes many rows at once.
_MOST_OFFERED, _MOST_ENTRIES = 1000, 200_000


@jit
def split_or_merge(
    clusters: Clusters,
    rows: Rows,
    atoms: Atoms,
    proposal: Atoms,
    groups: Groups,
    by_block: bool,
    rng: Generator,
) -> None:
    """Try to split one cluster or to merge two."""
    first, second = pick_clusters(clusters, by_block, rng)
    if second != NONE:
        log_ratio = _merge_atoms(atoms, proposal, groups, first, second)
        if try_merge(clusters, rows, first, second, by_block, log_ratio, rng):
            _adopt(atoms, proposal, first, second)
    elif first != NONE:
        log_ratio = propose_split(clusters, rows, first, by_block, rng)
        if log_ratio > -math.inf:
            log_ratio += _split_atom(atoms, proposal, groups, first, rng)
            if log_uniform(rng) < log_ratio:
                _adopt(atoms, proposal, first, commit_split(clusters, first))


@jit
def open_or_close_singletons(
    clusters: Clusters, rows: Rows, atoms: Atoms, proposal: Atoms, groups: Groups, rng: Generator
) -> None:
    """Offer each of a run of rows the split or merge of that row alone."""
    n_rows = rows.group.size
    start = random_index(n_rows, rng)
    n_entries = clusters.components.gaussian.base.scale.size
    for step in range(min(n_rows, _MOST_OFFERED, 1 + _MOST_ENTRIES // max(n_entries, 1))):
        row = (start + step) % n_rows
        slot, log_ratio = propose_singleton(clusters, rows, row, rng)
        if slot == NONE:
            continue
        closed = NONE if slot == clusters.labels[row] else clusters.labels[row]
        if log_uniform(rng) < log_ratio + _resize(atoms, proposal, groups, slot, closed, rng):
            target = open_cluster(clusters) if closed == NONE else slot
            move_row(clusters, rows, row, target, rng)
            _adopt(atoms, proposal, slot, target)


@jit
def chip_cluster(
    clusters: Clusters, rows: Rows, atoms: Atoms, proposal: Atoms, groups: Groups, rng: Generator
) -> None:
    """Try to chip a small cluster off another, or to put one back."""
    slot, chip, log_ratio = propose_chip(clusters, rows, rng)
    if log_ratio > -math.inf:
        log_ratio += _resize(atoms, proposal, groups, slot, chip, rng)
        if log_uniform(rng) < log_ratio:
            _adopt(atoms, proposal, slot, commit_chip(clusters, slot, chip))


@jit
def trade_rows(
    clusters: Clusters, rows: Rows, atoms: Atoms, proposal: Atoms, groups: Groups, rng: Generator
) -> None:
    """Try to move all of a group's rows in one cluster to another, and the reverse."""
    first, second, size, log_ratio = propose_trade(clusters, rows, rng)
    if log_ratio == -math.inf:
        return
    copy_atoms(atoms, proposal, 0, atoms.depth[0])
    proposal.slot[atom_of(atoms, first)] = LEFT
    proposal.slot[atom_of(atoms, second)] = RIGHT
    rewind(groups)
    if log_uniform(rng) < log_ratio + log_term_ratio(proposal, atoms, groups, 0, 0):
        commit_trade(clusters, first, second, size)
        _adopt(atoms, proposal, first, second)


@jit
def _adopt(atoms: Atoms, proposal: Atoms, first: int, second: int) -> None:
    """Make the proposal current, with real slots in the place of the scratch ones."""
    copy_atoms(proposal, atoms, 0, proposal.depth[0])
    for atom in range(atoms.depth[0]):
        if atoms.slot[atom] == RIGHT:
            atoms.slot[atom] = second
        elif atoms.slot[atom] == LEFT or atoms.slot[atom] == BOTH:
            atoms.slot[atom] = first


@jit
def _resize(
    atoms: Atoms, proposal: Atoms, groups: Groups, first: int, second: int, rng: Generator
) -> float:
    """Propose the atoms after a merge, or if `second` is NONE after a split."""
    if second == NONE:
        return _split_atom(atoms, proposal, groups, first, rng)
    return _merge_atoms(atoms, proposal, groups, first, second)


@jit
def _split_atom(atoms: Atoms, proposal: Atoms, groups: Groups, slot: int, rng: Generator) -> float:
    """Propose the atoms after a split, and return their part of the log acceptance ratio."""
    depth = atoms.depth[0]
    if depth == atoms.slot.size:
        raise OutOfRoom("atoms")
    a, b = _share_shapes(atoms, groups, LEFT, RIGHT)
    left, right = (
        log_beta_variate(a, b, rng) if uniform(rng) < 0.5 else log_beta_variate(1.0, 1.0, rng)
    )
    divided, place = atom_of(atoms, slot), random_index(depth + 1, rng)
    mass = atoms.logs[divided, MASS]
    copy_atoms(atoms, proposal, 0, depth)
    proposal.slot[divided], proposal.logs[divided, MASS] = LEFT, mass + left
    for atom in range(depth, place, -1):
        proposal.slot[atom] = proposal.slot[atom - 1]
        proposal.logs[atom, MASS] = proposal.logs[atom - 1, MASS]
    proposal.slot[place], proposal.logs[place, MASS] = RIGHT, mass + right
    log_odds = mass + math.log(depth + 1) - _log_share_density(a, b, left, right)
    return _log_resized_ratio(atoms, proposal, groups, depth + 1) + log_odds


@jit
def _merge_atoms(atoms: Atoms, proposal: Atoms, groups: Groups, first: int, second: int) -> float:
    """Propose the atoms after a merge, and return their part of the log acceptance ratio."""
    depth, kept, dropped = atoms.depth[0], atom_of(atoms, first), atom_of(atoms, second)
    left, right = atoms.logs[kept, MASS], atoms.logs[dropped, MASS]
    mass = log_add(left, right)
    copy_atoms(atoms, proposal, 0, depth)
    proposal.slot[kept], proposal.logs[kept, MASS] = BOTH, mass
    for atom in range(dropped, depth - 1):
        proposal.slot[atom] = proposal.slot[atom + 1]
        proposal.logs[atom, MASS] = proposal.logs[atom + 1, MASS]
    if proposal.slot[depth - 2] == EMPTY:  # no split starts from a list that ends in an empty atom
        return -math.inf
    a, b = _share_shapes(atoms, groups, first, second)
    log_odds = mass + math.log(depth) - _log_share_density(a, b, left - mass, right - mass)
    return _log_resized_ratio(atoms, proposal, groups, depth - 1) - log_odds


@jit
def _log_resized_ratio(atoms: Atoms, proposal: Atoms, groups: Groups, depth: int) -> float:
    proposal.depth[0] = depth
    proposal.logs[depth, REST] = atoms.logs[atoms.depth[0], REST]
    if not fit_sticks(proposal, 0, depth):
        return -math.inf
    rewind(groups)
    return log_term_ratio(proposal, atoms, groups, 0, 0)


@jit
def _share_shapes(atoms: Atoms, groups: Groups, left: int, right: int) -> tuple[float, float]:
    counts = groups.counts
    return information(atoms, groups, counts[left]), information(atoms, groups, counts[right])


@jit
def _log_share_density(a: float, b: float, left: float, right: float) -> float:
    """The left share is Beta(a, b) or, in case that guess is far off, uniform."""
    return log_add((a - 1.0) * left + (b - 1.0) * right - log_beta(a, b), 0.0) - math.log(2.0)
