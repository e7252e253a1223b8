"""
Can it take a million rows?
===========================

A thousand groups of a thousand rows, by variational inference.
"""

import time

import matplotlib.pyplot as plt
from sklearn.metrics import adjusted_rand_score

from skbnp import SharedAtomsNestedMixture
from skbnp.datasets import make_nested_multivariate

X, groups, labels, truth = make_nested_multivariate(1000, n_groups=1000, random_state=0)
began = time.perf_counter()
model = SharedAtomsNestedMixture(random_state=0).fit(X, groups=groups)
print(f"{len(X):,} rows in {time.perf_counter() - began:.0f} s")
print(f"ARI of the rows: {adjusted_rand_score(labels, model.partition_):.3f}")
print(f"ARI of the groups: {adjusted_rand_score(truth, model.distributional_labels_):.3f}")

figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), sharex=True, sharey=True, layout="constrained")
for label, ax in enumerate(axes):
    rows = model.distributional_labels_[groups] == label
    ax.scatter(*X[rows][::49].T, c=model.partition_[rows][::49], s=2, cmap="tab10", vmin=0, vmax=9)
    ax.set_title(f"distribution {label}: {(model.distributional_labels_ == label).sum()} groups")
plt.show()
