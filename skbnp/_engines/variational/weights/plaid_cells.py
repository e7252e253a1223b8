"""The plaid prior's bound, cell by cell. A cell is a group and an atom.

Let m of the group's n rows stop at the atom, and t pass it. With the group's stick and its skip
integrated out, and (x)_m the rising factorial, the cell has the log probability

    f(m, t) = log[p (a)_m (b)_t / (c)_(m+t) + (1 - p) 1{m = 0}],    c = a + b.

For whole m and t this is convex in (log a, log b, c, log p, log(1 - p)), so by Jensen's inequality
their expectations under q give a lower bound. The counts are uncertain too. Any convex function
that lies below f at the whole numbers gives a bound at the expected counts, and its slopes are the
rows' expected log weights. The larger of two such functions is used:

- *open*: the first term of f alone, which is f if the cell has a row;
- *empty*: f(0, t), a straight line for t < 1, plus m times the least that a first row can add.

So a cell is never shut by decree: a row enters an empty one if it is worth the price of presence.
"""

import math
from typing import NamedTuple

from skbnp._jit import Floats, compiled, inline, jit
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import digamma, log_add, log_gamma

_NO_ROWS = 1e-100  # a count up to this is taken as zero
_FAINT = 1e-9  # a term with less weight is left out of the derivatives, though not of the bound
_STEEPEST = 1e-6  # digamma's least argument: a slope of -1e6 already keeps every row out


@by_reference
class Cells(NamedTuple):
    """The atoms are in the sticks' order. An axis of 3 is for a, b and c."""

    counts: Floats  # m, (groups, atoms)
    later: Floats  # t
    shapes: Floats  # (atoms, 3, 4): log x, x, log Γ(x + 1) and ψ(x + 1)
    log_presence: Floats  # E log p and E log(1 - p), (groups, 2)
    # The rest is filled in.
    own: Floats  # the slope in m, (groups, atoms)
    passing: Floats  # the slope in t
    tables: Floats  # the derivatives by log a, log b and -log c, (atoms, 3)
    curvature: Floats  # about minus the second derivatives by a, b and -c, times their squares
    skips: Floats  # the derivatives by `log_presence`: the atoms kept, and those skipped


@compiled
def sum_cells(cells: Cells) -> float:
    """Return the cells' share of the bound, and fill in its derivatives, which start at zero."""
    total = 0.0
    for group in range(cells.counts.shape[0]):
        n_others = max(math.floor(cells.counts[group, 0] + cells.later[group, 0] - 0.5), 0.0)
        for atom in range(cells.counts.shape[1]):
            total += _cell(cells, group, atom, n_others)
    return total


@jit
def _cell(cells: Cells, group: int, atom: int, n_others: float) -> float:
    here, later = cells.counts[group, atom], cells.later[group, atom]
    log_p, log_skip = cells.log_presence[group, 0], cells.log_presence[group, 1]
    a, b, c = cells.shapes[atom, 0, 1], cells.shapes[atom, 1, 1], cells.shapes[atom, 2, 1]
    opened = -math.inf
    if here > _NO_ROWS and n_others > 0:
        opened = log_p + _log_moment(cells, atom, here, later)

    # A first row adds the least when all the group's other rows pass the atom.
    price = cells.shapes[atom, 0, 0] - cells.shapes[atom, 2, 0]
    price -= math.log1p(n_others / max(c, _NO_ROWS))
    if opened < here * price:
        log_kept = log_p + _log_moment(cells, atom, 0.0, n_others)
        either = math.exp(log_kept) - math.expm1(log_p)
        price += log_kept - math.log(either) if log_p < 0.0 else 0.0
        reach = max(later, 1.0)
        log_passed = log_p + _log_moment(cells, atom, 0.0, reach)
        log_empty = log_add(log_passed, log_skip)
        empty = later / reach * log_empty + here * price
        if empty >= opened:
            present = math.exp(log_passed - log_empty)
            cells.own[group, atom], cells.passing[group, atom] = price, log_empty
            if later > 1.0:
                cells.passing[group, atom] = present * (digamma(b + later) - digamma(c + later))
            kept = math.exp(log_kept) / either if log_p < 0.0 else 1.0
            _add_derivatives(cells, atom, present * later / reach, 0.0, reach)
            _add_derivatives(cells, atom, here, 1.0, n_others)
            _add_derivatives(cells, atom, -here * kept, 0.0, n_others)
            cells.skips[group, 0] += present * later / reach + here
            cells.skips[group, 1] += (1.0 - present) * later / reach
            return empty

    both = digamma(max(c + here + later, _STEEPEST))
    cells.own[group, atom] = digamma(max(a + here, _STEEPEST)) - both
    cells.passing[group, atom] = digamma(max(b + later, _STEEPEST)) - both
    _add_derivatives(cells, atom, 1.0, here, later)
    cells.skips[group, 0] += 1.0
    return opened


@inline
def _log_moment(cells: Cells, atom: int, here: float, later: float) -> float:
    """log[(a)_m (b)_t / (c)_(m+t)]."""
    value = _log_rising(cells, atom, 0, here) + _log_rising(cells, atom, 1, later)
    return value - _log_rising(cells, atom, 2, here + later)


@jit
def _log_rising(cells: Cells, atom: int, which: int, count: float) -> float:
    if count <= _NO_ROWS:
        return 0.0
    value = cells.shapes[atom, which, 0]
    if count != 1.0:
        value += log_gamma(cells.shapes[atom, which, 1] + count) - cells.shapes[atom, which, 2]
    return value


@jit
def _add_derivatives(cells: Cells, atom: int, weight: float, here: float, later: float) -> None:
    """Add those of `_log_moment`, times a weight."""
    if abs(weight) < _FAINT:
        return
    for which, count in enumerate((here, later, here + later)):
        if count == 1.0:
            cells.tables[atom, which] += weight
            cells.curvature[atom, which] += weight
        elif count > _NO_ROWS:
            x = cells.shapes[atom, which, 1]
            rise = digamma(x + count) - cells.shapes[atom, which, 3]
            cells.tables[atom, which] += weight * (1.0 + x * rise)
            # This takes ψ'(x) for 1 / x² + 1 / (x + ½), which is within 3% of it.
            bend = 1.0 - (x / (x + count)) ** 2 + x * x * count / ((x + 0.5) * (x + count + 0.5))
            cells.curvature[atom, which] += weight * bend
