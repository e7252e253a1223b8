"""
One population, shifted in each batch
=====================================

Three populations are measured in three batches, each of which moves them. The last batch lacks one
population. ``group_shift=True`` finds the three, and ``align`` lays the batches over one another.
"""

import matplotlib.pyplot as plt
import numpy as np

from skbnp import PlaidAtomsMixture

rng = np.random.default_rng(0)
batch = np.repeat([0, 1, 2], 600)
kind = rng.integers(np.where(batch == 2, 2, 3))
places = np.array([[0, 0], [16, 0], [0, 16]]) + 3 * rng.normal(size=(3, 1, 2))
places += 0.7 * rng.normal(size=(3, 3, 2))
X = places[batch, kind] + rng.normal(size=(1800, 2))

model = PlaidAtomsMixture(group_shift=True, random_state=0).fit(X, groups=batch)
print(model.summary())

# %%
# The batches' copies of a population come together. The last batch's gap stays a gap.

_, axes = plt.subplots(1, 2, figsize=(9, 4.5), sharex=True, sharey=True, layout="constrained")
views = {"As measured": X, "After align": model.align(X, groups=batch)}
for ax, (title, rows) in zip(axes, views.items(), strict=True):
    for each in range(3):
        ax.scatter(*rows[batch == each].T, s=5, alpha=0.5, label=f"batch {each}")
    ax.set_title(title)
axes[1].legend(markerscale=3, frameon=False)
plt.show()
