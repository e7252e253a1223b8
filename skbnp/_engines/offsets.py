"""Where the groups' offsets start.

A group that lies several standard deviations off gets components of its own, and no move on one
component can then bring it back. So the groups are first laid over one another, largest first.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from skbnp._engines.start import kmeans_labels
from skbnp._jit import Floats, Ints

_MOST_ROWS, _FEWEST_ROWS = 300, 10  # of a group, that are looked at, and for it to be moved at all
_MOST_GROUPS = 400  # the others start unmoved
_REFERENCE_ROWS, _MOST_PATCHES = 3000, 12  # of the rough mixture that each group is laid over
_MOST_VARIANCE = 4.0  # in standard units, so that no one feature chooses the first group
_CANDIDATES, _PROBE_ROWS = 6, 100  # groups that are tried as the first, and rows that judge them
_STEPS = 8  # of EM
# A group's fit counts as that of this many rows, against a normal prior on its offset of this many
# standard units. So of two fits that are about as good, the nearer one wins.
_WORTH, _REACH = 10.0, 0.7
_OWN_SHARES = 0.9  # of a group's weights; borrowed ones would draw it to the commonest population
_BLUR = 0.15  # of the patches' mean covariance, added to each, for the shifts of single components


def starting_offsets(values: Floats, groups: Ints, n_groups: int) -> Floats:
    """Offsets of mean zero, (groups, d), from complete rows in standard units."""
    rng, sizes = np.random.default_rng(0), np.bincount(groups, minlength=n_groups)
    members = np.split(np.argsort(groups, kind="stable"), sizes.cumsum()[:-1])
    moved = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
    moved = moved[sizes[moved] >= _FEWEST_ROWS]
    offsets = np.zeros((n_groups, values.shape[1]))
    if moved.size < 2:
        return offsets
    samples = {group: values[rng.permutation(members[group])[:_MOST_ROWS]] for group in moved}
    large = moved[2 * np.minimum(sizes[moved], _MOST_ROWS) >= min(sizes.max(), _MOST_ROWS)]
    fullest, reference = _fullest([samples[group] for group in large], rng)
    first = large[fullest]
    rest = moved[moved != first]
    for group in rest:
        offsets[group] = reference.best_offset(samples[group], np.zeros(values.shape[1]))[1]
    # Each half of them is then fitted to the first and the other half, which has what it lacked.
    for half in (rest[::2], rest[1::2]) if rest.size > 1 else ():
        others = np.vstack([samples[j] - offsets[j] for j in np.setdiff1d(moved, half)])
        reference = _Patches(rng.permutation(others)[:_REFERENCE_ROWS], rng)
        centre = np.median(offsets[moved], axis=0)
        for group in half:
            offsets[group] = reference.best_offset(samples[group], centre, offsets[group])[1]
    offsets[moved] -= offsets[moved].mean(axis=0)
    return offsets


def _fullest(samples: list[Floats], rng: Generator) -> tuple[int, "_Patches"]:
    """The group that is likeliest to have every population, and its patches.

    That is often the most varied one. But among many features, one wide population outweighs the
    gap between two narrow ones. So of a few groups, we take the one that explains them best.
    """
    spreads = np.array([np.minimum(each.var(axis=0), _MOST_VARIANCE).sum() for each in samples])
    ranks = np.unique(np.geomspace(1, len(samples), _CANDIDATES).round().astype(np.int64)) - 1
    tried = {int(at): _Patches(samples[at], rng) for at in np.argsort(-spreads)[ranks]}
    probes, unmoved = [samples[at][:_PROBE_ROWS] for at in tried], np.zeros(samples[0].shape[1])
    return max(
        tried.items(),
        key=lambda item: sum(item[1].best_offset(each, unmoved)[0] for each in probes),
    )


class _Patches:
    """A rough Gaussian mixture, from k-means, with the covariances drawn towards their mean."""

    def __init__(self, points: Floats, rng: Generator) -> None:
        n_rows, n_features = points.shape
        labels = kmeans_labels(points, min(_MOST_PATCHES, math.isqrt(n_rows) // 2 + 1), rng)
        sizes = np.bincount(labels)
        self.mean, self.shares = points.mean(axis=0), sizes / n_rows
        self.centres = np.array([points[labels == k].mean(axis=0) for k in range(sizes.size)])
        residuals = points - self.centres[labels]
        typical = np.diag((residuals**2).mean(axis=0) + 1e-12)
        scatters = np.array(
            [residuals[labels == k].T @ residuals[labels == k] for k in range(sizes.size)]
        )
        borrowed = 2.0 * n_features + 3
        matrices = (scatters + borrowed * typical) / (sizes + borrowed)[:, None, None]
        matrices += _BLUR * typical
        self.precisions, self.log_dets = np.linalg.inv(matrices), np.linalg.slogdet(matrices)[1]

    def best_offset(self, points: Floats, usual: Floats, *tried: Floats) -> tuple[float, Floats]:
        """The best that EM finds from a few starts, after its score. The prior is about `usual`."""
        starts = usual, points.mean(axis=0) - self.mean, *tried
        return max(
            (self._climb(points, start, usual) for start in starts), key=lambda found: found[0]
        )

    def _climb(self, points: Floats, offset: Floats, usual: Floats) -> tuple[float, Floats]:
        """The patches are taken as Student t, so that a population which they lack pulls little."""
        n_features, shares, worth = points.shape[1], self.shares, min(_WORTH, len(points))
        freedom = 4.0 + n_features
        for _ in range(_STEPS):
            residuals = (points - offset)[None] - self.centres[:, None]
            pulls = residuals @ self.precisions
            distances = np.einsum("knd,knd->kn", pulls, residuals)
            logs = -0.5 * (freedom + n_features) * np.log1p(distances / freedom)
            logs += (np.log(shares) - 0.5 * self.log_dets)[:, None]
            totals = logsumexp(logs, axis=0)
            score = worth * totals.mean() - 0.5 * ((offset - usual) ** 2).sum() / _REACH**2
            chances = np.exp(logs - totals)
            shares = _OWN_SHARES * chances.mean(axis=1) + (1 - _OWN_SHARES) * self.shares
            weights = chances * (freedom + n_features) / (freedom + distances) * worth / len(points)
            precision = np.tensordot(weights.sum(axis=1), self.precisions, 1)
            pull = np.einsum("kn,knd->d", weights, pulls) - (offset - usual) / _REACH**2
            offset = offset + np.linalg.solve(precision + np.eye(n_features) / _REACH**2, pull)
        return float(score), offset
