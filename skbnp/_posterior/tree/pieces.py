"""The components of the estimated partition, each as one Gaussian with some of its rows."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._posterior.clusters import gaussian_moments, members_of
from skbnp._posterior.mixing import mix_moments, weighted_moments
from skbnp._posterior.posterior import Posterior, overlap
from skbnp._posterior.shifts import labelled_shifts
from skbnp._posterior.tree.space import Space, complete, contrasts, unshift

# Enough to measure a valley to a few percent. More would make the tree's cost grow with the data.
MOST_ROWS = 4000
TREE_DRAWS = 8  # in which the parts of the components are counted
STRAYS = 3  # the most rows of a component whose covariance is the prior's guess alone
_LOOSE = 0.01  # of the typical variance, added to refitted Gaussians, which few rows leave flat
_VAST = 100.0  # times the median variance
_ROWS_A_COLUMN = 10  # of its covariance, from which a component of counts is refitted to its rows


class Gaussians(NamedTuple):
    """K Gaussians. A matrix of width 1 is a diagonal."""

    means: Floats  # (K, d)
    matrices: Floats  # (K, d, width)

    def take(self, chosen: Any) -> "Gaussians":
        """Some of them."""
        return Gaussians(self.means[chosen], self.matrices[chosen])

    def roots(self) -> Floats:
        """The matrices' Cholesky factors, in their shape."""
        matrices: Any = self.matrices
        return np.sqrt(matrices) if matrices.shape[2] == 1 else np.linalg.cholesky(matrices)

    def log_volumes(self) -> Floats:
        """Half of each log determinant."""
        return np.log(diagonals(self.roots())).sum(axis=1)

    def whiten(self, index: int, points: Floats) -> Floats:
        """The points in units in which one of the Gaussians is the standard one."""
        offsets, root = points - self.means[index], self.take([index]).roots()[0]
        return offsets / root[:, 0] if root.shape[1] == 1 else offsets @ np.linalg.inv(root).T

    def squared_distances(self, points: Floats) -> Floats:
        """The squared Mahalanobis distance of each point from each Gaussian, (K, n)."""
        white = (self.whiten(index, points) for index in range(len(self.means)))
        return np.array([np.einsum("nd,nd->n", each, each) for each in white])

    def log_densities(self, points: Floats) -> Floats:
        """(K, n), without the factor of 2π."""
        return -0.5 * self.squared_distances(points) - self.log_volumes()[:, None]

    def variances_along(self, directions: Floats) -> Floats:
        """Each Gaussian's variance along its own direction, from directions of shape (K, d)."""
        if self.matrices.shape[2] == 1:
            return np.einsum("kd,kd->k", directions**2, self.matrices[:, :, 0])
        return np.einsum("kd,kd->k", directions, (self.matrices @ directions[:, :, None])[:, :, 0])

    @property
    def can_tilt(self) -> bool:
        """Whether they can be long in any direction, which diagonal ones cannot."""
        return self.matrices.shape[1] == self.matrices.shape[2]

    def least_variances(self) -> Floats:
        """Each one's variance in the direction in which it is thinnest."""
        diagonal = self.matrices.shape[2] == 1
        return (self.matrices[:, :, 0] if diagonal else np.linalg.eigvalsh(self.matrices)).min(
            axis=1
        )

    def typical(self, sizes: Ints) -> Floats:
        """The mean matrix over the rows, with any that are vastly wider than most scaled down."""
        traces = diagonals(self.matrices).sum(axis=1) + 1e-300
        median = np.quantile(traces, 0.5, weights=sizes, method="inverted_cdf")
        weights = sizes / sizes.sum() * np.minimum(1.0, _VAST * median / traces)
        return np.tensordot(weights, self.matrices, 1)

    def widened(self, variances: Floats) -> "Gaussians":
        """With independent noise added to each one's features, of shape (K, d)."""
        width = self.matrices.shape[2]
        return self._replace(matrices=self.matrices + variances[:, :, None] * np.eye(width))

    def steadied(self) -> "Gaussians":
        """Wide enough in every direction to be factorised after rounding."""
        return self.widened(1e-10 * diagonals(self.matrices) + 1e-24)


def diagonals(matrices: Floats) -> Floats:
    """From (K, d, width) to (K, d)."""
    return matrices[:, :, 0] if matrices.shape[2] == 1 else np.diagonal(matrices, 0, 1, 2)


