"""Whether the warning about chains comes when two seeds give different answers, and only then."""

from sklearn.metrics import adjusted_rand_score

from benchmarks import data
from benchmarks.measure import print_table
from skbnp import PlaidAtomsMixture, diagnostics


def rows(options):
    labelled = data.labelled_for_tuning() | data.labelled_held_apart()
    sets = {key: (X, None) for key, (X, _) in labelled.items()} | data.grouped(options.data)
    for key, (X, groups) in sets.items():
        fits = [PlaidAtomsMixture(random_state=seed).fit(X, groups=groups) for seed in range(2)]
        rhat = max(diagnostics.rhat(fit.trace_["log_likelihood"]) for fit in fits)
        agreement = adjusted_rand_score(*(fit.labels_ for fit in fits))
        yield key, agreement, f"{sum(not fit.converged_ for fit in fits)} of 2", rhat


def run(options):
    columns = "Data", "ARI between two seeds", "Fits that warn", "Worse R-hat of the log likelihood"
    print_table("The plaid model with its defaults", columns, list(rows(options)))
