"""
Which groups are alike?
=======================

Sixty groups of forty rows follow three unknown distributions. The nested model clusters the groups
as well as the rows, and places new groups among them.
"""

import matplotlib.pyplot as plt

from skbnp import SharedAtomsNestedMixture
from skbnp.datasets import make_nested_univariate
from skbnp.plotting import DensityDisplay, PlaidDisplay

X, groups, _, truth = make_nested_univariate(40, n_groups=66, random_state=0)
known = groups < 60
model = SharedAtomsNestedMixture(random_state=0).fit(X[known], groups=groups[known])
print("The first six groups:", model.distributional_labels_[:6], "truly", truth[:6])
new = model.predict_distribution(X[~known], groups[~known])
print("Six new groups:      ", new, "truly", truth[60:])

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
DensityDisplay.from_estimator(model, ax=left)
PlaidDisplay.from_estimator(model, ax=right)
plt.show()
