"""Laws whose atoms stand in one order: common atoms, fractional sticks, and plaid atoms.

The first atom either takes a whole cluster or takes no row, and what is left follows the same
law. So a partition's probability is a recursion over the subsets of its clusters.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import betaln, gammaln, softmax, xlog1py, xlogy

from skbnp._jit import Floats, Ints
from skbnp._memory import require_memory
from skbnp.priors._averaging import quantile_rule

Counts = tuple[int, ...]  # one number per distribution
Choice = tuple[int, Counts, Counts, Any]  # equal clusters, their rows, the rows left, their value

_MAX_SUBSETS = 2**14
_MAX_PLAID_ROWS = 12
_NEGLIGIBLE = 1e-15


def _recurse(counts: Ints, empty: Any, combine: Callable[[Counts, list[Choice]], Any]) -> Any:
    """Give each subset of the clusters a value, from those of the subsets one cluster smaller."""
    kinds = Counter(map(tuple, counts.T.tolist()))
    if prod(n + 1 for n in kinds.values()) > _MAX_SUBSETS:
        raise ValueError(
            f"This prior's partition probability sums over all subsets of the clusters, and "
            f"{counts.shape[1]} clusters are too many. Estimate it with sample_partitions."
        )
    clusters = list(kinds)
    values: dict[Counts, tuple[Counts, Any]] = {}
    for subset in np.ndindex(*(n + 1 for n in kinds.values())):
        rows = tuple((np.array(subset) @ np.array(clusters)).tolist())
        choices = [
            (n, clusters[i], *values[(*subset[:i], n - 1, *subset[i + 1 :])])
            for i, n in enumerate(subset)
            if n > 0
        ]
        values[subset] = rows, combine(rows, choices) if choices else empty
    return values[tuple(kinds.values())][1]


def _rows_left_after_a_cluster(n: int, gamma: float, fraction: float) -> Floats:
    """Row i: the law of how many of i rows the first atom that takes any of them leaves."""
    require_memory(
        8.0 * n * n,
        f"The exact number of clusters in {n:,} rows",
        "Count the clusters in sample_partitions.",
    )
    # The rows under the stick v are beta-binomial, and the atom takes each with probability p.
    under = np.arange(n + 1.0)
    log_under = betaln(1.0 + under, gamma + under[::-1]) - betaln(1.0 + under, 1.0 + under[::-1])
    taken = np.zeros(n + 1)
    for chance in softmax(log_under)[::-1]:  # Horner's rule, in the generating function
        taken[1:] = (1.0 - fraction) * taken[1:] + fraction * taken[:-1]
        taken[0] = (1.0 - fraction) * taken[0] + chance
    steps = np.zeros((n + 1, n + 1))
    for rows in range(n, 0, -1):
        steps[rows, :rows] = taken[:0:-1] / taken[1:].sum()
        dropped = taken * under[: rows + 1] / rows  # forget a row, which was taken or not
        taken = (taken - dropped)[:-1] + dropped[1:]
    return steps


class CommonSticks:
    """Each distribution breaks its own sticks p v, with v ~ Beta(1, γ). The values are (γ, p)."""

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        gamma, fraction = values

        def log_binomial(left: int) -> tuple[Ints, Floats]:
            # 1 - p v = (1 - p) + p (1 - v), so powers of it expand with positive terms.
            j = np.arange(left + 1)
            ways = gammaln(left + 1) - gammaln(j + 1) - gammaln(left - j + 1)
            return j, ways + xlogy(j, fraction) + xlog1py(left - j, -fraction)

        @cache
        def log_take(taken: int, left: int) -> float:
            j, log_pmf = log_binomial(left)
            moment = np.logaddexp.reduce(log_pmf + betaln(1 + taken, gamma + j))
            return moment + np.log(gamma) + taken * np.log(fraction)

        @cache
        def hit(rows: int) -> float:
            j, log_pmf = log_binomial(rows)
            return float(np.exp(log_pmf) @ (j / (gamma + j)))

        def combine(rows: Counts, choices: list[Choice]) -> float:
            any_hit = 0.0
            for each in rows:
                any_hit += (1.0 - any_hit) * hit(each)
            terms = [
                np.log(n) + sum(map(log_take, taken, left)) + value
                for n, taken, left, value in choices
            ]
            return np.logaddexp.reduce(terms) - np.log(any_hit)

        return _recurse(counts, 0.0, combine)

    def log_n_clusters_pmf(self, n: int, values: tuple[float, ...]) -> Floats:
        """Return the log probabilities of 1, ..., n clusters, in one distribution.

        Each occupied atom takes some of the rows that are left, so their number is a falling Markov
        chain, and the clusters are its steps to 0. Unlike the closed form, nothing cancels.
        """
        steps, pmf = _rows_left_after_a_cluster(n, *values), np.zeros(n)
        left = steps[n]
        for earlier in range(n):
            pmf[earlier] = left[0]
            if left[1:].sum() < _NEGLIGIBLE:
                break
            left = left[1:] @ steps[1:]
        with np.errstate(divide="ignore"):
            return np.log(pmf)

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        gamma, fraction = values
        left, clusters = sizes.copy(), []
        while (n_left := left.sum()) > 0:
            if n_left * fraction > 1.0 + gamma:
                taken = rng.binomial(left, fraction * rng.beta(1.0, gamma, left.size))
            else:
                # Most atoms would take no row. Draw one given that it takes a chosen row, which
                # favours it by the number of rows that it takes, and reject to undo that.
                chosen = rng.multinomial(1, left / n_left)
                taken = chosen + rng.binomial(left - chosen, fraction * rng.beta(1 + chosen, gamma))
                if rng.random() * taken.sum() > 1.0:
                    continue
            clusters.append(taken)
            left -= taken
        return np.array(clusters).T


class PlaidSticks:
    """The HDP's sticks, each kept by group j with probability p_j. Values: (α, γ, p_1, ...)."""

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        """Solve the recursion by collocation.

        After an atom with global stick v, the rest is the same law with α (1 - v) in place of α.
        So each subset's value is a function of α, held at Chebyshev nodes in log(1 + α).
        """
        if counts.sum() > _MAX_PLAID_ROWS:
            raise ValueError(
                f"The plaid atoms prior's partition probability is computed for up to "
                f"{_MAX_PLAID_ROWS} rows, not {counts.sum()}. Estimate it with sample_partitions."
            )
        alpha, gamma, *presence = values
        degree = 15 if counts.sum(axis=1).max() > 1 else 0  # α drops out for single rows
        nodes, span = chebpts1(degree + 1), np.log1p(alpha)
        mass = np.expm1((nodes[:, None] + 1.0) * span / 2.0)
        quantiles, _, weights = quantile_rule(0.125)
        log_rest = np.log(quantiles) / gamma
        here, later = -mass * np.expm1(log_rest), mass * np.exp(log_rest)
        basis, later_basis = (
            chebvander(x, degree) for x in (nodes, 2.0 * np.log1p(later) / span - 1.0)
        )

        def rising(x: Floats, n: int) -> Any:
            return prod(x + i for i in range(n))

        def step(taken: Counts, left: Counts) -> Floats:
            """Map the coefficients of what is left to values at the nodes."""
            chance = np.ones_like(here)
            for p, m, t in zip(presence, taken, left, strict=True):
                kept = rising(here, m) * rising(later, t) / rising(mass, m + t)
                chance = chance * (p * kept + (1.0 - p) * (m == 0))
            return np.einsum("ij,ijk->ik", chance * weights, later_basis)

        def combine(rows: Counts, choices: list[Choice]) -> Floats:
            takes = sum(n * step(taken, left) @ value for n, taken, left, value in choices)
            return np.linalg.solve(basis - step((0,) * len(rows), rows), takes)

        at_alpha = _recurse(counts, np.eye(degree + 1)[0], combine).sum()
        return np.log(max(at_alpha, 1e-300))

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        mass, gamma, *presence = values
        left, clusters = sizes.tolist(), []
        # Jump over the atoms that every unfinished group skips.
        next_atom = {j: int(rng.geometric(p)) for j, p in enumerate(presence)}
        position = 0
        while next_atom:
            atom = min(next_atom.values())
            if atom > position + 1:
                mass *= np.exp(-rng.gamma(atom - position - 1) / gamma)
            stick, position = rng.beta(1.0, gamma), atom
            taken = [0] * len(left)
            for j in [j for j, each in next_atom.items() if each == atom]:
                if mass < 1e-12 or not 0.0 < stick < 1.0:  # the beta's limit: all or nothing
                    share = float(rng.random() < stick)
                else:
                    share = rng.beta(mass * stick, mass * (1.0 - stick))
                taken[j] = rng.binomial(left[j], share)
                left[j] -= taken[j]
                next_atom[j] += int(rng.geometric(presence[j]))
                if left[j] == 0:
                    del next_atom[j]
            if any(taken):
                clusters.append(taken)
            mass *= 1.0 - stick
        return np.array(clusters).T
