"""Natural-gradient steps on minibatches: Hoffman et al., "Stochastic Variational Inference".

Each global factor's natural parameters are its prior's plus sums over the rows. So a step moves
those sums towards a minibatch's, scaled up to all the rows. The weights belong to whole groups,
which a minibatch sees only in part, so they are fitted to the running sums too.
"""

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.ascent import State, advance, hasten_base, iterate
from skbnp._engines.variational.passes import Data, Summary
from skbnp._engines.variational.search import Search, report

_DELAY, _FORGETTING = 10, 0.7  # step t has size (t + delay)^-forgetting
_ROWS_A_GROUP = 8  # in a minibatch, so that few groups are missing from it
_BATCH_SIZES = 2**13, 2**18  # enough rows to outweigh a step's own cost, and few enough to copy


def climb_stochastically(search: Search, batch_size: int | None) -> bool:
    """Run epochs until the bound stops rising, and say whether it did within `max_iter`.

    An epoch ends with one streamed pass over all rows, so that the bound is exact, and with the
    prior's own moves, which read no rows.
    """
    data, n_rows = search.data, len(search.data.groups)
    if batch_size is None:
        batch_size = int(np.clip(_ROWS_A_GROUP * data.n_groups, *_BATCH_SIZES))
    batch_size = min(batch_size, n_rows)
    n_steps = -(-n_rows // batch_size)
    for epoch in range(search.limits.max_iter):
        state, before = search.state, search.state.bound
        for time in range(epoch * n_steps, (epoch + 1) * n_steps):
            state = step(state, data, batch_size, (time + _DELAY) ** -_FORGETTING, search.rng)
        state = hasten_base(iterate(state, data))
        if state.bound > before:  # else the steps' noise is now larger than their gain
            search.state = state
        search.regroup()
        search.bounds.append(search.state.bound)
        report(search.state, data, f"epoch {epoch + 1}")
        if search.state.bound - before <= search.tolerance:
            return True
    return False


def step(state: State, data: Data, batch_size: int, size: float, rng: Generator) -> State:
    n_rows, old = data.n_rows, state.summary
    batch = data.hold(np.sort(rng.choice(n_rows, batch_size, replace=False, shuffle=False)))
    new = batch.summarise(state.atoms.densities, state.log_weights)
    weight = size * n_rows / batch_size
    moments = old.moments.times(1 - size).pool(new.moments.times(weight))
    group_counts = (1 - size) * old.group_counts + weight * new.group_counts
    # Each group's size is known; only its shares need estimating.
    group_counts *= (old.group_counts.sum(axis=1) / group_counts.sum(axis=1))[:, None]
    return advance(state, Summary(moments, group_counts, -np.inf, old.census))
