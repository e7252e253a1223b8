"""What users stored opens, whole, in every later release.

For a new format version, run `python -m tests.estimators.test_pickles`, and keep the older files.
"""

import io
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skbnp import PlaidAtomsMixture
from skbnp._estimators.formats import FORMAT_VERSION
from tests.estimators.every import ESTIMATORS, blobs

FOLDER = Path(__file__).with_name("pickles")
X, GROUPS, _ = blobs(8)


def answers(model):
    methods = model.predict_proba(X, GROUPS), model.score_samples(X, GROUPS)
    return (
        *methods,
        model.coclustering(),
        model.group_coclustering(),
        model.presence_proba("a", "b"),
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.xz")), ids=lambda path: path.stem)
def test_stored_estimators_give_their_stored_answers_and_go_on(path):
    for model, expected in pickle.loads(lzma.decompress(path.read_bytes())):
        for found, stored in zip(answers(model), expected, strict=True):
            assert_allclose(found, stored, atol=1e-7)
        assert "24 rows" in model.summary()
        if hasattr(model, "trace_"):
            model.set_params(warm_start=True).fit(X, groups=GROUPS)
            assert model.trace_["n_clusters"].shape == (1, 20)


def test_a_pickle_names_no_inner_module(estimator):
    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    modules = set()
    loaded = Recorder(io.BytesIO(pickle.dumps(estimator.fit(X, groups=GROUPS)))).load()
    assert {module for module in modules if not module.startswith("numpy")} == {"skbnp"}
    np.testing.assert_array_equal(
        loaded.score_samples(X, GROUPS), estimator.score_samples(X, GROUPS)
    )


def test_a_later_format_is_refused():
    state = PlaidAtomsMixture().__getstate__() | {"_format_version": FORMAT_VERSION + 1}
    with pytest.raises(ValueError, match="Upgrade skbnp"):
        PlaidAtomsMixture().__setstate__(state)


if __name__ == "__main__":
    models = [clone(param.values[0]).set_params(n_draws=10, n_init=1) for param in ESTIMATORS]
    fits = [(model, answers(model.fit(X, groups=GROUPS))) for model in models]
    with (FOLDER / f"{FORMAT_VERSION}.xz").open("xb") as file:
        file.write(lzma.compress(pickle.dumps(fits)))
