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
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.preprocessing import scale

from skbnp import PlaidAtomsMixture, plotting
from tests.estimators.every import ESTIMATORS, SHORT, blobs
from tests.estimators.mixed import GRADES, patients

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


BROKEN = r"$\frac$"
TABLE = patients()[1].replace({"east": BROKEN}).rename(columns={"ward": f"<b>{BROKEN}"})
TABLE = TABLE.assign(dose=TABLE["dose"].mask(TABLE.index % 5 == 0, -50), empty=np.nan)


@pytest.fixture(scope="module")
def mixed():
    return PlaidAtomsMixture(**SHORT, group_column="site").fit(TABLE)


def ticks(labels):
    return [label.get_text().replace("\\$", "$") for label in labels]


def test_every_display_draws_a_mixed_table_with_gaps(mixed):
    for display in DISPLAYS:
        drawn = display.from_estimator(mixed, *[TABLE] * (display is plotting.ClusterDisplay))
        drawn.figure_.savefig(io.BytesIO(), dpi=20)


def test_the_profile_shows_means_and_shares_by_name(mixed):
    shown = plotting.ClusterProfileDisplay.from_estimator(mixed)
    names = ticks(shown.ax_.get_yticklabels())
    assert names[:3] == ["age", "dose", f"<b>{BROKEN} = {BROKEN}"]
    assert names[5:] == ["smokes = True", *(f"grade = {grade}" for grade in GRADES)]
    assert_allclose(shown.texts[:, 0].astype(float), mixed.means_[:, 0], atol=0.06)
    assert shown.texts[0, 5] == f"{mixed.category_proba_['smokes'][0, 1]:.0%}"
    age = TABLE["age"]
    expected = (age.groupby(mixed.labels_).mean() - age.mean()) / age.std()
    assert_allclose(shown.im_.get_array()[0], expected, atol=0.1)
    chosen = plotting.ClusterProfileDisplay.from_estimator(mixed.cut(1), features=["smokes", 0])
    assert chosen.line_names == ["smokes = True", "age"]
    with pytest.raises(ValueError, match="features that have values"):
        plotting.ClusterProfileDisplay.from_estimator(mixed, features=["empty"])


def test_a_long_profile_keeps_the_features_that_differ_and_says_so():
    noise = np.random.default_rng(0).normal(size=(120, 45))
    model = PlaidAtomsMixture(**SHORT, covariance_type="diag")
    model.fit(np.hstack([noise, blobs(n_features=6)[0]]), groups=GROUPS)
    shown = plotting.ClusterProfileDisplay.from_estimator(model)
    assert shown.line_names[-6:] == [f"x{feature}" for feature in range(45, 51)]
    assert "40 of 51" in shown.ax_.get_title()


def test_the_density_of_levels_heaps_and_nothing(mixed):
    levels = plotting.DensityDisplay.from_estimator(mixed, feature="grade")
    assert ticks(levels.ax_.get_xticklabels()) == GRADES
    assert_allclose([line.get_ydata().sum() for line in levels.lines_], 1, rtol=1e-4)
    heaped = plotting.DensityDisplay.from_estimator(mixed, feature="dose", groups="a")
    assert "exactly -50" in heaped.ax_.get_title()
    assert np.trapezoid(heaped.mean[0], heaped.grid) == pytest.approx(0.78, abs=0.08)
    with pytest.raises(ValueError, match="'empty' has no density"):
        plotting.DensityDisplay.from_estimator(mixed, feature="empty")


def test_rows_with_levels_and_gaps_are_placed(mixed):
    whole = plotting.ClusterDisplay.from_estimator(mixed, TABLE)
    assert len(whole.points) == len(TABLE)
    assert silhouette_score(whole.points, whole.labels) > 0.5
    pair = plotting.ClusterDisplay.from_estimator(mixed, TABLE, features=["age", "grade"])
    complete = TABLE[["age", "grade"]].dropna()
    assert f"{len(complete)} of 150 rows" in pair.ax_.get_xlabel()
    assert ticks(pair.ax_.get_yticklabels()) == GRADES
    assert_array_equal(np.sort(pair.points[:, 1].round()), np.sort(complete["grade"].cat.codes))
    with pytest.raises(ValueError, match="Every row has a gap"):
        plotting.ClusterDisplay.from_estimator(mixed, TABLE, features=["age", "empty"])
