"""Categorical columns, ordinal ones and heaps, as choices among the kernel's levels.

An ordinal column is a Pólya tree (Lavine, "Some aspects of Polya tree distributions for statistical
modelling"): a row first chooses the lower or the upper half of the levels, then a half of that, and
so on. Neighbouring levels share their first choices, and so rise and fall together.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._kernels.categorical.slots import LevelPrior
from skbnp._kernels.rows import GAP

# A choice's concentration is log-normal. At this median, a component is about as likely to have one
# level alone as to mix them.
_MEDIAN, _SPREAD = 2.0, 1.5
_PURE = 1e-6  # a concentration at which no component mixes levels


class Choice(NamedTuple):
    """One Dirichlet of a feature."""

    options: list[range]  # the feature's levels that each option stands for
    depth: int  # from 0


def choices_of(n_levels: int, is_ordinal: bool) -> list[Choice]:
    """The choices that lead to a level."""
    if not is_ordinal or n_levels < 3:
        return [Choice([range(level, level + 1) for level in range(n_levels)], 0)]

    def halve(levels: range, depth: int) -> Iterator[Choice]:
        if len(levels) > 1:
            halves = [levels[: len(levels) // 2], levels[len(levels) // 2 :]]
            yield Choice(halves, depth)
            for half in halves:
                yield from halve(half, depth + 1)

    return list(halve(range(n_levels), 0))


class LevelCoding(NamedTuple):
    """Where the features' levels lie on the kernel's one axis."""

    paths: dict[int, NDArray[np.int32]]  # by feature: each level's cells, (levels, depth)
    start: Ints  # as in `LevelPrior`

    @classmethod
    def of(cls, choices: dict[int, list[Choice]]) -> "LevelCoding":
        """From each feature's choices."""
        paths, start = {}, [0]
        for feature, own in choices.items():
            shape = own[0].options[-1].stop, max(choice.depth for choice in own) + 1
            paths[feature] = np.full(shape, GAP, np.int32)
            for options, depth in own:
                for place, levels in enumerate(options, start[-1]):
                    paths[feature][levels, depth] = place
                start.append(start[-1] + len(options))
        return cls(paths, np.array(start, np.int64))

    def cells(self, codes: Sequence[NDArray[Any]], n_rows: int) -> NDArray[np.int32]:
        """`Rows.levels`, from each feature's level codes with NaN for a gap."""
        cells = [np.zeros((n_rows, 0), np.int32)]
        for paths, column in zip(self.paths.values(), codes, strict=True):
            with_gap = np.vstack([paths, np.full_like(paths[0], GAP)])
            cells.append(with_gap[np.nan_to_num(column, nan=GAP).astype(np.int64)])
        return np.hstack(cells)


def make_level_prior(
    choices: dict[int, list[Choice]],
    tallies: dict[int, Floats],
    pseudo_counts: dict[int, float],
    pure: bool,
) -> LevelPrior:
    """A feature with a pseudo-count gets exactly that Dirichlet. The rest centre on their tallies.

    If `pure`, a level is all that tells a row's component, so no component mixes two.
    """
    shares, medians, spreads = [np.zeros(0)], [], []
    for feature, own in choices.items():
        given = pseudo_counts.get(feature)
        counts = tallies[feature] + 1.0 if given is None else np.full(tallies[feature].size, given)
        for options, depth in own:
            masses = np.array([counts[levels].sum() for levels in options])
            shares.append(masses / masses.sum())
            # Deeper choices vary less, which makes an ordinal column's probabilities smooth.
            learned = _PURE if pure else _MEDIAN * (depth + 1) ** 2
            medians.append(learned if given is None else masses.sum())
            spreads.append(_SPREAD * (given is None and not pure))
    start, median = LevelCoding.of(choices).start, np.array(medians, dtype=np.float64)
    return LevelPrior(start, np.concatenate(shares), median.copy(), median, np.array(spreads))
