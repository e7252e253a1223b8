"""Which groups `try_reseating` moves, and where to."""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.distributions import open_distribution
from skbnp._engines.mcmc.collapsed.members import read_member
from skbnp._engines.mcmc.semi_hdp.group_moves import list_options, log_partition_ratio
from skbnp._engines.mcmc.semi_hdp.lifting import lift_groups, put_back
from skbnp._engines.mcmc.semi_hdp.reseating import try_reseating
from skbnp._engines.mcmc.semi_hdp.row_moves import choose_atom
from skbnp._engines.mcmc.semi_hdp.state import ALPHA, ETA, State
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.special import log_beta
from skbnp._numerics.variates import log_uniform, random_index, uniform

_SMALL_GROUP = 100  # rows; a larger group is tried less often, in proportion
_NEW_ATOM_WEIGHT = 0.5  # in a proposal only


@jit
def reseat_group(state: State, rows: Rows, rng: Generator) -> None:
    """Offer a random group any other distribution, or one to itself. The choice is symmetric."""
    distributions, eta = state.distributions, state.hypers[ETA]
    movers, n_used = distributions.members[:1], distributions.n_occupied[0]
    movers[0] = random_index(rows.n_groups, rng)
    source = distributions.labels[movers[0]]
    alone = distributions.size[source] == 1
    n_others = n_used - alone
    target = distributions.slots[random_index(n_others, rng)]
    if target == source:  # its place stands for the one option that cannot be drawn
        target = distributions.slots[n_others] if alone else open_distribution(distributions)
    log_ratio = 0.0
    for size, sign in ((distributions.size[target], 1.0), (distributions.size[source] - 1, -1.0)):
        log_ratio += sign * math.log(size + eta if size > 0 else eta * (rows.n_groups - n_others))
    n_members = lift_groups(state, rows, movers, rng)
    try_reseating(state, rows, movers, n_members, target, log_ratio, rng)


@jit
def reseat_group_where_it_fits(state: State, rows: Rows, rng: Generator) -> None:
    """Offer a random group that is not alone one of the distributions that predict its rows well.

    The choice depends only on the other groups, so it is the same for the reverse move. This is
    close to a Gibbs step for a small group. Large ones seldom move, and are tried less often.
    """
    distributions, options = state.distributions, state.scratch.options
    movers, fit = distributions.members[:1], distributions.scratch.log_likelihood
    group = movers[0] = random_index(rows.n_groups, rng)
    source = distributions.labels[group]
    if distributions.size[source] == 1 or distributions.n_occupied[0] == 1:
        return
    if uniform(rng) * (state.group_start[group + 1] - state.group_start[group]) > _SMALL_GROUP:
        return
    n_members = lift_groups(state, rows, movers, rng)
    n_options = list_options(state, source, rng)  # the source is the first
    _predict_members(state, rows, n_members, n_options, rng)
    chosen, best = 0, -math.inf
    for index in range(n_options):
        if options[index] != EMPTY:  # the largest after adding Gumbel noise is a draw
            weight = distributions.size[options[index]] - (index == 0) + state.hypers[ETA]
            value = fit[index] + math.log(weight) - math.log(-log_uniform(rng))
            if value > best:
                chosen, best = index, value
    if chosen == 0:
        put_back(state, rows, n_members, source)
    else:  # the groups' prior cancels
        try_reseating(state, rows, movers, n_members, options[chosen], fit[0] - fit[chosen], rng)


@jit
def _predict_members(
    state: State, rows: Rows, n_members: int, n_options: int, rng: Generator
) -> None:
    """Write the `log_likelihood` of the lifted rows in each option, roughly."""
    clusters, distributions, options = state.clusters, state.distributions, state.scratch.options
    densities, n_occupied = clusters.weights, clusters.n_occupied[0]
    log_likelihood = distributions.scratch.log_likelihood
    for index in range(n_options):
        total = state.hypers[ALPHA] + distributions.n_rows[options[index]]
        log_likelihood[index] = -n_members * math.log(total)
    for member in range(n_members):
        row = read_member(clusters, rows, clusters.members, member)
        for position in range(n_occupied):
            densities[position] = clusters.components.size[clusters.slots[position]] > 0
        densities[n_occupied] = _NEW_ATOM_WEIGHT
        choose_atom(state, rows, row, rng)  # only for the likelihoods that it multiplies in
        common = densities[n_occupied] + 1e-300
        for position in range(n_occupied):
            common += densities[position] * state.pull[clusters.slots[position]]
        for index in range(n_options):
            counts, total = distributions.counts[options[index]], common
            for position in range(n_occupied):
                total += densities[position] * counts[clusters.slots[position]]
            log_likelihood[index] += math.log(total)


@jit
def reseat_groups(state: State, rows: Rows, most_rows: float, rng: Generator) -> None:
    """Pick two groups. If they are apart, offer all with the second the first's distribution.

    If they are together, offer the second a new distribution, along with each other group there
    with a probability that is drawn uniformly. Moves of more than `most_rows` are tried less often,
    which is the same for a move and its reverse.
    """
    distributions, n_used = state.distributions, state.distributions.n_occupied[0]
    stays = random_index(rows.n_groups, rng)
    goes = (stays + 1 + random_index(rows.n_groups - 1, rng)) % rows.n_groups
    target, source = distributions.labels[stays], distributions.labels[goes]
    split = target == source
    chance, n_movers, n_rows = uniform(rng) if split else 1.0, 0, 0
    for group in range(rows.n_groups):
        free = distributions.labels[group] == source and group != stays
        if free and (group == goes or uniform(rng) < chance):
            distributions.members[n_movers] = group
            n_movers += 1
            n_rows += state.group_start[group + 1] - state.group_start[group]
    if uniform(rng) * n_rows > most_rows:
        return
    n_left = distributions.size[target] - split * n_movers
    log_ratio = log_partition_ratio(state, n_left, n_movers, n_used - 1 + split)
    log_ratio -= log_beta(float(n_left), float(n_movers))
    if split:
        target = open_distribution(distributions)
    movers = distributions.members[:n_movers]
    n_members = lift_groups(state, rows, movers, rng)
    try_reseating(state, rows, movers, n_members, target, log_ratio if split else -log_ratio, rng)
