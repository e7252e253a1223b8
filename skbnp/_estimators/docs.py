"""The parts of the estimators' docstrings that they share, and what makes a class public."""

import dataclasses
import inspect
from typing import TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)

_INFERENCE = """\
inference : {"mcmc", "variational", "stochastic"}, default="mcmc"
    Exact sampling; coordinate ascent on an approximation, which is much faster on many rows; or
    steps on minibatches, which never copy X whole. Tied covariances and ``warm_start`` need
    ``"mcmc"``. A variational fit keeps its best restart, labels rows by their
    most probable clusters, and takes up to ``n_draws`` draws from its approximation."""

_LIMITS = """\
max_iter : int, default=1000
    The most variational iterations in each stage of the search; for ``"stochastic"``, epochs.
tol : float, default=1e-5
    A variational fit ends when an iteration gains less bound than this per row. A new component
    must gain 50 to 100 times as much.
batch_size : int, default=None
    Rows in a minibatch of ``"stochastic"``. None takes 8 a group, from 8,192 to 262,144."""

_BOUNDS = """\
lower_bound_ : float
    After a variational fit, the whole evidence lower bound, in the data's units. If parts of
    the clusters' prior are learned, it is taken at their fitted values, less a small penalty.
    ``n_iter_`` and ``converged_`` are those of the same restart.
lower_bounds_ : ndarray of shape (n_iter,)
    That restart's bound after each iteration on all the rows."""

_PARAMETERS = """\
cluster_shape : {"auto", "gaussian", "flexible"}, default="auto"
    The mixture is made of components, which are Gaussian in the numeric columns.
    With ``"gaussian"`` each is a cluster. With
    ``"flexible"``, components that no valley of the density parts are one cluster. ``"auto"`` is
    flexible if the data show that their populations are not Gaussian, and ``covariance_prior`` is
    not given. ``"gaussian"`` also reads presence literally, with no allowance for stray rows.
n_clusters : int, default=None
    If given, the tree over the components is cut into this many clusters, whatever their shape.
    :meth:`cut` does the same after a fit.
kernel : str or dict, default="auto"
    The kind of every column, or a dict from column name or position to kind, with the rest
    automatic. The kinds are ``"gaussian"``, ``"categorical"``, ``"ordinal"``, ``"poisson"``,
    ``"negative_binomial"`` and ``"count"``, which rounds a latent Gaussian up to the next whole
    number, and to 0 if it is negative. ``"auto"`` makes text, booleans, categoricals and
    two-valued numbers categorical, ordered categoricals ordinal, and other numbers Gaussian.
bounds : "auto", None or dict, default="auto"
    A value at a Gaussian column's bound stands for "there or beyond", as on a saturated channel.
    ``"auto"`` finds bounds where rows pile up at a column's end, unless ``covariance_prior`` is
    given. A dict from column to ``(low, high)`` gives some, and either end may be None.
category_prior : float, default=None
    Each level's Dirichlet pseudo-count in a component. None centres the prior on the column's
    frequencies, and learns how much the components differ in it.
group_shift : bool, default=False
    Whether a cluster may sit at a slightly different place in each group, as after a change of
    batch or laboratory. The size of the shifts is learned, on the Gaussian columns.
count_scale : {None, "mean"}, default=None
    With ``"mean"``, each group's mean count scales its columns of counts, for unequal library
    sizes. Their priors, ``means_`` and ``covariances_`` are then in units of that mean.
covariance_type : {"full", "diag", "tied"}, default="full"
    For the Gaussian columns: a covariance matrix per cluster, a variance per cluster and feature
    (whose cost is linear in the features), or one matrix for all clusters. The next four
    parameters also speak of those columns alone, and their n_features counts only those.
mean_prior : array-like of shape (n_features,), default=None
    m, where a cluster's mean given its covariance Σ is N(m, Σ / κ). None takes the data's mean.
mean_precision_prior : float, default=None
    κ. None learns it.
degrees_of_freedom_prior : float, default=None
    ν, where Σ ~ InvWishart(ν, Ψ); for ``"diag"`` each variance is InvGamma(ν / 2, Ψ / 2). None
    learns it along with Ψ, or else takes n_features + 3 (4 for ``"diag"``).
covariance_prior : array-like of shape (n_features, n_features) or (n_features,), default=None
    Ψ in the data's units: a vector for ``"diag"``. None learns a diagonal Ψ, and reads
    repeated values as rounding, bounds or heaps. With a given Ψ, values are exact.
n_draws : int, default=1000
    Kept draws per chain.
n_burn : int, default=500
    Sweeps discarded at the start of each chain.
thin : int, default=1
    Sweeps per kept draw.
n_init : int, default=2
    Restarts. MCMC pools its chains.
n_jobs : int or None, default=-1
    Restarts run at once, by joblib. -1 takes all cores, but only one inside another parallel loop.
warm_start : bool, default=False
    If True, another ``fit`` on the same data extends each chain by ``n_draws``.
partition_loss : {"vi", "binder"}, default="vi"
    What ``component_labels_`` minimises: the variation of information, or Binder's loss, which more
    readily gives doubtful rows clusters of their own.
group_column : str, int, or list of them, default=None
    The name or position of the column of X that holds the groups. It is not used as a feature.
random_state : int, RandomState, Generator or None, default=None
    The same seed gives the same result for any ``n_jobs``.
verbose : bool or int, default=0
    Whether to show progress: a bar, or a variational fit's stage, components and bound."""

