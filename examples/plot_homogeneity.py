"""
Do these groups have the same distribution?
===========================================

Four groups have the same mean, and the first and last have the same spread too. The semi-HDP
weighs the evidence without assuming any shape.
"""

import matplotlib.pyplot as plt

from skbnp import SemiHDPMixture
from skbnp.datasets import make_semi_hdp_scenario
from skbnp.plotting import CoclusteringDisplay, DensityDisplay

X, groups, _, _ = make_semi_hdp_scenario("V", n_per_group=200, random_state=0)
model = SemiHDPMixture(n_draws=4000, random_state=0).fit(X, groups=groups)
print(model.homogeneity_test([0, 3]))
print(model.homogeneity_test())
for partition, probability in model.group_partitions(3):
    print(f"{probability:.2f}", partition)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
DensityDisplay.from_estimator(model, ax=left)
CoclusteringDisplay.from_estimator(model, kind="groups", ax=right)
plt.show()
