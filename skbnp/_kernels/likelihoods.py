"""The densities of `WIDTH` consecutive rows under each component's drawn parameters."""

from typing import NamedTuple

from skbnp._jit import Floats, Ints, jit, shared
from skbnp._kernels.gaussian.distances import Distances, allocate_distances, measure, turn_to_rows
from skbnp._kernels.gaussian.parameters import LOG_TWO_PI
from skbnp._kernels.product import (
    Components,
    factors_at_distance,
    goes_by_distance,
    others_log_likelihood,
    predictive_factors,
)
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY, NEW_ROW
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import (
    WIDTH,
    aligned_zeros,
    exp,
    keep_above,
    largest,
    load,
    maximum,
    spread,
    store,
)
from skbnp._numerics.vectorised import log

_NEGLIGIBLE = -650.0  # short of the subnormal numbers, on which arithmetic is slow
_DWARFING = 30.0  # in logs above the table's scale, beyond which it is made anew, lest it overflow


@by_reference
class Likelihoods(NamedTuple):
    """A table of densities, each relative to about its row's highest."""

    values: Floats  # (slots, WIDTH); in EMPTY, the prior predictive's
    distances: Distances  # they say which rows the table has, and if it is out of date
    highest: Floats  # the logs that they are relative to, (1, WIDTH)
    factors: Floats  # scratch, (2, WIDTH)


def allocate_likelihoods(n_slots: int, n_features: int) -> Likelihoods:
    """An empty table."""
    return Likelihoods(
        values=aligned_zeros(n_slots, WIDTH),
        distances=allocate_distances(n_slots, n_features),
        highest=aligned_zeros(1, WIDTH),
        factors=aligned_zeros(2, WIDTH),
    )


@shared
def tabulate(
    table: Likelihoods, components: Components, slots: Ints, rows: Rows, first_row: int
) -> None:
    """Fill the table from this row on. Past the last row, that one is repeated."""
    values, factors = table.values, table.factors
    turn_to_rows(table.distances, rows, first_row)
    is_measured = goes_by_distance(components)
    if is_measured:
        measure(table.distances, components.gaussian, EMPTY)
    for lane in range(WIDTH):
        row, distance = (
            min(first_row + lane, rows.group.size - 1),
            table.distances.values[EMPTY, lane],
        )
        if is_measured:
            offset, power, base = factors_at_distance(
                components, EMPTY, rows, row, NEW_ROW, distance
            )
        else:
            offset, power, base = predictive_factors(components, EMPTY, rows, row, NEW_ROW)
        factors[0, lane], factors[1, lane] = offset, base
    for lane in range(factors.shape[1]):
        values[EMPTY, lane] = factors[0, lane] + power * log(factors[1, lane])
    store(table.highest, 0, 0, load(values, EMPTY, 0))
    for slot in slots:
        _find_logs(table, components, slot, rows)
        store(table.highest, 0, 0, maximum(load(values, slot, 0), load(table.highest, 0, 0)))
    _exponentiate(table, EMPTY)
    for slot in slots:
        _exponentiate(table, slot)


@jit
def add_slot(table: Likelihoods, components: Components, slot: int, rows: Rows) -> None:
    """Enter one more component. If its densities dwarf the others, the table goes out of date."""
    _find_logs(table, components, slot, rows)
    if not largest(load(table.values, slot, 0) - load(table.highest, 0, 0)) < _DWARFING:
        table.distances.first_row[0] = -WIDTH
    _exponentiate(table, slot)


@jit
def _find_logs(table: Likelihoods, components: Components, slot: int, rows: Rows) -> None:
    block = components.gaussian
    measure(table.distances, block, slot)
    constant = block.log_det[slot] + block.work.size * LOG_TWO_PI
    total = load(table.distances.values, slot, 0) + spread(constant)
    store(table.values, slot, 0, total * spread(-0.5))
    for lane in range(WIDTH if components.is_mixed else 0):
        row = min(max(table.distances.first_row[0] + lane, 0), rows.group.size - 1)
        table.values[slot, lane] += others_log_likelihood(components, slot, rows, row)


@jit
def _exponentiate(table: Likelihoods, slot: int) -> None:
    gaps, limit = load(table.values, slot, 0) - load(table.highest, 0, 0), spread(_NEGLIGIBLE)
    store(table.values, slot, 0, keep_above(exp(maximum(gaps, limit)), gaps, limit))
