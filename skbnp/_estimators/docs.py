"""The parts of the estimators' docstrings that they share, and what makes a class public."""

import dataclasses
import inspect
from typing import TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)

_INFERENCE = """\
inference : {"mcmc", "variational", "stochastic"}, default="mcmc"
    How the model is fitted.

    - ``"mcmc"`` samples from the exact posterior, and so gives the most faithful uncertainty.
    - ``"variational"`` optimises an approximation. It is much faster on many rows, but tends to be
      too sure of itself. It keeps its best restart, gives each row its most probable cluster, and
      takes up to ``n_draws`` draws from the approximation.
    - ``"stochastic"`` fits that approximation on minibatches, and never copies all of X.

    Under ``"variational"`` and ``"stochastic"``, X and ``groups`` may be Dask arrays or frames. The
    rows then stay on the workers, and ``labels_`` is a lazy Dask array, which a pickle leaves out.

    ``covariance_type="tied"`` and ``warm_start=True`` need ``"mcmc"``."""

_LIMITS = """\
max_iter : int, default=1000
    The most iterations in each stage of a variational fit. For ``"stochastic"`` it counts passes
    over the data. MCMC ignores it.
tol : float, default=1e-5
    A variational fit stops when an iteration raises ``lower_bound_`` by less than this per row. To
    be added, a new component must raise it by 50 to 100 times as much. MCMC ignores it.
batch_size : int, default=None
    The number of rows in a minibatch of ``"stochastic"``. None takes 8 for each group, but at least
    8,192 and at most 262,144."""

_BOUNDS = """\
lower_bound_ : float
    Only after a variational fit: the evidence lower bound, which is the score that the fit
    maximises. Higher is better. It is a total over all rows, in the data's units. If parts of the
    components' prior are learned, it is taken at their fitted values, less a small penalty.
lower_bounds_ : ndarray of shape (n_iter,)
    Only after a variational fit: the best restart's bound after each iteration on all the rows."""

