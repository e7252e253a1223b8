"""Programs written for a release keep working, and what they pickled keeps its answers."""

import json
import lzma
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.releases.record import FOLDER, GROUPS, answers, public_names

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

FITS = [
    pytest.param(fit, id=f"{path.stem}-{name}")
    for path in sorted(FOLDER.glob("*.xz"))
    for name, fit in pickle.loads(lzma.decompress(path.read_bytes())).items()
]
#: Defaults that were changed on purpose. The manual's upgrade notes give each one.
NEW_DEFAULTS = {("skbnp.PlaidAtomsMixture", "presence"): "'auto'", "kernel": "'auto'"}


def assert_same(found, stored, name):
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_same(found[key], value, f"{name} {key}")
    elif np.asarray(stored).dtype.kind == "f":
        assert np.shape(found) == np.shape(stored), name
        assert_allclose(found, stored, rtol=1e-6, atol=1e-7, err_msg=name)
    else:
        assert_array_equal(found, stored, err_msg=name)


@pytest.mark.parametrize("fit", FITS)
def test_a_released_pickle_gives_the_answers_that_it_gave(fit):
    pickled, rows, stored = fit
    model = pickle.loads(pickled)
    found = answers(model, rows)
    # `sample` now gives each group its own stream. On the one old stream, its rows are the same.
    codes = np.append(model._posterior().codes[:-2], [3, 3])
    on_one_stream = model._draw_rows(codes, model._rng())
    for name, old in zip(("X", "labels"), on_one_stream, strict=True):
        assert (found["sample"][name].shape, found["sample"][name].dtype) == (old.shape, old.dtype)
        found["sample"][name] = old
    # The summary says more now, and rounds the means otherwise. Its other lines are still there.
    lines = [line.split() for line in found["summary"].splitlines()]
    for line in map(str.split, stored["summary"].splitlines()):
        assert line in lines or line[0] in model._feature_names()
    assert_same(found | {"summary": stored["summary"]}, stored, "")


@pytest.mark.parametrize("fit", FITS[::7])
def test_a_released_pickle_is_gaussian_and_can_be_cut(fit):
    pickled, rows, stored = fit
    model = pickle.loads(pickled)
    assert (model.cluster_shape, model.n_clusters) == ("gaussian", None)
    assert_array_equal(model.component_labels_, stored["labels_"])
    assert model.children_.shape == (stored["n_clusters_"] - 1, 2)
    assert_array_equal(model.cut(model.n_components_).labels_, stored["labels_"])
    assert_array_equal(model.cut(1).predict(rows, GROUPS), 0)


@pytest.mark.parametrize("fit", [fit for fit in FITS if "trace_" in fit.values[0][2]])
def test_a_released_pickle_warm_starts(fit):
    pickled, rows, stored = fit
    model = pickle.loads(pickled).set_params(warm_start=True).fit(rows, groups=GROUPS)
    for name, before in stored["trace_"].items():
        assert model.trace_[name].shape == (2, 20)
        assert np.isfinite(model.trace_[name]).all()
        assert_allclose(model.trace_[name][:, :10], before)
    assert model.n_iter_ == stored["n_iter_"] + 10
    assert np.isfinite(model.score(rows, groups=GROUPS))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_released_names_signatures_and_defaults_hold(path):
    current = public_names()
    for name, released in json.loads(path.read_text()).items():
        assert name in current
        if released is None:
            continue
        now = {parameter[0]: parameter for parameter in current[name]}
        for position, (parameter, kind, default) in enumerate(released):
            default = NEW_DEFAULTS.get((name, parameter), NEW_DEFAULTS.get(parameter, default))
            assert now.pop(parameter) == [parameter, kind, default], name
            assert kind == "KEYWORD_ONLY" or current[name][position][0] == parameter, name
        assert all(default is not None for _, _, default in now.values()), name
