"""Metropolis moves of the global sticks and their hyperparameters.

All keep the partition of the rows, and integrate out the groups' weights and which atoms they skip.
Each edits a copy of the atoms, `proposal`, and needs the current terms to be up to date.
"""

import math

from numpy.random import Generator

from skbnp._engines.hyper import (
    LARGEST,
    SMALLEST,
    Hyper,
    log_beta_prior,
    log_gamma_prior,
    random_step,
)
from skbnp._engines.mcmc.plaid.atoms import (
    FRACTION,
    GLOBAL_CONCENTRATION,
    GROUP_CONCENTRATION,
    MASS,
    REST,
    SPARE,
    TERM,
    Atoms,
    Groups,
    append_atom,
    compute_terms,
    copy_atoms,
    fit_sticks,
    information,
    log_mass_prior,
    log_stick,
    log_term_ratio,
    pass_atom,
    rewind,
    set_spare,
    set_stick,
    trim,
)
from skbnp._jit import jit
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.special import log_add, log_shares
from skbnp._numerics.variates import log_gamma_variate, log_uniform, random_index, uniform

_LONGEST_RUN = 16  # empty atoms that one move inserts or deletes; longer runs are seldom accepted
_TERMS_A_STICK = 3.0  # the later terms that the moves of one stick work out anew, on average


@jit
def _settle(
    atoms: Atoms,
    proposal: Atoms,
    groups: Groups,
    first: int,
    stop: int,
    log_ratio: float,
    rng: Generator,
) -> None:
    """Accept or reject a proposal that differs in a range, given the rest of its log ratio."""
    log_ratio += log_term_ratio(proposal, atoms, groups, first, atoms.depth[0] - stop)
    if log_uniform(rng) < log_ratio:
        copy_atoms(proposal, atoms, first, stop)


@jit
def _settle_on_likelihood(
    atoms: Atoms, proposal: Atoms, groups: Groups, log_ratio: float, rng: Generator
) -> None:
    """The same for a whole new list, made by a move that leaves the sticks' prior invariant."""
    rewind(groups)
    log_ratio += compute_terms(proposal, groups, 0, proposal.depth[0])
    for atom in range(proposal.depth[0]):
        log_ratio -= log_mass_prior(proposal, atom)
    for atom in range(atoms.depth[0]):
        log_ratio -= atoms.logs[atom, TERM] - log_mass_prior(atoms, atom)
    if log_uniform(rng) < log_ratio:
        copy_atoms(proposal, atoms, 0, proposal.depth[0])


@jit
def insert_or_delete_atoms(atoms: Atoms, proposal: Atoms, groups: Groups, rng: Generator) -> None:
    """Put a run of empty atoms, drawn from the prior, before a cluster; or take one out.

    A group that skips most atoms may have its clusters far down the list, where swaps are slow.
    """
    depth, chosen, n_seen = atoms.depth[0], 0, 0
    for atom in range(depth):
        if atoms.slot[atom] != EMPTY:
            n_seen += 1
            if random_index(n_seen, rng) == 0:
                chosen = atom
    length = int(_LONGEST_RUN ** uniform(rng))
    n_inserted, first = (length, chosen) if uniform(rng) < 0.5 else (0, chosen - length)
    for atom in range(first, chosen):
        if atom < 0 or atoms.slot[atom] != EMPTY:
            return
    copy_atoms(atoms, proposal, 0, first)
    proposal.depth[0] = first
    for _ in range(n_inserted):
        append_atom(proposal, rng)
    for atom in range(chosen, depth):
        append_atom(proposal, rng)
        place = proposal.depth[0] - 1
        proposal.slot[place] = atoms.slot[atom]
        set_stick(proposal, place, log_stick(atoms, atom), atoms.logs[atom, SPARE])
    _settle_on_likelihood(atoms, proposal, groups, 0.0, rng)


