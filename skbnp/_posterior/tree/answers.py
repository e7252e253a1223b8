"""Whether the columns of levels still go together within the components.

A component takes them as independent. Where they are, as in a latent class model, components that
differ in many columns are the classes. Where they are not, a class is cut into pieces along the
answers that go together, and the rows of the other components show which those are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.tree.links import VALLEY, Links
from skbnp._posterior.tree.sets import FEWEST_ROWS
from skbnp._posterior.tree.space import Space

_MOST_ROWS, _MOST_LEVELS = 4000, 400  # that are looked at
_RARE = 0.05  # a variance; the few rows of a rarer level count for less
_SHUFFLES = 3
# On p axes, chance moves the excess of the largest variance by about 0.7 p^(-2/3) of itself:
# Johnstone, "On the distribution of the largest eigenvalue in principal components analysis".
_BEYOND_CHANCE = 2.0
_MANY_COLUMNS = 4.0  # in effect; answers that go together in pairs or threes differ in fewer
_CLEAR_GAP = 0.5  # Bhattacharyya's distance, that of two Gaussians two standard deviations apart


class Answers(NamedTuple):
    """Some rows' levels, with one entry of each list for each choice among levels."""

    n_components: int
    labels: Ints  # each row's component
    shares: list[Floats]  # of the levels in each component, (K, levels)
    means: list[Floats]  # those shares, in units of the spread within components, (K, axes)
    residuals: list[Floats]  # the rows less their component's shares, in those units, (n, axes)
    go_together: bool

    def classes(self) -> NDArray[np.bool_]:
        """Which pairs of components are surely different classes, (K, K)."""
        if self.go_together or not self.shares:
            return np.zeros((self.n_components, self.n_components), bool)
        sizes = np.maximum(np.bincount(self.labels, minlength=self.n_components), 1)
        gaps = np.array([-np.log(np.sqrt(each) @ np.sqrt(each).T) for each in self.shares])
        n_free = sum(each.shape[1] for each in self.means)
        by_chance, gap = n_free / 8 * np.add.outer(1 / sizes, 1 / sizes), gaps.sum(axis=0)
        is_spread = gap**2 > _MANY_COLUMNS * (gaps**2).sum(axis=0)
        are_large = np.minimum.outer(sizes, sizes) >= FEWEST_ROWS
        return are_large & is_spread & (gap - by_chance > _CLEAR_GAP)

    def discount(self, links: Links) -> Links:
        """Make each valley shallower by as much as its answers go together in the other components.

        That factor is a design effect: the variance of a sum, over the sum of the variances.
        """
        depths = links.depths.copy()
        for link in np.flatnonzero(self.go_together & (depths > np.log(VALLEY))):
            first, second = links.pairs[:, link]
            others = (self.labels != first) & (self.labels != second)
            blocks = zip(self.residuals, self.means, strict=True)
            terms = np.array([own[others] @ (mean[first] - mean[second]) for own, mean in blocks])
            if others.sum() >= FEWEST_ROWS and terms.any():
                depths[link] -= np.log(max((terms.sum(axis=0) ** 2).sum() / (terms**2).sum(), 1.0))
        return links._replace(depths=depths)


def read_answers(posterior: Posterior, space: Space) -> Answers:
    """From a sample of the rows."""
    labels = posterior.partition if space.sampled is None else space.sampled[0]
    rng, n_components = np.random.default_rng(0), posterior.sizes.size
    kept = np.sort(rng.choice(labels.size, min(labels.size, _MOST_ROWS), replace=False))
    labels, levels = labels[kept], space.read(kept).levels
    members = np.eye(n_components)[labels]
    shares, means, residuals = [], [], []
    starts, widths = space.prior.categorical.start, np.diff(space.prior.categorical.start)
    order = np.argsort(widths, kind="stable")
    for choice in order[widths[order].cumsum() <= _MOST_LEVELS]:
        start, stop = starts[choice : choice + 2]
        chosen = np.zeros((labels.size, stop - start))
        row, cell = np.nonzero((levels >= start) & (levels < stop))
        chosen[row, levels[row, cell] - start] = 1.0
        tally = members.T @ chosen
        own = tally / np.maximum(tally.sum(axis=1, keepdims=True), 1.0)
        offsets = chosen - chosen.sum(axis=1, keepdims=True) * own[labels]  # a gap is at 0
        variances, axes = np.linalg.eigh(offsets.T @ offsets / labels.size)
        axes = (axes / np.sqrt(np.maximum(variances, _RARE)))[:, variances > 1e-9]
        tally += 0.5 * chosen.mean(axis=0) + 0.01
        shares.append(tally / tally.sum(axis=1, keepdims=True))
        means.append(shares[-1] @ axes)
        residuals.append(offsets @ axes)
    return Answers(n_components, labels, shares, means, residuals, _go_together(residuals))


def _go_together(residuals: list[Floats]) -> bool:
    """Whether a direction holds more variance than any does once the choices' signs are random."""
    if len(residuals) < 2:
        return False

    def excess(blocks: list[Floats]) -> float:
        points = np.hstack(blocks)
        return np.linalg.eigvalsh(points.T @ points / len(points)).max(initial=0.0) - 1

    rng = np.random.default_rng(0)
    by_chance = [
        excess([each * rng.choice([-1.0, 1.0], (len(each), 1)) for each in residuals])
        for _ in range(_SHUFFLES)
    ]
    margin = _BEYOND_CHANCE * max(sum(each.shape[1] for each in residuals), 1) ** (-2 / 3)
    return bool(excess(residuals) > (1 + margin) * max(float(np.mean(by_chance)), 0.0))