_ATTRIBUTES = """\
partition_, labels_ : ndarray of shape (n_samples,)
    Each row's cluster, numbered from 0 by falling size.
n_clusters_ : int
    The number of clusters.
component_labels_ : ndarray of shape (n_samples,)
    Each row's component: the partition of least posterior expected loss, numbered likewise. A
    cluster is one component or several.
n_components_ : int
    The number of components.
children_ : ndarray of shape (n_components - 1, 2)
    The tree over the components, as in ``AgglomerativeClustering``: row i has the two nodes that
    make node ``n_components_ + i``.
distances_ : ndarray of shape (n_components - 1,)
    Each join's height, in rising order: at most 1 where no valley parts the two nodes, and higher
    the deeper the valley and the larger the nodes.
groups_ : ndarray of shape (n_groups,)
    The sorted group labels, which order every per-group axis. Without groups, ``[0]``.
kernels_ : ndarray of shape (n_features,)
    The kind that each feature got.
categories_ : dict of ndarray of shape (n_levels,)
    The levels of each categorical or ordinal feature, by its name, or else its position in X.
category_proba_ : dict of ndarray of shape (n_clusters, n_levels)
    Likewise, each cluster's probabilities of those levels.
means_ : ndarray of shape (n_clusters, n_features)
    Posterior means, in the data's units, and NaN for text. For the kind ``"count"``, and for a
    continuous column with a bound, those of the latent Gaussian.
group_means_ : ndarray of shape (n_groups, n_clusters, n_features)
    With ``group_shift``, each cluster's mean in each group. ``means_`` and ``covariances_`` are
    then those of the rows with their shifts taken out.
covariances_ : ndarray of shape (n_clusters, n_features, n_features)
    Likewise. The shape is (n_clusters, n_features) for ``"diag"``, and (n_features, n_features)
    for ``"tied"``, where it is the components' common one.
weights_ : ndarray of shape (n_groups, n_clusters)
    Each group's posterior mean weights, scaled to sum to 1 over these clusters.
cluster_presence_proba_ : ndarray of shape (n_groups, n_clusters)
    The mean, over a cluster's rows, of the probability that the row's component is present in the
    group. Present means a positive weight in the plaid atoms model (see its ``presence``), and
    used by one of the group's rows in the others. A cluster of several components is present if
    one of them is.
distributional_labels_ : ndarray of shape (n_groups,)
    A clustering of the groups: the model's own in the nested and semi-HDP models; by the set of
    clusters that they occupy in the plaid atoms and HDP models; zeros in the pooled ones.
trace_ : dict of ndarray of shape (n_init, n_draws)
    After MCMC: ``"n_clusters"`` (occupied components), ``"log_likelihood"``, ``"entropy"`` (of
    the clusters' sizes), and the learned hyperparameters.
n_iter_ : int
    After MCMC, the sweeps of each chain.
converged_ : bool
    After MCMC, whether the chains agree on the clusters, their weights and their presence.
n_features_in_ : int
    The columns of X, any group column included.
feature_names_in_ : ndarray of shape (n_features_in,)
    Their names, if X had names that are all strings."""

_PARTS = {
    "inference": _INFERENCE,
    "limits": _LIMITS,
    "parameters": _PARAMETERS,
    "bounds": _BOUNDS,
    "attributes": _ATTRIBUTES,
}


@dataclass_transform(kw_only_default=True, eq_default=False)
def public_estimator(cls: Class) -> Class:
    """Write `__init__` from the annotated fields, and fill in {parameters} and its kin.

    The class is filed under the package itself, so that pickles do not name an inner module.
    """
    dataclasses.dataclass(kw_only=True, repr=False, eq=False)(cls)
    text = inspect.cleandoc(cls.__doc__ or "")
    for name, part in _PARTS.items():
        text = text.replace(f"{{{name}}}", part)
    cls.__doc__ = text
    if cls.__module__.startswith("skbnp."):
        cls.__module__ = "skbnp"
    return cls
