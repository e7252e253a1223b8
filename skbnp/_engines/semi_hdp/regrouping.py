"""Which groups `try_reseating` moves, and where to."""

import math

from numpy.random import Generator

from skbnp._engines.collapsed.distributions import open_distribution
from skbnp._engines.semi_hdp.group_moves import log_partition_ratio
from skbnp._engines.semi_hdp.reseating import try_reseating
from skbnp._engines.semi_hdp.state import ETA, State
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._kernels.special import log_beta
from skbnp._kernels.variates import random_index, uniform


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
    try_reseating(state, rows, movers, target, log_ratio, rng)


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
            n_movers, n_rows = n_movers + 1, n_rows + state.starts[group + 1] - state.starts[group]
    if uniform(rng) * n_rows > most_rows:
        return
    n_left = distributions.size[target] - split * n_movers
    log_ratio = log_partition_ratio(state, n_left, n_movers, n_used - 1 + split)
    log_ratio -= log_beta(float(n_left), float(n_movers))
    if split:
        target = open_distribution(distributions)
    movers = distributions.members[:n_movers]
    try_reseating(state, rows, movers, target, log_ratio if split else -log_ratio, rng)
