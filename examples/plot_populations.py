"""
What if the populations are not Gaussian?
=========================================

Four samples hold a skewed population, an arc and a flat patch. The last sample lacks the patch, and
has a rare population of its own. The mixture spends many Gaussian components on these shapes. The
tree joins them into the four populations, without being told their number.
"""

import matplotlib.pyplot as plt
import numpy as np

from skbnp import PlaidAtomsMixture
from skbnp.plotting import ClusterDisplay, ClusterTreeDisplay

rng = np.random.default_rng(0)
samples = np.repeat(["A", "B", "C", "D"], 600)
kinds = rng.choice(3, samples.size)
kinds[(samples == "D") & (kinds == 2)] = 0
kinds[-20:] = 3

angle, size = rng.uniform(0, np.pi, samples.size), (samples.size, 2)
arc = 6 * np.column_stack([np.cos(angle), np.sin(angle)])
shapes = [
    rng.gamma(2, 0.8, size),
    rng.normal([7, 9], 0.35, size) + arc,
    rng.uniform([13, 0], [19, 4], size),
    rng.normal([18, 13], 0.4, size),
]
X = np.choose(kinds[:, None], shapes)

model = PlaidAtomsMixture(random_state=0).fit(X, groups=samples)
print(model.summary())

# %%
# Below the dashed line, no valley of the density parts the components.

ClusterTreeDisplay.from_estimator(model)

# %%
# A cluster that a sample lacks shows as a grey patch.

ClusterDisplay.from_estimator(model, X, samples, by_group=True)

# %%
# ``cut`` gives the same fit at another level, here the finest.

ClusterDisplay.from_estimator(model.cut(model.n_components_), X, samples)
plt.show()