_PARAMETERS = """\
cluster_shape : {"auto", "gaussian", "flexible"}, default="auto"
    How the mixture's components, which are Gaussian in the numeric columns, become clusters.

    - ``"gaussian"``: each component is a cluster. Presence is then read literally: in a model other
      than plaid atoms, one stray row makes a cluster present in its group.
    - ``"flexible"``: components are joined into one cluster unless the density dips between them. A
      skewed or curved population then comes out whole.
    - ``"auto"``: flexible if the data show that their populations are not Gaussian and
      ``covariance_prior`` is not given, and otherwise Gaussian.
n_clusters : int, default=None
    The number of clusters that you want. The components are joined until this many are left,
    whatever their shape. None lets the data decide. :meth:`cut` does the same after a fit.
kernel : str or dict, default="auto"
    How the columns are modelled. Give one kind for all columns, or a dict from a column's name or
    position to its kind, which leaves the other columns automatic.

    - ``"gaussian"``: measurements.
    - ``"categorical"``: categories with no order. A column's categories are called its levels.
    - ``"ordinal"``: categories with an order.
    - ``"poisson"``: counts.
    - ``"negative_binomial"``: counts that vary more than Poisson counts do.
    - ``"count"``: counts that may be correlated. Each is a hidden Gaussian value, rounded up to a
      whole number, or to 0 if it is negative.
    - ``"auto"``: text, booleans, categoricals and numbers with only two values are categorical.
      Ordered categoricals are ordinal. Other numbers are Gaussian.
bounds : "auto", None or dict, default="auto"
    The limits at which Gaussian columns are cut off, as by an instrument that saturates. A value at
    a bound is read as "there or beyond". ``"auto"`` finds a bound where rows pile up at a column's
    end, unless ``covariance_prior`` is given. A dict such as ``{"dose": (0, None)}`` gives the
    ``(low, high)`` of some columns, and leaves the others automatic. None looks for no bounds.
category_prior : float, default=None
    The number of imaginary rows of each level that every component starts with (a Dirichlet prior).
    The larger, the more even a component's probabilities. None starts from each column's own
    frequencies, and learns how much the components differ from them.
group_shift : bool, default=False
    Whether a cluster may sit at a slightly different place in each group, as after a change of
    batch or laboratory. Only the Gaussian columns shift, and the size of the shifts is learned. See
    ``group_means_`` and :meth:`align`.
count_scale : {None, "mean"}, default=None
    Use ``"mean"`` if some groups have larger counts throughout, as with unequal sequencing depth.
    Counts are then modelled relative to their group's mean count. Their priors, ``means_`` and
    ``covariances_`` are in units of that mean.
covariance_type : {"full", "diag", "tied"}, default="full"
    The covariance of the Gaussian columns within a component.

    - ``"full"``: each component has its own matrix.
    - ``"diag"``: each has its own variances, and no correlations. It is the fastest with many
      features.
    - ``"tied"``: all components have the same matrix.

    The next four parameters set the prior of a component's mean and covariance Σ. They cover the
    Gaussian columns only, and their ``n_features`` counts only those.
mean_prior : array-like of shape (n_features,), default=None
    The point m around which the components' means are expected, in the data's units. None takes the
    data's mean.
mean_precision_prior : float, default=None
    κ, where a component's mean has the prior N(m, Σ / κ). The smaller, the farther apart the
    components are expected to be, for their width. None learns it.
degrees_of_freedom_prior : float, default=None
    ν, where Σ has the prior InvWishart(ν, Ψ). The larger, the more alike the components'
    covariances. For ``"diag"``, each variance has the prior InvGamma(ν / 2, Ψ / 2). None learns ν
    if Ψ is learned, and otherwise takes ``n_features + 3``, or 4 for ``"diag"``.
covariance_prior : array-like of shape (n_features, n_features) or (n_features,), default=None
    Ψ, in the data's units. The larger, the wider the components are expected to be. Give a vector
    for ``"diag"``. None learns a diagonal Ψ, and explains repeated values as rounding, as a bound,
    or as a heap (many rows at one value). If you give Ψ, values are taken as exact.
n_draws : int, default=1000
    The number of draws that each MCMC chain keeps. More draws give steadier answers.
n_burn : int, default=500
    The number of sweeps that each chain discards at its start, while it settles. A sweep is one
    step of the sampler, over all the rows.
thin : int, default=1
    The number of sweeps for each kept draw. Raise it to run longer without keeping more.
n_init : int, default=2
    The number of MCMC chains, whose draws are pooled, or of a variational fit's restarts.
n_jobs : int or None, default=-1
    How many chains or restarts run at once, through joblib. -1 takes all cores, but only one inside
    another parallel loop.
warm_start : bool, default=False
    If True, calling ``fit`` again on the same data adds ``n_draws`` draws to each chain, and does
    not start over.
partition_loss : {"vi", "binder"}, default="vi"
    How the draws' many clusterings are summed up in one, ``component_labels_``. It is the one that
    is closest to them on average, by the variation of information or by Binder's loss. Binder's
    more readily gives doubtful rows clusters of their own.
group_column : str, int, or list of them, default=None
    The name or position of the column of X that holds the groups, in place of the argument
    ``groups``. It is not used as a feature. With several columns, each combination of their values
    is a group.
random_state : int, RandomState, Generator or None, default=None
    The seed. An integer gives the same result on every run, for any ``n_jobs``.
verbose : bool or int, default=0
    Whether to show the progress of ``fit``."""

