"""Turn a Python function log h(t) into a table that jitted code can read, and check it."""

from collections.abc import Callable

import numpy as np

from skbnp._stable.density import log_least_exponential
from skbnp._stable.tilting import TABULATED, Table, Tilting, named_tilting
from skbnp._stable.weights import integrate_normaliser

# Knots run from t = 1e-300 to 1e300, and are 0.02% apart near t = 1.
_N_KNOTS = 65_537
_WIDEST = 690.0
# Beyond 1e±30 a formula may fail by overflow alone. The table then ends there.
_TRUSTED = 69.0
_LEAST_SIGMA = 1e-3


def tabulate(log_h: Callable[[float], float], sigma: float | None) -> Tilting:
    """Return the tilting for one σ, or, given None, for σ from 0.001 to 0.999."""
    tilting = named_tilting(TABULATED)._replace(log_h=evaluate(log_h))
    if sigma is not None:
        value = _checked_normaliser(tilting, sigma)
        return tilting._replace(log_normalisers=Table(np.arange(2.0), np.full(2, value)))

    from scipy.interpolate import make_interp_spline
    from scipy.special import expit, logit

    coarse, fine = (np.linspace(1, -1, n) * logit(_LEAST_SIGMA) for n in (57, _N_KNOTS))
    values = [_checked_normaliser(tilting, float(each)) for each in expit(coarse)]
    # The constant spans many orders of magnitude; its asinh is the gentler curve.
    curve = np.sinh(make_interp_spline(coarse, np.arcsinh(values), k=5)(fine))
    return tilting._replace(log_normalisers=Table(expit(fine), curve))


def evaluate(log_h: Callable[[float], float]) -> Table:
    """Return log h against log t."""
    log_t = np.sinh(np.linspace(-1.0, 1.0, _N_KNOTS) * np.arcsinh(_WIDEST))
    values = np.full(_N_KNOTS, np.nan)
    with np.errstate(all="ignore"):
        for i, t in enumerate(np.exp(log_t)):
            try:
                values[i] = float(log_h(t))
            except (ArithmeticError, TypeError, ValueError) as error:
                if abs(log_t[i]) < _TRUSTED:
                    raise ValueError(
                        f"tilting failed at t={t:.3g} with {error!r}. It must take one positive "
                        "float t and return the float log h(t), or -inf where h(t) is 0."
                    ) from error
    failed = np.flatnonzero(~(values < 1e250))
    if failed.size and abs(log_t[nearest := failed[np.abs(log_t[failed]).argmin()]]) < _TRUSTED:
        cause = "NaN" if np.isnan(values[nearest]) else "inf, so it is not integrable,"
        raise ValueError(
            f"tilting returned {cause} at t={np.exp(log_t[nearest]):.3g}. It must return "
            "log h(t) for every t > 0: a finite number, or -inf where h(t) is 0."
        )
    kept = slice(
        failed[log_t[failed] < 0].max(initial=-1) + 1,
        failed[log_t[failed] > 0].min(initial=_N_KNOTS),
    )
    return Table(log_t[kept], np.where(values[kept] < -1e250, -np.inf, values[kept]))


def _checked_normaliser(tilting: Tilting, sigma: float) -> float:
    if end := _divergent_end(tilting.log_h, sigma):
        raise ValueError(
            f"tilting is not integrable against the stable density with sigma={sigma:.3g}: "
            f"h(t) {end}. Use a tilting that grows more slowly, or fix a larger sigma."
        )
    value = integrate_normaliser(tilting, sigma, 0.0, 0.0)
    if not value > -1e12:
        raise ValueError(
            f"tilting is 0 wherever the stable law with sigma={sigma:.3g} has mass, so it cannot "
            "be normalised. Return a finite log h(t) over a wider range of t."
        )
    return value


def _divergent_end(table: Table, sigma: float) -> str:
    """Compare h with the stable density: t^(-1-σ) at infinity, exp(-c t^(-σ/(1-σ))) at 0."""
    log_t, log_h = table
    with np.errstate(all="ignore"):
        slopes = np.diff(log_h) / np.diff(log_t)
        if slopes[-1] >= sigma * (1.0 - 1e-9):
            return "must grow more slowly than t**sigma as t grows"
        power = np.log(log_h[0] / log_h[1]) / (log_t[1] - log_t[0])
        outgrows = slopes[0] / slopes[1] > 1.0 + 1e-6 and power >= sigma / (1.0 - sigma) - 1e-9
        outweighs = np.log(log_h[0]) > log_least_exponential(sigma, -sigma * log_t[0])
    return "grows too fast as t goes to 0" if outgrows and outweighs else ""
