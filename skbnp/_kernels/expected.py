"""The kernel as the variational engine sees it, beside the Gaussian block's moments.

Every other family is exponential. A row has a few *entries*, each an amount at a place on one axis.
An atom's *tallies* are the sums of its rows' entries, weighted by their responsibilities, and a
row's expected log likelihood is the sum of its entries times the atom's *slopes*.

The axis starts with a place for each Gaussian feature, for the variance of its rounding. A rounded
cell's latent value is uniform under q, whatever the atom, so it needs no more than that.

A family is a module that has, for its own prior and its own part of the axis:

- `n_tallies`, and `entries`: places and amounts, each (rows, any). A gap has the amount 0.
- `fit`: the slopes, and each atom's log evidence.
- `census`: a table of what the rows add to the bound whatever their atoms. Each line ends
  with its number of cells, so the tables of two sets of rows can be added.
- `offset`: that part of the bound, and the penalty of the hyperparameters, which `learn` raises.
- `variation`: how much rows differ in each entry, relative to its mean. Splits start from it.
- `export`: its `FIELD` of `Draws`.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from skbnp._jit import Floats
from skbnp._kernels.categorical import expected as categorical
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rates import expected as rates
from skbnp._kernels.rows import Rows

_FAMILIES: dict[str, Any] = {"categorical": categorical, "rates": rates}  # by field of the prior


class Census(NamedTuple):
    """What some rows add to the bound, whatever their atoms."""

    rounding: float  # the entropy of the rounded cells' latent values
    tables: dict[str, Floats]  # by family


def _blocks(prior: KernelPrior, empty: bool = False) -> Iterator[tuple[str, Any, Any, slice]]:
    """Each family's name, module, prior and part of the axis; if `empty`, also those with none."""
    start = prior.gaussian.mean.size
    for name, family in _FAMILIES.items():
        own = getattr(prior, name)
        stop = start + family.n_tallies(own)
        if empty or stop > start:
            yield name, family, own, slice(start, stop)
        start = stop


def n_tallies(prior: KernelPrior) -> int:
    return int(max(part.stop for *_, part in _blocks(prior, empty=True)))


def rounded_widths(rows: Rows) -> Floats:
    """The widths of the finite intervals, and 0 for the other cells; (0, d) if all are exact."""
    widths = rows.upper - rows.lower
    return np.where(widths < np.inf, widths, 0.0)


def entries(prior: KernelPrior, rows: Rows) -> tuple[np.ndarray, Floats]:
    """The rows' places and amounts."""
    places, amounts = [np.zeros((rows.group.size, 0), np.int32)], [np.zeros((rows.group.size, 0))]
    widths = rounded_widths(rows)
    if (rounded := np.flatnonzero(widths.any(axis=0))).size:
        places.append(np.tile(rounded, (len(widths), 1)))
        amounts.append(widths[:, rounded] ** 2 / 12)
    for _, family, own, part in _blocks(prior):
        own_places, own_amounts = family.entries(own, rows)
        places.append(own_places + part.start)
        amounts.append(own_amounts)
    return np.hstack(places).astype(np.int32, order="C"), np.ascontiguousarray(np.hstack(amounts))


def take_census(prior: KernelPrior, blocks: Iterable[Rows]) -> Census:
    rounding, tables = 0.0, dict[str, list[Floats]]()
    for rows in blocks:
        widths = rounded_widths(rows)
        rounding += np.log(widths[widths > 0]).sum()
        for name, family, *_ in _blocks(prior):
            tables.setdefault(name, []).append(family.census(rows))
    return Census(float(rounding), {name: _merged(each) for name, each in tables.items()})


def add_censuses(first: Census, second: Census) -> Census:
    """Equal lines become one, so that the census does not grow with the rows."""
    tables = {name: _merged([own, second.tables[name]]) for name, own in first.tables.items()}
    return Census(first.rounding + second.rounding, tables)


def _merged(tables: list[Floats]) -> Floats:
    table = np.vstack(tables)
    if not table.size:
        return table
    lines, codes = np.unique(table[:, :-1], axis=0, return_inverse=True)
    return np.column_stack([lines, np.bincount(codes.ravel(), table[:, -1])])


def add_fits(prior: KernelPrior, tallies: Floats, slopes: Floats, log_evidence: Floats) -> None:
    """Write the families' slopes, and add their log evidences."""
    for _, family, own, part in _blocks(prior):
        slopes[:, part], evidence = family.fit(own, tallies[:, part])
        log_evidence += evidence


def offset(prior: KernelPrior, census: Census) -> float:
    terms = (family.offset(own, census.tables[name]) for name, family, own, _ in _blocks(prior))
    return float(sum(terms, census.rounding))


def learn(prior: KernelPrior, tallies: Floats, census: Census) -> KernelPrior:
    """Raise the bound, with the families' parameters at their best throughout."""
    learned = {
        name: family.learn(own, tallies[:, part], census.tables[name])
        for name, family, own, part in _blocks(prior)
    }
    return prior._replace(**learned)


def variation(prior: KernelPrior, tallies: Floats, sizes: Floats) -> Floats:
    found = np.zeros(tallies.shape)
    for _, family, own, part in _blocks(prior):
        found[:, part] = family.variation(own, tallies[:, part] / sizes[:, None])
    return found


def export(prior: KernelPrior, tallies: Floats) -> dict[str, Floats]:
    """The families' fields of `Draws`, for one draw."""
    blocks = _blocks(prior, empty=True)
    return {family.FIELD: family.export(own, tallies[:, part]) for _, family, own, part in blocks}