_ATTRIBUTES = """\
labels_ : ndarray of shape (n_samples,)
    Each row's cluster. Clusters are numbered from 0, the largest first.
partition_ : ndarray of shape (n_samples,)
    Another name for ``labels_``.
n_clusters_ : int
    The number of clusters.
groups_ : ndarray of shape (n_groups,)
    The group labels, sorted. Every axis of length ``n_groups`` is in this order. After a fit
    without groups it is ``[0]``.
weights_ : ndarray of shape (n_groups, n_clusters)
    The estimated share of each group that belongs to each cluster. A group's shares sum to 1. The
    pooled models, which fit all groups together, give every group the same shares.
cluster_presence_proba_ : ndarray of shape (n_groups, n_clusters)
    The probability that each cluster is present in each group. In :class:`PlaidAtomsMixture`,
    present means that its weight there is above zero (see ``presence``). In the other models it
    means that some of the group's rows belong to it. The probability is worked out for the
    component of each of the cluster's rows, and averaged. A cluster of several components is
    present if one of them is.
distributional_labels_ : ndarray of shape (n_groups,)
    A clustering of the groups. In the nested and semi-HDP models, groups with the same label have
    the same distribution. In the plaid atoms and HDP models, they have rows in the same clusters.
    The pooled models give every group 0.
means_ : ndarray of shape (n_clusters, n_features)
    Each cluster's estimated mean, in the data's units. It is NaN for a column of text. For the kind
    ``"count"``, and for a continuous column with a bound, it is the mean of the hidden Gaussian
    value, before that is rounded or cut off.
covariances_ : ndarray of shape (n_clusters, n_features, n_features)
    Each cluster's estimated covariance, on the same terms as ``means_``. The shape is (n_clusters,
    n_features) for ``"diag"``. For ``"tied"`` it is the components' common matrix, of shape
    (n_features, n_features).
group_means_ : ndarray of shape (n_groups, n_clusters, n_features)
    Only with ``group_shift=True``: each cluster's mean in each group. ``means_`` and
    ``covariances_`` then describe the rows with their shifts taken out.
kernels_ : ndarray of shape (n_features,)
    The kind that each feature was given, such as ``"gaussian"``. See ``kernel``.
categories_ : dict of ndarray of shape (n_levels,)
    The levels of each categorical or ordinal feature. The key is the feature's name, or its
    position in X if it has no name.
category_proba_ : dict of ndarray of shape (n_clusters, n_levels)
    Each cluster's probability of each of those levels, with the same keys.
component_labels_ : ndarray of shape (n_samples,)
    Each row's component, before components are joined into clusters. The largest is 0.
n_components_ : int
    The number of components.
children_ : ndarray of shape (n_components - 1, 2)
    The tree in which the components join, as in ``AgglomerativeClustering``. Nodes below
    ``n_components_`` are components. Row i has the two nodes that make node ``n_components_ + i``.
distances_ : ndarray of shape (n_components - 1,)
    The height of each join, in rising order. It is at most 1 if the density does not dip between
    the two nodes. It grows with the depth of the dip and the size of the nodes.
trace_ : dict of ndarray of shape (n_init, n_draws)
    Only after MCMC: numbers recorded at every draw, for :mod:`skbnp.diagnostics`. They are
    ``"n_clusters"`` (which counts the components that have rows), ``"log_likelihood"``,
    ``"entropy"`` (of the clusters' sizes), and the model's own parameters that were learned.
n_iter_ : int
    The number of sweeps of each chain, or of iterations of the best variational restart.
converged_ : bool
    After MCMC, whether the chains agree on the clusters, their weights and their presence. After a
    variational fit, whether the best restart met ``tol`` within ``max_iter``.
n_features_in_ : int
    The number of columns of X, with any group column.
feature_names_in_ : ndarray of shape (n_features_in,)
    Their names. It is set only if X has column names that are all strings."""

_TERMS = """\
These words have one meaning throughout skbnp:

- A *group* is a set of rows that you know belong together, such as one hospital's patients.
- A *component* is one simple piece of the model: a Gaussian in the numeric columns, with
  probabilities for the others.
- A *cluster* is a population that the model finds. It is one component, or several joined.
- A cluster's *weight* in a group is the share of the group that belongs to it.
- A group's *distribution* is its clusters with their weights. Groups *tie* if they have exactly the
  same distribution.
- The *prior* is what the model expects before it sees data, and the *posterior* is what it believes
  afterwards.
- A *draw* is one plausible version of the whole model, sampled from the posterior. How much the
  draws differ shows how uncertain an answer is. A *chain* is one run of the MCMC sampler."""

_PARTS = {
    "inference": _INFERENCE,
    "limits": _LIMITS,
    "parameters": _PARAMETERS,
    "bounds": _BOUNDS,
    "attributes": _ATTRIBUTES,
    "terms": _TERMS,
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
