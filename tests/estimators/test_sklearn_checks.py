import pytest
from sklearn.utils.estimator_checks import check_estimator


@pytest.mark.filterwarnings("ignore")
def test_every_scikit_learn_check_passes(estimator):
    results = check_estimator(estimator.set_params(n_draws=20, n_burn=30), on_fail=None)
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] != "passed"] == []
