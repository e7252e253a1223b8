"""Links between neighbouring components, and how deep a valley must be to break one."""

from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints

#: Sets are one population unless the lower peak is surely this many times as dense as the valley.
VALLEY = 1.25
#: A valley whose log ratio is below this gets a second look.
DOUBTFUL = 0.7


class Links(NamedTuple):
    """Pairs of neighbouring components."""

    pairs: Ints  # (2, P), the larger component first
    depths: Floats  # the log ratio of peak to valley between the sets that each pair links
    separations: Floats  # between the pair itself, in standard deviations
    steps: Floats  # the log of how many times denser one of the pair is than the other

    def take(self, chosen: Ints) -> "Links":
        """Some of the links."""
        return Links(self.pairs[:, chosen], *(array[chosen] for array in self[1:]))

    def shallow(self) -> "Links":
        """Those that cross no valley."""
        return self.take(np.flatnonzero(self.depths <= np.log(VALLEY)))

    def sets(self, n_components: int) -> Ints:
        """A label for each component, equal where the links connect them."""
        labels = np.arange(n_components)
        for first, second in self.pairs.T:
            labels[labels == labels[second]] = labels[first]
        return np.unique(labels, return_inverse=True)[1]
