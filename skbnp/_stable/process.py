"""From a tilting's name and parameters to the process that they describe."""

from collections.abc import Callable
from typing import NamedTuple

from skbnp._stable.tabulation import tabulate
from skbnp._stable.tilting import GAMMA, GENERALIZED_GAMMA, LAMPERTI, POWER, Tilting, named_tilting

Setting = float | tuple[float, float]  # a fixed value, or the two parameters of its prior

# Each name's family, and the parameters that it reads.
NAMED_TILTINGS = {
    "pitman_yor": (POWER, ("sigma", "theta")),
    "normalized_stable": (POWER, ("sigma",)),
    "generalized_gamma": (GENERALIZED_GAMMA, ("sigma", "tau")),
    "inverse_gaussian": (GENERALIZED_GAMMA, ("tau",)),
    "gamma": (GAMMA, ("sigma", "theta", "tau")),
    "lamperti": (LAMPERTI, ("sigma", "tau")),
}
LEAST_GAMMA_THETA = -100.0  # the cost of the normalising constant grows with -θ


class Process(NamedTuple):
    """A σ-stable Poisson-Kingman process. A θ or τ that the tilting does not read is 0."""

    tilting: Tilting
    sigma: Setting
    theta: Setting
    tau: Setting


def make_process(
    tilting: str | Callable[[float], float], sigma: Setting, theta: Setting, tau: Setting
) -> Process:
    """Check that settings, each valid alone, make a proper prior together."""
    if callable(tilting):
        table = tabulate(tilting, None if isinstance(sigma, tuple) else sigma)
        return Process(table, sigma, 0.0, 0.0)
    family, reads = NAMED_TILTINGS[tilting]
    sigma = sigma if "sigma" in reads else 0.5
    theta = theta if "theta" in reads else 0.0
    tau = tau if "tau" in reads else 0.0
    if tau == 0.0:
        family = POWER
    least_theta = 0.0 if isinstance(theta, tuple) else theta
    least_sigma = 0.0 if isinstance(sigma, tuple) else sigma
    if family == POWER and least_theta < 0.0 and least_theta <= -least_sigma:
        raise ValueError(
            f"The tilting t**-theta is not integrable with theta={theta} and sigma={sigma}: "
            "theta must exceed -sigma, for every sigma that is allowed. Raise theta."
        )
    if least_theta < LEAST_GAMMA_THETA:
        raise ValueError(f"theta must be at least {LEAST_GAMMA_THETA:g}, but it is {theta}.")
    return Process(named_tilting(family, least_theta), sigma, theta, tau)
