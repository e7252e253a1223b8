"""The kernel as the samplers see it: given its component, a row's blocks are independent.

A component lives in a slot. Changing its rows is cheap and leaves its posterior stale; `refresh`
brings that up to date. Each function here calls its namesake in every family. A Gaussian table
skips the other families after one test, and never compiles them.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from skbnp._draws import Draws, Layout
from skbnp._jit import Ints, inline, jit, shared
from skbnp._kernels.categorical import slots as categorical
from skbnp._kernels.categorical.slots import LevelPrior, LevelSlots
from skbnp._kernels.gaussian import latent, parameters, shifts
from skbnp._kernels.gaussian import statistics as gaussian
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.gaussian.shift_prior import ShiftPrior, allocate_pairs
from skbnp._kernels.gaussian.statistics import GaussianSlots
from skbnp._kernels.rates import slots as rates
from skbnp._kernels.rates.slots import RatePrior, RateSlots
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY, NEW_ROW
from skbnp._numerics.by_reference import by_reference


class KernelPrior(NamedTuple):
    """The prior of a component's parameters, by block."""

    gaussian: BaseMeasure
    categorical: LevelPrior = LevelPrior.none()
    rates: RatePrior = RatePrior.none()
    shifts: ShiftPrior = ShiftPrior.none()

    @property
    def layout(self) -> Layout:
        """The sizes of a component's parameters."""
        n_gaussian, width = self.gaussian.scale.shape
        n_levels, n_rates = self.categorical.share.size, self.rates.mean.size
        return Layout(n_gaussian, width, n_levels, n_rates, len(self.shifts.offsets))


@by_reference
class Components(NamedTuple):
    """Each block's statistics and posteriors, by slot."""

    size: Ints  # the rows in each slot, which the Gaussian block counts for all
    gaussian: GaussianSlots
    categorical: LevelSlots
    rates: RateSlots
    is_mixed: bool  # whether any block but the Gaussian has columns


def allocate_components(prior: KernelPrior, n_slots: int, n_rows: int = 0) -> Components:
    """Empty slots, with a copy of the prior of their own."""
    block = gaussian.allocate(
        prior.gaussian, n_slots, allocate_pairs(prior.shifts, n_slots, n_rows)
    )
    return Components(
        size=block.size,
        gaussian=block,
        categorical=categorical.allocate(prior.categorical, n_slots),
        rates=rates.allocate(prior.rates, n_slots),
        is_mixed=prior.layout.is_mixed,
    )


@jit
def clear(components: Components, slot: int) -> None:
    """Forget all rows."""
    shifts.clear(components.gaussian, slot)
    if components.is_mixed:
        _clear_others(components, slot)


@shared
def _clear_others(components: Components, slot: int) -> None:
    categorical.clear(components.categorical, slot)
    rates.clear(components.rates, slot)


@inline
def count_row(components: Components, slot: int, rows: Rows, row: int, sign: int) -> None:
    """Add (+1) or remove (-1) a row."""
    shifts.count_row(components.gaussian, slot, rows, row, sign)
    if components.is_mixed:
        _count_in_others(components, slot, rows, row, sign)


@shared
def _count_in_others(components: Components, slot: int, rows: Rows, row: int, sign: int) -> None:
    categorical.count_row(components.categorical, slot, rows, row, sign)
    rates.count_row(components.rates, slot, rows, row, sign)


@shared
def absorb(components: Components, slot: int, other: int) -> None:
    """Add all the rows of `other`, which keeps them too."""
    shifts.absorb(components.gaussian, slot, other)
    if components.is_mixed:
        _absorb_others(components, slot, other)


@shared
def _absorb_others(components: Components, slot: int, other: int) -> None:
    categorical.absorb(components.categorical, slot, other)
    rates.absorb(components.rates, slot, other)