def fit_gaussians(points: Floats, weights: Floats, width: int) -> Gaussians:
    """The moments of the points under each row of weights, (K, n)."""
    weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return Gaussians(*weighted_moments(points, weights, width)).steadied()


class Pieces(NamedTuple):
    """What the tree is built from, in standard units."""

    gaussians: Gaussians
    sizes: Ints  # each component's rows in the whole data, (K,)
    rows: list[Floats]  # up to MOST_ROWS of each one's rows, in random order
    groups: list[NDArray[Any]]  # those rows' groups
    parts: Floats  # how many components of a typical draw each one is made of, (K,)
    group_sizes: Ints  # in the whole data
    n_contrasts: int = 0  # the last axes, which are made of levels or counts
    shift: float = 0.0  # between a component's places in two groups, in standard deviations
    #: The share that one row has in each one's covariance, (K,). None if they are taken as known.
    leverages: Floats | None = None

    @property
    def worth(self) -> Floats:
        """How many of its component's rows a sampled row stands for, (K,)."""
        return self.sizes / [len(rows) for rows in self.rows]

    @property
    def are_plain(self) -> bool:
        """Whether each is a single Gaussian, in the draws too."""
        return bool(self.parts.max() < 1.5)

    def of_set(self, members: Ints) -> tuple[Floats, NDArray[Any], Ints]:
        """A fair sample of some components' rows: the rows, their groups, and their components."""
        sizes = self.sizes[members]
        counts = np.ceil(sizes * min(1.0, MOST_ROWS / sizes.sum())).astype(np.int64)
        counts = np.minimum(counts, MOST_ROWS)
        points, groups = (
            np.concatenate([arrays[k][:count] for k, count in zip(members, counts, strict=True)])
            for arrays in (self.rows, self.groups)
        )
        return points, groups, np.repeat(np.arange(members.size), counts)

    def pooled(self, sets: list[Ints]) -> "Pieces":
        """One piece for each set of components, with the moments of its members' mixture."""
        weights = np.zeros((len(sets), self.sizes.size))
        for weight, members in zip(weights, sets, strict=True):
            weight[members] = self.sizes[members]
        wholes = Gaussians(*mix_moments(weights, *self.gaussians))
        rows, groups, _ = map(list, zip(*map(self.of_set, sets), strict=True))
        sizes, parts = weights.sum(axis=1).astype(np.int64), (weights > 0) @ self.parts
        return Pieces(wholes, sizes, rows, groups, parts, self.group_sizes, shift=self.shift)


def shared_groups(two: Pieces) -> float:
    """From 0 if two pieces have no group in common, to about 1 if they share them evenly."""

    def common(*groups: NDArray[Any]) -> float:
        sizes = two.group_sizes
        shares = [np.bincount(each, 1 / sizes[each], sizes.size) for each in groups]
        return float(np.minimum(*(share / share.sum() for share in shares)).sum())

    first, second = two.groups
    shuffled = np.random.default_rng(0).permutation(np.append(first, second))
    # Two pieces seldom meet in a small group by chance alone, so this is set against chance.
    by_chance, noise = (
        common(*np.split(shuffled, [first.size])),
        min(first.size, second.size) ** -0.5,
    )
    return float((common(first, second) + noise) / (by_chance + noise))