@jit
def swap_neighbours(atoms: Atoms, proposal: Atoms, groups: Groups, rng: Generator) -> None:
    """Offer each atom the next one's place.

    In principle the pass runs over all atoms. Past the last occupied one it would only shuffle
    the prior, so it ends there.
    """
    rewind(groups)
    atom, n_waiting = 0, groups.sizes.sum()
    while n_waiting > 0:
        if atom + 1 == atoms.depth[0]:
            append_atom(atoms, rng)
            compute_terms(atoms, groups, atom, atom + 2)
        _swap(atoms, proposal, groups, atom, rng)
        if atoms.slot[atom] != EMPTY:
            pass_atom(groups, atoms.slot[atom])
            n_waiting = groups.waiting.sum()
        atom += 1
    trim(atoms)


@jit
def _swap(atoms: Atoms, proposal: Atoms, groups: Groups, atom: int, rng: Generator) -> None:
    """The two clusters take along their masses, or their sticks, or neither.

    Masses suit groups that have both clusters. A group that skips one sees only the other's stick.
    """
    copy_atoms(atoms, proposal, atom, atom + 2)
    kind = uniform(rng)
    for here, there in ((atom, atom + 1), (atom + 1, atom)):
        proposal.slot[here] = atoms.slot[there]
        if kind < 0.5:
            proposal.logs[here, MASS] = atoms.logs[there, MASS]
        elif kind < 0.75:
            set_stick(proposal, here, log_stick(atoms, there), atoms.logs[there, SPARE])
    log_jacobian = proposal.logs[atom + 1, REST] - atoms.logs[atom + 1, REST]
    if kind >= 0.5 or fit_sticks(proposal, atom, atom + 2):
        _settle(atoms, proposal, groups, atom, atom + 2, log_jacobian, rng)


@jit
def update_sticks(atoms: Atoms, proposal: Atoms, groups: Groups, rng: Generator) -> None:
    """Shift mass between neighbours, and between an atom and all later ones.

    The second kind changes every later term, so it is tried less often far from the end. That
    keeps a pass linear in the depth.
    """
    rewind(groups)
    depth = atoms.depth[0]
    later = 0.0
    for atom in range(depth):
        later += information(atoms, groups, groups.counts[atoms.slot[atom]])
    here = information(atoms, groups, groups.counts[atoms.slot[0]])
    for atom in range(depth):
        later = max(later - here, 0.0)
        if uniform(rng) * (depth - atom) < _TERMS_A_STICK:
            variance = 1.0 / (1.0 + here) + 1.0 / (atoms.hypers[GLOBAL_CONCENTRATION] + later)
            _move_stick(atoms, proposal, groups, atom, math.sqrt(variance), rng)
        if atom + 1 < depth:
            following = information(atoms, groups, groups.counts[atoms.slot[atom + 1]])
            variance = 1.0 / (1.0 + here) + 1.0 / (1.0 + following)
            _move_boundary(atoms, proposal, groups, atom, math.sqrt(variance), rng)
            here = following
        pass_atom(groups, atoms.slot[atom])


@jit
def _move_stick(
    atoms: Atoms, proposal: Atoms, groups: Groups, atom: int, scale: float, rng: Generator
) -> None:
    """A step in logit v, which rescales all later masses."""
    depth, old, new = atoms.depth[0], atoms.logs, proposal.logs
    copy_atoms(atoms, proposal, atom, depth)
    stick, spare = log_shares(log_stick(atoms, atom) - old[atom, SPARE] + random_step(scale, rng))
    set_stick(proposal, atom, stick, spare)
    shift = new[atom + 1, REST] - old[atom + 1, REST]
    for later in range(atom + 1, depth):
        new[later, MASS] += shift
        new[later + 1, REST] += shift
    log_jacobian = new[atom, MASS] - old[atom, MASS] + spare - old[atom, SPARE]
    _settle(atoms, proposal, groups, atom, depth, log_jacobian + shift * (depth - atom - 1), rng)


