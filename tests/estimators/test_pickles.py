"""What users stored opens, whole, in every later release.

For a new format version, run `python -m tests.estimators.test_pickles`, and keep the older files.
"""

import hashlib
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
from tests.estimators.every import ESTIMATORS, SHORT, blobs
from tests.releases import record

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


def arrays_in(value):
    """Every array of floats, and any bytes read as floats."""
    if isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(part)
    elif isinstance(value, bytes):
        yield np.frombuffer(value[len(value) % 8 :])
    elif isinstance(value, np.ndarray) and value.dtype.kind == "f":
        yield value


def assert_holds_no_rows(model, rows):
    pickled = pickle.dumps(model)
    scaling, codes = model._scaling(), model._posterior().codes
    standard = scaling.standardise(rows, codes)
    for array in arrays_in(vars(pickle.loads(pickled))):
        if not scaling.all_counts:
            assert not np.isin(array, [rows, standard]).any()
        elif array.size == rows.size and (abs(array) < 1e50).all():
            assert (scaling.observe(array.reshape(rows.shape), codes) != rows).any()
    key = hashlib.sha256(rows.astype("<f8").tobytes())
    assert key.hexdigest().encode() not in pickled
    assert key.digest() not in pickled


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "data"), [pytest.param(*case[1:], id=case[0]) for case in record.unfitted()]
)
def test_a_pickle_holds_no_rows(model, data):
    assert_holds_no_rows(model.fit(record.DATA[data], groups=GROUPS), record.DATA[data])


def test_a_released_pickle_loses_its_rows_when_it_is_saved_again():
    fits = pickle.loads(lzma.decompress((record.FOLDER / "0.1.0.xz").read_bytes()))
    for pickled, rows, _ in fits.values():
        assert_holds_no_rows(pickle.loads(pickled), rows)


def test_the_draws_give_away_a_row_that_is_alone_as_the_manual_warns():
    rows = np.vstack([X[:-1], [60.0, -60.0]])
    model = PlaidAtomsMixture(**SHORT).fit(rows, groups=GROUPS)
    draws = model._posterior().draws
    own = draws.labels[-1, -1]
    assert (draws.labels[-1] == own).sum() == 1
    total = draws.location[-1, own] * draws.mean_precision[-1, own]
    assert_allclose(model._scaling().restore(total), rows[-1])


def test_a_later_format_is_refused():
    state = PlaidAtomsMixture().__getstate__() | {"_format_version": FORMAT_VERSION + 1}
    with pytest.raises(ValueError, match="Upgrade skbnp"):
        PlaidAtomsMixture().__setstate__(state)


if __name__ == "__main__":
    models = [clone(param.values[0]).set_params(n_draws=10, n_init=1) for param in ESTIMATORS]
    fits = [(model, answers(model.fit(X, groups=GROUPS))) for model in models]
    with (FOLDER / f"{FORMAT_VERSION}.xz").open("xb") as file:
        file.write(lzma.compress(pickle.dumps(fits)))
