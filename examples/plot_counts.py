"""
Which abundance classes does each sample have?
==============================================

Three samples of 150 taxa were sequenced to very different depths. ``count_scale="mean"`` compares
them on one scale. Only the deepest has a class of taxa of middling abundance.
"""

import matplotlib.pyplot as plt
import numpy as np

from skbnp import PlaidAtomsMixture
from skbnp.plotting import PlaidDisplay

rng = np.random.default_rng(0)
depths = {"shallow": 1000, "medium": 4000, "deep": 20_000}
classes = {"shallow": [0.1, 0.1, 2.8], "medium": [0.1, 0.1, 2.8], "deep": [0.1, 0.1, 1, 1, 2.8]}
abundance = [np.resize(classes[name], 150) * depth for name, depth in depths.items()]
counts = rng.poisson(np.concatenate(abundance) * rng.gamma(50, 1 / 50, 450))
samples = np.repeat(list(depths), 150)

model = PlaidAtomsMixture(kernel="count", count_scale="mean", thin=3, random_state=0)
model.fit(counts[:, None], groups=samples)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
rows = np.searchsorted(model.groups_, samples) + rng.uniform(-0.25, 0.25, 450)
left.scatter(counts, rows, c=model.partition_, s=10, cmap="tab10", vmax=9)
left.set(xscale="symlog", xlabel="count", yticks=range(3), yticklabels=model.groups_)
left.invert_yaxis()
names = [f"{mean:.1f} x mean" for mean in model.means_[:, 0]]
PlaidDisplay.from_estimator(model, cluster_names=names, ax=right)
plt.show()