@jit
def _move_boundary(
    atoms: Atoms, proposal: Atoms, groups: Groups, atom: int, scale: float, rng: Generator
) -> None:
    """A step in the logit of the atom's share of its own and the next one's mass."""
    copy_atoms(atoms, proposal, atom, atom + 2)
    this, following = atoms.logs[atom, MASS], atoms.logs[atom + 1, MASS]
    total = log_add(this, following)
    share, other = log_shares(this - following + random_step(scale, rng))
    proposal.logs[atom, MASS], proposal.logs[atom + 1, MASS] = total + share, total + other
    if fit_sticks(proposal, atom, atom + 2):
        log_jacobian = 2.0 * total + share + other - this - following
        _settle(atoms, proposal, groups, atom, atom + 2, log_jacobian, rng)


@jit
def update_global_concentration(atoms: Atoms, prior: Hyper, rng: Generator) -> None:
    """Gibbs step for γ given the sticks."""
    depth, before = atoms.depth[0], atoms.hypers[GLOBAL_CONCENTRATION]
    rate = prior.b
    for atom in range(depth):
        rate -= atoms.logs[atom, SPARE]
    value = math.exp(log_gamma_variate(prior.a + depth, rng)) / rate
    if SMALLEST <= value <= LARGEST:
        atoms.hypers[GLOBAL_CONCENTRATION] = value
        for atom in range(depth):
            change = math.log(value / before) + (value - before) * atoms.logs[atom, SPARE]
            atoms.logs[atom, TERM] += change


@jit
def stretch_sticks(
    atoms: Atoms, proposal: Atoms, groups: Groups, prior: Hyper, rng: Generator
) -> None:
    """A step in log γ that keeps each stick's prior quantile. Many empty atoms hold γ fast."""
    before = math.log(atoms.hypers[GLOBAL_CONCENTRATION])
    step = random_step(1.0 / math.sqrt(prior.a + 2.0), rng)
    log_ratio = log_gamma_prior(prior, before + step) - log_gamma_prior(prior, before)
    if log_ratio > -math.inf:
        copy_atoms(atoms, proposal, 0, atoms.depth[0])
        proposal.hypers[GLOBAL_CONCENTRATION] = math.exp(before + step)
        for atom in range(atoms.depth[0]):
            set_spare(proposal, atom, atoms.logs[atom, SPARE] * math.exp(-step))
        _settle_on_likelihood(atoms, proposal, groups, log_ratio, rng)


@jit
def update_group_concentration(
    atoms: Atoms, proposal: Atoms, groups: Groups, prior: Hyper, rng: Generator
) -> None:
    """A step in log α."""
    rewind(groups)
    copy_atoms(atoms, proposal, 0, atoms.depth[0])
    before = math.log(atoms.hypers[GROUP_CONCENTRATION])
    after = before + random_step(1.0 / math.sqrt(prior.a + 2.0 * groups.sizes.size), rng)
    log_ratio = log_gamma_prior(prior, after) - log_gamma_prior(prior, before)
    if log_ratio > -math.inf:
        proposal.hypers[GROUP_CONCENTRATION] = math.exp(after)
        _settle(atoms, proposal, groups, 0, atoms.depth[0], log_ratio, rng)


@jit
def update_fraction(
    atoms: Atoms, proposal: Atoms, groups: Groups, prior: Hyper, rng: Generator
) -> None:
    """Steps in logit p: one at fixed masses, which many rows need, and one at fixed sticks."""
    rewind(groups)
    depth = atoms.depth[0]
    for keep_masses in (True, False):
        copy_atoms(atoms, proposal, 0, depth)
        fraction = atoms.hypers[FRACTION]
        before = math.log(fraction) - math.log1p(-fraction)
        after = before + random_step(10.0 ** -uniform(rng), rng)
        log_ratio = log_beta_prior(prior, after) - log_beta_prior(prior, before)
        proposal.hypers[FRACTION] = math.exp(log_shares(after)[0])
        if not SMALLEST < proposal.hypers[FRACTION] < 1.0:
            continue
        if not keep_masses:
            for atom in range(depth):
                set_stick(proposal, atom, log_stick(atoms, atom), atoms.logs[atom, SPARE])
                log_ratio += proposal.logs[atom, MASS] - atoms.logs[atom, MASS]  # the Jacobian
        elif not fit_sticks(proposal, 0, depth):
            continue
        _settle(atoms, proposal, groups, 0, depth, log_ratio, rng)