@jit
def refresh(components: Components, slot: int) -> None:
    """Recompute the posterior and the predictive from the statistics."""
    gaussian.refresh(components.gaussian, slot)
    if components.is_mixed:
        _refresh_others(components, slot)


@shared
def _refresh_others(components: Components, slot: int) -> None:
    categorical.refresh(components.categorical, slot)
    rates.refresh(components.rates, slot)


@inline
def predictive_factors(
    components: Components, slot: int, rows: Rows, row: int, own: int
) -> tuple[float, float, float]:
    """`log_predictive` as offset + power * log(base), for callers that take many logs at once."""
    offset, power, base = shifts.predictive_factors(
        components.gaussian, slot, rows.values[row], rows, row, own
    )
    if components.is_mixed:
        offset += _others_log_predictive(components, slot, rows, row, own)
    return offset, power, base


@inline
def goes_by_distance(components: Components) -> bool:
    """Whether `factors_at_distance` may be used: covariances are full, and there are no shifts."""
    return components.gaussian.whitener.shape[2] > 1 and not components.gaussian.is_shifted


@inline
def factors_at_distance(
    components: Components, slot: int, rows: Rows, row: int, own: int, distance: float
) -> tuple[float, float, float]:
    """`predictive_factors`, given the row's squared distance."""
    offset, power, base = gaussian.factors_at_distance(components.gaussian, slot, distance, own)
    if components.is_mixed:
        offset += _others_log_predictive(components, slot, rows, row, own)
    return offset, power, base


@shared
def _others_log_predictive(
    components: Components, slot: int, rows: Rows, row: int, own: int
) -> float:
    total = categorical.log_predictive(components.categorical, slot, rows, row, own)
    return total + rates.log_predictive(components.rates, slot, rows, row, own)


@inline
def log_predictive(components: Components, slot: int, rows: Rows, row: int, own: int) -> float:
    """The row's log density given the slot's rows: all (NEW_ROW), or all but itself (OWN_ROW)."""
    offset, power, base = predictive_factors(components, slot, rows, row, own)
    return offset + power * math.log(base)


@jit
def log_likeness(components: Components, host: int, guest: int) -> float:
    """About the host's log density at a typical row of the guest. It only guides proposals."""
    block = components.gaussian
    total = gaussian.log_predictive(block, host, block.mean[guest], NEW_ROW)
    return total + _others_log_likeness(components, host, guest) if components.is_mixed else total


@shared
def _others_log_likeness(components: Components, host: int, guest: int) -> float:
    total = categorical.log_likeness(components.categorical, host, guest)
    return total + rates.log_likeness(components.rates, host, guest)


@jit
def log_evidence(components: Components, slot: int) -> float:
    """The log marginal likelihood of a fresh slot's rows, without their `log_constant`."""
    total = gaussian.log_evidence(components.gaussian, slot)
    if components.gaussian.is_shifted:
        total += shifts.log_evidence(components.gaussian, slot)
    return total + _others_log_evidence(components, slot) if components.is_mixed else total


@shared
def _others_log_evidence(components: Components, slot: int) -> float:
    total = categorical.log_evidence(components.categorical, slot)
    return total + rates.log_evidence(components.rates, slot)


@jit
def log_constant(components: Components) -> float:
    """The part of all the rows' log likelihood that no partition changes."""
    total = 0.0
    for constant in components.rates.constant:
        total += constant
    return total


@jit
def draw_component(components: Components, slot: int, rng: Generator) -> None:
    """Draw a fresh slot's parameters. It needs a `refresh` before it predicts again."""
    parameters.draw_component(components.gaussian, slot, rng)
    if components.gaussian.is_shifted:
        shifts.keep_centre(components.gaussian, slot, rng)
    if components.is_mixed:
        _draw_others(components, slot, rng)


@shared
def _draw_others(components: Components, slot: int, rng: Generator) -> None:
    categorical.draw(components.categorical, slot, rng)
    rates.draw(components.rates, slot, rng)


