"""Dirichlet processes around a common one: the law behind the HDP, semi-HDP and nested DP."""

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from skbnp._jit import Floats, Ints
from skbnp._stable.stirling import log_stirling_row
from skbnp.priors._laws.gibbs import sample_pitman_yor


class Franchise:
    """Each distribution is DP(α, κ H + (1 - κ) G), with G ~ DP(γ, H). The values are (α, γ, κ).

    A distribution seats its rows at tables. A table has an atom of its own with probability κ,
    and otherwise draws one from G.
    """

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        """Sum over the numbers of tables, as a polynomial in how many of them draw from G."""
        alpha, gamma, kappa = values
        by_tables = np.zeros(1)
        for cluster in counts.T:
            sizes = cluster[cluster > 0].tolist()
            seatings = np.zeros(1)
            for size in sizes:
                seatings = _multiply(seatings, np.append(-np.inf, log_stirling_row(0.0, size)))
            tables = np.arange(1, seatings.size)
            seatings[1:] += np.log(gamma) + gammaln(tables)
            seatings[1:] += tables * np.log(alpha) + xlog1py(tables, -kappa)
            if len(sizes) == 1:
                seatings[0] = xlogy(1, alpha * kappa) + gammaln(sizes[0])
            by_tables = _multiply(by_tables, seatings)
        by_tables -= gammaln(gamma + np.arange(by_tables.size)) - gammaln(gamma)
        seating_totals = gammaln(alpha + counts.sum(axis=1)) - gammaln(alpha)
        return np.logaddexp.reduce(by_tables) - seating_totals.sum()

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        alpha, gamma, kappa = values
        tables = [sample_pitman_yor(size, 0.0, alpha, rng) for size in sizes.tolist()]
        owners = np.repeat(np.arange(len(tables)), [each.size for each in tables])
        n_private = rng.binomial(owners.size, kappa)
        shared = sample_pitman_yor(owners.size - n_private, 0.0, gamma, rng)
        tables_of_atom = np.append(shared, np.ones(n_private, dtype=np.int64))
        atoms = rng.permutation(np.repeat(np.arange(tables_of_atom.size), tables_of_atom))
        counts = np.zeros((len(tables), tables_of_atom.size), dtype=np.int64)
        np.add.at(counts, (owners, atoms), np.concatenate(tables))
        return counts


def _multiply(first: Floats, second: Floats) -> Floats:
    """Multiply two polynomials that are given by the logs of their coefficients."""
    short, long = sorted((first, second), key=len)
    product = np.full(short.size + long.size - 1, -np.inf)
    for power, coefficient in enumerate(short):
        part = product[power : power + long.size]
        np.logaddexp(part, coefficient + long, out=part)
    return product
