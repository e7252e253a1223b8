"""Rows that each belong to one atom, and choose at most between that atom's children."""

from dataclasses import replace

import numpy as np

from skbnp._engines.variational.passes import Data
from skbnp._jit import Floats, Ints


class Labelled:
    """The rows, held in the order of their labels. A *part* is one label's rows in one group.

    To `data` the parts are groups, and the i-th label that occurs has the `n_children` atoms from
    i x `n_children`.
    """

    def __init__(self, data: Data, labels: Ints, n_children: int) -> None:
        keys = labels.astype(np.int64) * data.n_groups + data.groups
        occurs = np.bincount(keys) > 0
        self.n_groups = data.n_groups
        part_labels, self.group = np.divmod(np.flatnonzero(occurs), data.n_groups)
        self.labels, self.parent = np.unique(part_labels, return_inverse=True)
        parts, first_atoms = (np.cumsum(occurs) - 1)[keys], n_children * self.parent
        self.data = replace(data, groups=parts, n_groups=self.group.size, first_atoms=first_atoms)
        self.data = self.data.hold()

    def by_group(self, counts: Floats) -> Floats:
        """Turn counts by part and child into counts by group and atom."""
        table = np.zeros((self.n_groups, self.labels.size, counts.shape[1]))
        table[self.group, self.parent] = counts
        return table.reshape(self.n_groups, -1)