def gather_pieces(posterior: Posterior, space: Space | None) -> Pieces:
    """Sample each component's rows. Without a way to read them, draw them from its Gaussian."""
    rng, moments, sizes = np.random.default_rng(0), gaussian_moments(posterior), posterior.sizes
    labels, codes = posterior.partition, posterior.codes
    if space is not None and space.sampled is not None:
        labels, codes = space.sampled
    gaussians = Gaussians(*(moments if space is None else space.shear.project(*moments))).steadied()
    # A far row's own covariance stretches back to the prior mean, and would hide the gap.
    typical, matrices = gaussians.typical(sizes), gaussians.matrices
    stretched = (sizes <= STRAYS) & (
        diagonals(matrices).sum(axis=1) > diagonals(typical[None]).sum()
    )
    matrices[stretched] = typical
    order = np.argsort(labels.astype(np.min_scalar_type(sizes.size)), kind="stable")
    members = np.split(order, np.bincount(labels).cumsum()[:-1])
    if space is not None and space.distinct is not None:  # copies would make any valley seem sure
        members = [np.union1d(np.intersect1d(own, space.distinct), own[:1]) for own in members]
        sizes = np.array([own.size for own in members])
    chosen = [rng.choice(own, min(own.size, MOST_ROWS), replace=False) for own in members]
    if space is None:
        noises = (rng.standard_normal((rows.size, gaussians.means.shape[1])) for rows in chosen)
        points = [
            mean + (noise * root[:, 0] if root.shape[1] == 1 else noise @ root.T)
            for mean, root, noise in zip(gaussians.means, gaussians.roots(), noises, strict=True)
        ]
    else:
        every = np.sort(np.concatenate(chosen))
        rows = space.read(every)
        if posterior.predictive.offsets.size:
            shifts = labelled_shifts(posterior, codes[every], labels[every])
            rows = unshift(rows, shifts, space)
        values = complete(rows, labels[every], gaussians.means, gaussians.roots(), space, rng)
        points = [values[np.searchsorted(every, own)] for own in chosen]
    for piece in np.flatnonzero(stretched):
        gaussians.means[piece] = points[piece].mean(axis=0)
    # A latent count's Gaussian can lie far below its zeros.
    is_large = sizes > _ROWS_A_COLUMN * matrices.shape[2]
    for piece in np.flatnonzero(bool(space and space.counts) & is_large):
        fitted = fit_gaussians(points[piece], np.ones((1, len(points[piece]))), matrices.shape[2])
        gaussians.means[piece], matrices[piece] = fitted.means[0], fitted.matrices[0]
    n_contrasts = 0
    if space is not None and space.prior.layout.is_mixed:
        worth = (sizes / np.minimum(sizes, MOST_ROWS))[labels[every]]
        added = contrasts(rows, labels[every], worth, space, rng)
        if n_contrasts := added.shape[1]:
            values = np.hstack([values, added])
            points = [values[np.searchsorted(every, own)] for own in chosen]
            gaussians = _refit(points, sizes, gaussians)
    groups = [codes[rows] for rows in chosen]
    parts, group_sizes = _count_parts(posterior), posterior.group_sizes
    learned = _typical_shift(posterior), None if n_contrasts else _leverages(posterior)
    return Pieces(gaussians, sizes, points, groups, parts, group_sizes, n_contrasts, *learned)


def _typical_shift(posterior: Posterior) -> float:
    """The root mean square distance between two shifts, each of which is N(0, s Σ)."""
    draws = posterior.predictive
    if not draws.offsets.size:
        return 0.0
    return float(np.sqrt(2 * draws.shift_variances[:, 0].mean() * draws.offsets.shape[2]))


def _leverages(posterior: Posterior) -> Floats:
    """In a diagonal covariance, each cell of a row pulls on its own feature alone."""
    components, weights = members_of(posterior)
    n_features, width = components.gaussian.whitener.shape[1:]
    rows = np.maximum(components.gaussian.degrees_of_freedom - width - 1, 1.0)
    return weights @ (width / max(n_features, 1) / rows)


def _refit(points: list[Floats], sizes: Ints, old: Gaussians) -> Gaussians:
    """Gaussians for points with added axes. Each borrows a few rows' worth of the typical one."""
    n_features = points[0].shape[1]
    width = n_features if old.matrices.shape[1] <= old.matrices.shape[2] else 1
    fits = [fit_gaussians(each, np.ones((1, len(each))), width) for each in points]
    fitted = Gaussians(*map(np.concatenate, zip(*fits, strict=True)))
    typical = fitted.typical(sizes)
    own = (sizes / (sizes + width + STRAYS))[:, None, None]
    fitted = fitted._replace(matrices=own * fitted.matrices + (1 - own) * typical)
    return fitted.widened(np.tile(_LOOSE * diagonals(typical[None]) + 1e-9, (sizes.size, 1)))


def _count_parts(posterior: Posterior) -> Floats:
    """The partition already unites components whose boundary wanders from draw to draw."""
    counts = overlap(posterior.draws.thinned(TREE_DRAWS), posterior.partition)
    counts = counts * (counts == counts.max(axis=2, keepdims=True))
    effective = counts.sum(axis=1) ** 2 / np.maximum((counts**2).sum(axis=1), 1)
    return np.maximum(np.median(effective, axis=0), 1.0)
