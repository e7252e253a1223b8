"""The plaid atoms sampler on real cells with many features, beside its variational form."""

import io
import subprocess

import pandas as pd

from benchmarks import data
from benchmarks.measure import figure, print_table
from benchmarks.populations import ari
from benchmarks.variational import fit
from skbnp import PlaidAtomsMixture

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
            model, *seconds = fit(X, groups, PlaidAtomsMixture, inference=inference)
            agree = ("yes" if model.converged_ else "no") if inference == "mcmc" else ""
            counts = model.n_components_, model.n_clusters_
            size = f"{figure(len(X))} x {X.shape[1]}"
            yield name, size, inference, *seconds, *counts, ari(classes, model.labels_), agree


def run(options):
    X, groups, _ = data.synthetic(200)
    for inference in ("mcmc", "variational"):  # compiles
        fit(X, groups, PlaidAtomsMixture, inference=inference)
    columns = ["Data", "Size", "Inference", "Seconds", "CPU seconds", "Components", "Clusters"]
    print_table("Plaid atoms", [*columns, "ARI", "Chains agree"], fits(list(tables(options))))
