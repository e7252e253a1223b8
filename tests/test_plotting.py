import io
from functools import partial

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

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
        rows = (frame, np.char.add(GROUPS, broken)) * (display is plotting.ClusterDisplay)
        assert display.from_estimator(model, *rows, ax=ax).ax_ is ax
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
        display.from_estimator(PlaidAtomsMixture(), *[X] * (display is plotting.ClusterDisplay))


def test_the_tree_shows_the_cut():
    model = PlaidAtomsMixture(**SHORT).fit(X, groups=GROUPS)
    for n_clusters in (1, 2, 3):
        cut = model.cut(n_clusters)
        display = plotting.ClusterTreeDisplay.from_estimator(cut)
        assert (model.distances_ > display.cut_.get_ydata()[0]).sum() == n_clusters - 1
        assert np.count_nonzero(np.diff(display.clusters[display.order_])) == n_clusters - 1
        heights = [bracket[:, 1].max() for bracket in display.branches_.get_segments()]
        assert_allclose(heights, model.distances_)
        numbers = sorted(text.get_text() for text in display.ax_.texts)
        assert numbers == [str(cluster) for cluster in range(n_clusters)]
    alone = PlaidAtomsMixture(**SHORT).fit(X[:1], groups=GROUPS[:1])
    assert plotting.ClusterTreeDisplay.from_estimator(alone).order_.tolist() == [0]


def test_the_rows_are_drawn_in_their_clusters_and_groups():
    rows, groups, _ = blobs(n_features=3)
    frame = pd.DataFrame(rows, columns=["x", "y", r"$\frac$"])
    groups = np.char.add(groups, r"$\frac$")
    model = PlaidAtomsMixture(**SHORT).fit(frame, groups=groups).cut(2)
    draw = partial(plotting.ClusterDisplay.from_estimator, model, frame, groups)
    display = draw(features=[2, "y"], by_group=True)
    display.figure_.savefig(io.BytesIO(), dpi=30)
    for group, scatter in zip(model.groups_, display.scatters_, strict=True):
        drawn = scatter.get_offsets()
        order, own = np.argsort(drawn[:, 0]), np.flatnonzero(groups == group)
        own = own[np.argsort(rows[own, 2])]
        assert_array_equal(drawn[order], rows[own][:, [2, 1]])
        colours = np.unique(scatter.get_facecolors()[order], axis=0, return_inverse=True)[1]
        assert adjusted_rand_score(colours.ravel(), model.labels_[own]) == 1

    components = PCA(2).fit_transform(scale(rows))
    assert_allclose(np.sort(abs(draw().points), axis=0), np.sort(abs(components), axis=0))
    assert "50 of 120 rows" in draw(max_rows=50).ax_.get_xlabel()
    assert len(draw(by_group=[model.groups_[1]]).scatters_[0].get_offsets()) == 40
    for bad, message in [
        ({"features": "x"}, "two features"),
        ({"features": ["x", "z"]}, "'z'"),
        ({"by_group": ["d"]}, "not one of the groups"),
        ({"by_group": True, "ax": pyplot.subplots(2)[1]}, "3 axes"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw(**bad)
