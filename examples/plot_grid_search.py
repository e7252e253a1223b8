"""
Do the groups skip clusters?
============================

A grid search in a pipeline scores ``presence`` by held-out density; 1.0 is the hierarchical
Dirichlet process, which skips nothing. Metadata routing brings the groups to ``fit`` and ``score``.
"""

import matplotlib.pyplot as plt
import sklearn
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skbnp import PlaidAtomsMixture
from skbnp.datasets import make_plaid_study

X, groups, _ = make_plaid_study("multivariate", random_state=0)
model = PlaidAtomsMixture(group_concentration=50.0, random_state=0)
pipeline = Pipeline([("scale", StandardScaler()), ("model", model)])
values = [0.3, 0.5, 0.7, 0.9, 1.0]
folds = KFold(3, shuffle=True, random_state=0)
with sklearn.config_context(enable_metadata_routing=True):
    search = GridSearchCV(pipeline, {"model__presence": values}, cv=folds).fit(X, groups=groups)
print(search.best_params_)

figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.plot(values, search.cv_results_["mean_test_score"], marker="o")
ax.set(xlabel="presence", ylabel="held-out log density")
plt.show()
