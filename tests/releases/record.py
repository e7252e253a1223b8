"""What a release promises: its public names, and what its pickled estimators answer.

To pin a release, check it out and run `python -m tests.releases.record`. The files are named
after its version, and are never rewritten.
"""

import importlib
import inspect
import json
import lzma
import pickle
import warnings
from pathlib import Path

import numpy as np

import skbnp
from tests.estimators.every import CLASSES, blobs

FOLDER = Path(__file__).parent
MODULES = ["", ".datasets", ".diagnostics", ".exceptions", ".metrics", ".plotting", ".priors"]

X, GROUPS, _ = blobs(8)
DATA = {"numbers": X, "counts": np.ceil(abs(X) * 2).astype(int)}
KERNELS = {
    "full": {},
    "diag": {"covariance_type": "diag"},
    "tied": {"covariance_type": "tied"},
    "count": {"kernel": "count"},
    "scaled count": {"kernel": "count", "count_scale": "mean", "covariance_type": "diag"},
    "given prior": {"covariance_prior": np.eye(2), "mean_prior": [3.0, 3.0]},
}


def _engines():
    for cls in CLASSES:
        if cls is not skbnp.SharedAtomsNestedMixture:
            yield cls, {}
    for variant in ("fisan", "fsan", "cam", "fcam"):
        for inference in ("mcmc", "variational", "stochastic")[: 1 if variant == "fcam" else 3]:
            yield skbnp.SharedAtomsNestedMixture, {"variant": variant, "inference": inference}
    yield skbnp.SigmaStablePKMixture, {"tilting": "generalized_gamma", "sigma": (2.0, 6.0)}
    yield skbnp.SigmaStablePKMixture, {"mean_covariance_prior": 25 * np.eye(2)}


def unfitted():
    """Every estimator, engine and kernel: a name, the model, and a key of DATA."""
    for cls, engine in _engines():
        for kernel, params in KERNELS.items():
            exact = engine.get("inference", "mcmc") == "mcmc"
            if not exact and kernel in ("tied", "count", "scaled count"):
                continue
            model = cls(n_draws=10, n_burn=30, n_jobs=1, random_state=0, **engine, **params)
            if "mean_covariance_prior" in engine and model.covariance_type == "diag":
                model.set_params(mean_covariance_prior=[25.0, 25.0])
            words = [value if isinstance(value, str) else key for key, value in engine.items()]
            data = "counts" if "count" in kernel else "numbers"
            yield "-".join([cls.__name__, *words, kernel]), model, data


def answers(model, rows):
    """What the fitted attributes hold and the public methods return, as plain data."""
    found = {name: value for name, value in vars(model).items() if name[0] != "_" == name[-1]}
    mixed = [*GROUPS[:-2], "new", "new"]
    for name in ("predict", "predict_proba", "transform", "score_samples", "score"):
        found[name] = getattr(model, name)(rows, groups=mixed)
    found |= {
        "coclustering": model.coclustering(),
        "group_coclustering": model.group_coclustering(),
        "presence_proba": model.presence_proba("a", "b"),
        "presence_proba above": model.presence_proba(["a", "c"], min_weight=0.2),
        "cluster_draws": dict(model.cluster_draws()),
        "row_uncertainty": model.row_uncertainty(),
        "credible_ball": dict(model.credible_ball()),
        "waic": dict(model.waic(rows, GROUPS)),
        "group_density": dict(model.group_density(rows[:3])),
        "marginal density": dict(model.group_density([1, 4], "b", feature=1)),
        "l1_distance": model.l1_distance("a", "b"),
        "marginal l1_distance": model.l1_distance("a", "b", feature=0),
        "get_feature_names_out": model.get_feature_names_out().tolist(),
        "sample": dict(zip(("X", "labels"), model.sample(len(mixed), mixed), strict=True)),
        "summary": str(model.summary()),
    }
    functionals = dict.fromkeys(["mean", "variance", "skewness", "mode_skewness"])
    for name, at in (functionals | {"exceedance": 3.0, "quantile": 0.3}).items():
        found[f"functional {name}"] = model.functional_draws(name, at, feature=0)
    if hasattr(model, "group_partitions"):
        found["group_partitions"] = repr(model.group_partitions())
        if hasattr(model, "trace_"):
            found["homogeneity_test"] = model.homogeneity_test(["a", "c"])._asdict()
    if hasattr(model, "predict_distribution"):
        found["predict_distribution"] = model.predict_distribution(rows, GROUPS)
    return found


def _signature(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Each public name, with its parameters (name, kind, default) if it has any."""
    names = {}
    for module in (importlib.import_module(f"skbnp{name}") for name in MODULES):
        for name in module.__all__:
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = isinstance(member, type) and issubclass(member, Exception)
            names[path] = None if is_error else _signature(member)
            for inner in dir(member) if isinstance(member, type) else ():
                value = getattr(member, inner, None)
                if not inner.startswith("_") and not inner.endswith("_request"):
                    ours = (getattr(value, "__module__", None) or "").startswith("skbnp")
                    if ours or inspect.isdatadescriptor(value):
                        is_function = inspect.isroutine(value)
                        names[f"{path}.{inner}"] = _signature(value) if is_function else None
    return names


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fits = {}
    for name, model, data in unfitted():
        model.fit(DATA[data], groups=GROUPS)
        fits[name] = pickle.dumps(model), DATA[data], answers(model, DATA[data])
    with (FOLDER / f"{skbnp.__version__}.xz").open("xb") as file:
        file.write(lzma.compress(pickle.dumps(fits)))
    with (FOLDER / f"{skbnp.__version__}.json").open("x") as file:
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in public_names().items())
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
