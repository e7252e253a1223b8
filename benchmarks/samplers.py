"""Effective samples per second of the number of occupied clusters, on one core."""

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_limits

import skbnp
from benchmarks.data import r_data, read_csv
from benchmarks.measure import figure, median_seconds, print_table, timed
from benchmarks.models import warm_up
from skbnp import datasets
from skbnp.diagnostics import ess, rhat

# The R and C++ peers ran on a machine where the unit below took this long.
REFERENCE_UNIT = 0.059


def unit_seconds(folder):
    """One iteration of BayesianGaussianMixture(35) on the Spotify songs, or like-shaped noise."""
    songs = read_csv(folder, "spotify.csv")
    X = np.random.default_rng(0).normal(size=(19_315, 3))
    if songs is not None:
        X = songs[["duration", "energy", "speechiness"]].to_numpy()

    def seconds(max_iter):
        peer = BayesianGaussianMixture(n_components=35, max_iter=max_iter, tol=0, random_state=0)
        return median_seconds(lambda: peer.fit(X))

    return (seconds(21) - seconds(1)) / 20


def prior(mean, precision, freedom, scale):
    names = "mean_prior", "mean_precision_prior", "degrees_of_freedom_prior", "covariance_prior"
    return dict(zip(names, ([mean], precision, freedom, [[scale]]), strict=True))


def rate(model, X, groups=None):
    """Of a whole fit: burn-in, partition search and summaries count."""
    _, seconds = timed(lambda: model.set_params(n_jobs=1, random_state=0).fit(X, groups=groups))
    return ess(model.trace_["n_clusters"]) / seconds, rhat(model.trace_["n_clusters"])


def galaxies():
    return r_data("MASS", "galaxies")[["dat"]].to_numpy() / 1000


def pitman_yor(**params):
    return skbnp.SigmaStablePKMixture(sigma=0.25, theta=1.0, **params)


def against_published(folder, unit):
    X, groups, _ = datasets.make_plaid_study("unique", random_state=0)
    paper = {"group_concentration": (3, 3), "global_concentration": (3, 3), "presence": (0.5, 0.5)}
    nested = skbnp.SharedAtomsNestedMixture(inference="mcmc", n_draws=10_000)
    cases = [
        (
            "Galaxies, Pitman-Yor",
            "BNPmix",
            367,
            pitman_yor(n_draws=50_000, **prior(20, 0.01, 4, 2)),
            galaxies(),
        ),
        (
            "Plaid atoms, Case 1, defaults",
            "authors' R",
            1.3,
            skbnp.PlaidAtomsMixture(n_draws=20_000),
            X,
            groups,
        ),
        (
            "Plaid atoms, Case 1, the paper's priors",
            "authors' R",
            1.3,
            skbnp.PlaidAtomsMixture(n_draws=20_000, **paper, **prior(0, 0.1, 6, 2)),
            X,
            groups,
        ),
        (
            "fiSAN, 6 groups of 500",
            "sanba",
            10.3,
            nested,
            *datasets.make_nested_univariate(500, random_state=0)[:2],
        ),
    ]
    if (births := read_csv(folder, "births.csv")) is not None:
        weeks = births[["gestation_weeks"]].to_numpy()
        model = pitman_yor(n_draws=15_000, **prior(0, 0.1, 4, 1))
        cases.append(
            ("Births, Pitman-Yor", "BNPmix", 0.37, model, (weeks - weeks.mean()) / weeks.std())
        )
    for name, peer, theirs, *work in cases:
        ours, agreement = rate(*work)
        scaled = ours * unit / REFERENCE_UNIT
        yield (
            name,
            figure(ours),
            agreement,
            figure(scaled),
            f"{peer}, {theirs}",
            figure(scaled / theirs),
        )


def against_pyrichlet():
    import pyrichlet

    X, base = galaxies(), prior(20, 0.01, 4, 2)
    common = {"mu_prior": np.array([20.0]), "lambda_prior": 0.01, "psi_prior": np.array([[2.0]])}
    common |= {"nu_prior": 4, "alpha": 1.0, "total_iter": 2200, "burn_in": 200}
    for name, peer, params, model in [
        (
            "Dirichlet",
            pyrichlet.DirichletProcessMixture,
            {},
            skbnp.DirichletProcessMixture(concentration=1.0),
        ),
        ("Pitman-Yor", pyrichlet.PitmanYorMixture, {"pyd": 0.25}, pitman_yor()),
    ]:
        chains = [peer(rng=seed, **common, **params) for seed in range(2)]
        seconds = sum(timed(lambda chain=chain: chain.fit_gibbs(X))[1] for chain in chains)
        trace = np.array([chain.get_n_groups() for chain in chains])
        ours, agreement = rate(model.set_params(n_draws=20_000, **base), X)
        theirs = ess(trace) / seconds
        yield name, figure(ours), agreement, figure(theirs), rhat(trace), figure(ours / theirs)


def hundred_groups():
    X, groups, _, truth = datasets.make_semi_hdp_scenario("VII", random_state=0)
    model, seconds = timed(
        lambda: skbnp.SemiHDPMixture(n_jobs=1, random_state=0).fit(X, groups=groups)
    )
    score = adjusted_rand_score(truth, model.distributional_labels_)
    yield figure(seconds), score, rhat(model.trace_["n_distributions"]), "under 3 hours on 6 cores"


def run(options):
    warm_up()
    with threadpool_limits(1):
        unit = unit_seconds(options.data)
        print(
            f"The unit took {1000 * unit:.0f} ms here, and {1000 * REFERENCE_UNIT:.0f} ms there.\n"
        )
        columns = "Work", "ESS/s", "R-hat", "Scaled by the unit", "Peer's ESS/s", "Indirect ratio"
        print_table("Against R and C++", columns, against_published(options.data, unit))
        columns = "Prior", "ESS/s", "R-hat", "pyrichlet's ESS/s", "Its R-hat", "Ratio"
        print_table("Against pyrichlet, on the galaxies", columns, against_pyrichlet())
        columns = "Seconds", "ARI of the groups", "R-hat", "Published"
        print_table("Semi-HDP, 100 groups of 100 rows", columns, hundred_groups())
