import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skbnp import PlaidAtomsMixture, plotting
from tests.estimators.every import ESTIMATORS, SHORT, blobs

matplotlib.use("agg")
from matplotlib import pyplot

X, GROUPS, _ = blobs()
DISPLAYS = [getattr(plotting, name) for name in plotting.__all__]


@pytest.fixture(autouse=True)
def close_figures():
    pyplot.close("all")


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_display_draws_on_given_axes_with_labels_as_text(estimator):
    broken = r"$\frac$"  # as mathematics, this cannot be drawn
    frame = pd.DataFrame(X, columns=[broken, "mass"])
    model = clone(estimator).fit(frame, groups=np.char.add(GROUPS, broken))
    figure, axes = pyplot.subplots(len(DISPLAYS) + 1)
    for display, ax in zip(DISPLAYS, axes, strict=False):
        assert display.from_estimator(model, ax=ax).ax_ is ax
    plotting.CoclusteringDisplay.from_estimator(model, kind="groups", ax=axes[-1])
    figure.savefig(io.BytesIO(), dpi=30)
    assert pyplot.get_fignums() == [figure.number]


def test_the_displays_show_the_fit():
    model = PlaidAtomsMixture(**SHORT).fit(X, groups=GROUPS)
    plaid = plotting.PlaidDisplay.from_estimator(model)
    assert_array_equal(plaid.im_.get_array(), model.cluster_presence_proba_)
    assert [tick.get_text() for tick in plaid.ax_.get_yticklabels()] == ["a", "b", "c"]
    density = plotting.DensityDisplay.from_estimator(model, feature=1, groups="b")
    assert np.trapezoid(*density.lines_[0].get_data()[::-1]) == pytest.approx(1, abs=0.03)
    order = plotting.CoclusteringDisplay.from_estimator(model).order_
    assert np.count_nonzero(np.diff(model.partition_[order])) == 2
    trace = plotting.TraceDisplay.from_estimator(model, name="n_clusters")
    assert_array_equal([line.get_ydata() for line in trace.lines_], model.trace_["n_clusters"])
    counts = plotting.NClustersDisplay.from_estimator(model)
    assert_allclose(
        counts.posterior @ np.arange(counts.posterior.size), model.trace_["n_clusters"].mean()
    )


@pytest.mark.parametrize("display", DISPLAYS)
def test_an_unfitted_estimator_is_refused(display):
    with pytest.raises(NotFittedError):
        display.from_estimator(PlaidAtomsMixture())
