"""From a tilting's name and parameters to the process that they describe."""

from collections.abc import Callable
from typing import NamedTuple

from skbnp._engines.hyper import Hyper
from skbnp._numerics.by_reference import by_reference
from skbnp._stable.tabulation import tabulate
from skbnp._stable.tilting import (
    GAMMA,
    GENERALIZED_GAMMA,
    LAMPERTI,
    POWER,
    Tilting,
    has_cheap_weights,
    named_tilting,
)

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


@by_reference
class Prior(NamedTuple):
    """A σ-stable Poisson-Kingman process. A θ or τ that the tilting does not read is 0."""

    tilting: Tilting
    sigma: Hyper
    theta: Hyper
    tau: Hyper
    auxiliary: bool  # whether the sampler holds the auxiliary variables, rather than computing V


def make_prior(
    tilting: str | Callable[[float], float], sigma: Hyper, theta: Hyper, tau: Hyper
) -> Prior:
    """Check that parameters, each valid alone, make a proper prior together."""
    unused = Hyper(0.0)
    if callable(tilting):
        table = tabulate(tilting, None if sigma.learned else sigma.value)
        return Prior(table, sigma, unused, unused, auxiliary=True)
    family, reads = NAMED_TILTINGS[tilting]
    sigma = sigma if "sigma" in reads else Hyper(0.5)
    theta = theta if "theta" in reads else unused
    tau = tau if "tau" in reads else unused
    if tau.value == 0.0:
        family = POWER
    if family == POWER and theta.value < 0.0 and (sigma.learned or theta.value <= -sigma.value):
        raise ValueError(
            f"The tilting t**-theta is not integrable with theta={theta.value:g}: theta must "
            "exceed -sigma, and so cannot be negative if sigma is learned. Raise theta."
        )
    return Prior(
        named_tilting(family, theta.value), sigma, theta, tau, not has_cheap_weights(family)
    )