@inline
def turn_to_row(components: Components, slots: Ints, rows: Rows, row: int, rng: Generator) -> bool:
    """Ready the drawn slots for this row's group. Return whether that changed their densities."""
    block = components.gaussian
    is_other = block.is_shifted and rows.site[row] != block.pairs.entered[0]
    if is_other:
        shifts.enter_site(block, slots, rows.site[row], rng)
    return is_other


@jit
def forget_parameters(components: Components, slots: Ints) -> None:
    """Integrate the slots' drawn parameters out again."""
    shifts.leave_site(components.gaussian)
    for slot in slots:
        refresh(components, slot)


@shared
def others_log_likelihood(components: Components, slot: int, rows: Rows, row: int) -> float:
    """What the blocks but the Gaussian add to `log_likelihood`."""
    total = categorical.log_likelihood(components.categorical, slot, rows, row)
    return total + rates.log_likelihood(components.rates, slot, rows, row)


@inline
def log_likelihood(components: Components, slot: int, rows: Rows, row: int) -> float:
    """The row's log density given the slot's drawn parameters, after `turn_to_row`."""
    total = parameters.log_density(components.gaussian, slot, rows.values[row])
    if components.is_mixed:
        total += others_log_likelihood(components, slot, rows, row)
    return total


@jit
def weigh_completion(
    components: Components, slot: int, rows: Rows, row: int, is_new: bool, rng: Generator
) -> float:
    """A row's log density over that of proposing its open cells, in a drawn slot or in EMPTY.

    If `is_new`, those cells are drawn first, and `latent.adopt_cells` can then keep them.
    """
    block = components.gaussian
    total = -latent.propose_cells(block, slot, rows, row, is_new, rng)
    if slot == EMPTY:
        offset, power, base = shifts.predictive_factors(
            block, EMPTY, block.proposed, rows, row, NEW_ROW
        )
        total += offset + power * math.log(base)
        return total + _others_log_predictive(components, EMPTY, rows, row, NEW_ROW)
    total += parameters.log_density(block, slot, block.proposed)
    return total + others_log_likelihood(components, slot, rows, row)


@shared
def recount(components: Components, slots: Ints, rows: Rows, labels: Ints) -> None:
    """Sum the statistics anew from the labels."""
    shifts.empty_pool(components.gaussian.pairs)
    for slot in slots:
        clear(components, slot)
    for row in range(labels.size):
        count_row(components, labels[row], rows, row, 1)


@jit
def update_priors(
    components: Components, slots: Ints, rows: Rows, labels: Ints, rng: Generator
) -> None:
    """Update all that is not the partition, and leave EMPTY and the slots fresh.

    The statistics are summed anew, so rounding errors cannot pile up.
    """
    recount(components, slots, rows, labels)
    latent.update_block(components.gaussian, slots, rows, labels, rng)
    if components.is_mixed:
        _update_others(components, slots, rows, rng)


@shared
def _update_others(components: Components, slots: Ints, rows: Rows, rng: Generator) -> None:
    categorical.update_prior(components.categorical, slots, rng)
    rates.update_prior(components.rates, slots, rows, rng)
    _refresh_others(components, EMPTY)
    for slot in slots:
        _refresh_others(components, slot)


@jit
def export(components: Components, slots: Ints, draws: Draws, draw: int) -> None:
    """Write the fresh slots into the record, in this order, and then the prior."""
    for position in range(slots.size + 1):
        slot = slots[position] if position < slots.size else EMPTY
        gaussian.export(components.gaussian, slot, draws, draw, position)
        if components.is_mixed:
            _export_others(components, slot, draws, draw, position)
    if components.gaussian.is_shifted:
        shifts.export(components.gaussian, slots, draws, draw)


@shared
def _export_others(
    components: Components, slot: int, draws: Draws, draw: int, position: int
) -> None:
    categorical.export(components.categorical, slot, draws.levels[draw, position])
    rates.export(components.rates, slot, draws.rates[draw, position])
