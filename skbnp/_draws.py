"""The record of draws: what every engine returns, and all that summaries may read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats
from skbnp._numerics.by_reference import by_reference

STORAGE_BYTES = 64 * 2**20  # what a fit aims to keep, over all its chains
FEWEST_STORED = 40  # draws, however large one is


class Layout(NamedTuple):
    """The sizes of one component's parameters."""

    n_gaussian: int
    width: int  # of a covariance matrix: 1 for a diagonal
    n_levels: int = 0
    n_rates: int = 0
    n_sites: int = 0  # the groups, if they have shifts

    @property
    def n_parameters(self) -> int:
        """About how many numbers describe one component."""
        return self.n_gaussian * self.width + self.n_levels + self.n_rates

    @property
    def is_mixed(self) -> bool:
        """Whether any block but the Gaussian has columns."""
        return self.n_levels + self.n_rates > 0


@by_reference
class Draws(NamedTuple):
    """S draws of a mixture with up to K components, in standard units.

    Each of the J groups, and a new group at index J, follows one of D distributions, which are
    weights over the components. Components that hold no row carry the mass of unseen clusters.

    A component is the posterior of its parameters, block by block. Padding is zero throughout.

    - Gaussian: Σ ~ InvWishart(ν, Ψ) and μ given Σ ~ N(location, Σ / κ), where `whitener` is the
      inverse Cholesky factor of Ψ. If ν is infinite, Σ is known and the whitener is its own; if κ
      is infinite, μ is known. Matrices of width 1 are diagonals.
    - `levels`: each level's mean probability, and the total of its choice's Dirichlet.
    - `rates`: α / β, β and the size r, as `_kernels/rates` defines them.

    An infinite total or β says that the parameter is known.

    With shifts, `pairs` lists a group, a component, and the number and mean of their common rows,
    less the group's offset. `_kernels/gaussian/shift_prior.py` has the model.

    Where the rows are too many to list, each column of `labels` is a *tally*: it stands for as many
    rows as `repeats` says in that draw.
    """

    labels: NDArray[Any]  # each row's component, (S, n), of any integer type
    distributions: NDArray[Any]  # each group's distribution, (S, J + 1)
    weights: NDArray[Any]  # float32 conditional means, (S, D, K); a row sums to 1
    sampled_weights: NDArray[Any]  # a draw of them, (S, D, K)
    presence: NDArray[Any]  # P(weight > 0), (S, D, K); D = 0 unless the model skips atoms
    location: Floats  # (S, K, d)
    whitener: Floats  # (S, K, d, width)
    mean_precision: Floats  # κ, (S, K)
    degrees_of_freedom: Floats  # ν, (S, K)
    levels: Floats  # (S, K, levels, 2)
    rates: Floats  # (S, K, m, 3)
    pairs: Floats  # (S, P, 3 + d); without shifts P is 0
    offsets: Floats  # (S, J, d); without shifts J is 0
    shift_variances: Floats  # s and then t, (S, 1 + d)
    repeats: NDArray[Any]  # (S, n), or (S, 0) if each column of `labels` is one row

    @property
    def real(self) -> NDArray[np.bool_]:
        """Which components are no padding, (S, K). Even a block of no width has its κ."""
        return self.mean_precision > 0

    @property
    def n_draws(self) -> int:
        """S."""
        return int(self.weights.shape[0])

    @property
    def n_components(self) -> int:
        """K."""
        return int(self.weights.shape[2])

    def take(self, chosen: slice | NDArray[Any]) -> "Draws":
        """Some of the draws."""
        return Draws(*(array[chosen] for array in self))

    def thinned(self, at_most: int) -> "Draws":
        """Evenly spaced draws, with no copy."""
        return self.take(slice(None, None, -(-self.n_draws // max(at_most, 1))))

    def trimmed(self) -> "Draws":
        """A copy without needless padding, with the smallest integer types."""
        size = int(np.flatnonzero(self.real.any(axis=0))[-1]) + 1
        depth = int(self.distributions.max()) + 1
        fields = (
            self.labels.astype(np.min_scalar_type(size)),
            self.distributions.astype(np.min_scalar_type(depth)),
            *(array[:, :depth, :size].copy() for array in self[2:5]),
            *(array[:, :size].copy() for array in self[5:-4]),
            self.pairs[:, : np.count_nonzero(self.pairs[:, :, 2], axis=1).max()].copy(),
            self.offsets.copy(),
            self.shift_variances.copy(),
            self.repeats.copy(),
        )
        return Draws._make(fields)


def allocate_draws(
    n_draws: int,
    n_rows: int,
    n_groups: int,
    n_distributions: int,
    n_components: int,
    layout: Layout,
    skips_atoms: bool = False,
) -> Draws:
    """A record of zeros, for an engine to fill."""
    weights, components = (n_draws, n_distributions, n_components), (n_draws, n_components)
    return Draws(
        labels=np.zeros((n_draws, n_rows), np.int32),
        distributions=np.zeros((n_draws, n_groups + 1), np.int32),
        weights=np.zeros(weights, np.float32),
        sampled_weights=np.zeros(weights, np.float32),
        presence=np.zeros((n_draws, n_distributions * skips_atoms, n_components), np.float32),
        location=np.zeros((*components, layout.n_gaussian)),
        whitener=np.zeros((*components, layout.n_gaussian, layout.width)),
        mean_precision=np.zeros(components),
        degrees_of_freedom=np.zeros(components),
        levels=np.zeros((*components, layout.n_levels, 2)),
        rates=np.zeros((*components, layout.n_rates, 3)),
        **blank_shifts(n_draws, min(n_rows, layout.n_sites * n_components), layout),
        repeats=np.zeros((n_draws, 0), np.int64),
    )


def blank_shifts(n_draws: int, n_pairs: int = 0, layout: Layout | None = None) -> dict[str, Floats]:
    """The fields of `Draws` for shifts, as zeros. By default those of a fit without shifts."""
    n_sites, size = (layout.n_sites, layout.n_gaussian) if layout and layout.n_sites else (0, 0)
    return {
        "pairs": np.zeros((n_draws, n_pairs, 3 + size)),
        "offsets": np.zeros((n_draws, n_sites, size)),
        "shift_variances": np.zeros((n_draws, 1 + size)),
    }


def concatenate(parts: Sequence[Draws]) -> Draws:
    """All the draws of the parts, padded to one shape."""
    return Draws(*(_stack(arrays) for arrays in zip(*parts, strict=True)))


def _stack(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    shape = np.max([array.shape[1:] for array in arrays], axis=0)
    dtype = np.result_type(*{array.dtype for array in arrays})
    stacked = np.zeros((sum(map(len, arrays)), *shape), dtype)
    start = 0
    for array in arrays:
        stacked[(slice(start, start + len(array)), *map(slice, array.shape[1:]))] = array
        start += len(array)
    return stacked
