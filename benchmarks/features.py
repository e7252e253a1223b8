"""The plaid atoms sampler on real cells with many features, beside its variational form."""

import io
import subprocess

import numpy as np
import pandas as pd

from benchmarks import data
from benchmarks.measure import figure, print_table
from benchmarks.populations import ari
from benchmarks.variational import fit
from skbnp import PlaidAtomsMixture

SEEDS = range(3)
# scanpy ships these cells of Zheng et al., and is installed with FlowSOM.
EXPORT = """
import pandas, scanpy
cells = scanpy.datasets.pbmc68k_reduced()
print(pandas.DataFrame(cells.obsm["X_pca"], cells.obs_names).join(cells.obs).to_csv(index=False))
"""


def tables(options):
    if options.flowsom is None:
        print("The blood cells are left out: give --flowsom, whose environment ships them.\n")
    else:
        text = subprocess.check_output([options.flowsom, "-c", EXPORT], text=True)
        cells = pd.read_csv(io.StringIO(text))
        classes = data.class_codes(cells["bulk_labels"])
        yield "Blood cells", cells.iloc[:, :50].to_numpy(), cells["phase"].to_numpy(), classes
    gated = data.gated_cells(options.data, 0)
    yield from ((name, *gated[name]) for name in ("Cell lines", "T cells, Yale") if name in gated)


def fits(found):
    for name, X, groups, classes in found:
        for inference in ("mcmc", "variational"):
            runs = [
                fit(X, groups, PlaidAtomsMixture, inference=inference, random_state=seed)
                for seed in SEEDS
            ]
            figures = [
                (*map(float, seconds), model.n_components_, model.n_clusters_)
                for model, *seconds in runs
            ]
            score = np.mean([ari(classes, model.labels_) for model, *_ in runs])
            n_agreed = sum(model.converged_ for model, *_ in runs)
            agree = f"{n_agreed} of {len(runs)}" if inference == "mcmc" else ""
            size = f"{figure(len(X))} x {X.shape[1]}"
            yield name, size, inference, *map(figure, np.mean(figures, axis=0)), score, agree


def run(options):
    X, groups, _ = data.synthetic(200)
    for inference in ("mcmc", "variational"):  # compiles
        fit(X, groups, PlaidAtomsMixture, inference=inference)
    columns = ["Data", "Size", "Inference", "Seconds", "CPU seconds", "Components", "Clusters"]
    print_table("Plaid atoms", [*columns, "ARI", "Chains agree"], fits(list(tables(options))))
