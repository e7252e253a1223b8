"""What `summary()` says."""

from math import isfinite
from typing import Any

import numpy as np

from skbnp import diagnostics
from skbnp._estimators.fitted import FittedState
from skbnp._estimators.profile import Trait, number, read_traits, shortened
from skbnp._estimators.report import Report, Section
from skbnp._input import parameters as check
from skbnp._input.columns import KINDS
from skbnp._input.encoding import Encoding
from skbnp._input.groups import display_names
from skbnp._jit import Ints
from skbnp._posterior.shifts import cluster_shifts

_N_MARKS = 3  # features that describe a cluster: as many as fit on a line
_LEAST_MARK = 0.3  # standard deviations; a smaller difference is too slight to describe a cluster
_SLIGHT = 1.1  # in the tree's distances; on gated cells, lower splits come and go with the seed


class SummaryMixin(FittedState):
    """The fit in a few tables."""

    def summary(
        self, *, max_groups: int = 20, max_clusters: int = 8, max_features: int = 10
    ) -> str:
        """Describe the fit in a few tables. Read this first.

        It shows each cluster's size and typical values, what sets it apart, which groups have it,
        how the columns were read, and whether the fit converged.

        Parameters
        ----------
        max_groups : int, default=20
            The most groups to show. A table's title says what it leaves out.
        max_clusters : int, default=8
            The most clusters to show, the largest first.
        max_features : int, default=10
            The most features to show.

        Returns
        -------
        str
            Text to print, which a notebook shows as HTML tables.

        Examples
        --------
        Each ``...`` stands for figures that are left out here.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> print(model.summary())  # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
        PlaidAtomsMixture: 200 rows, 2 groups, 1 feature, 3 clusters
        MCMC: 2 x 200 draws, which agree
        <BLANKLINE>
        Sizes and means
              cluster 0  cluster 1  cluster 2
        rows        140         40         20
        x0          ...
        <BLANKLINE>
        Probability that the cluster is present in the group (and its weight)
        group  rows    cluster 0    cluster 1    cluster 2
        north   100  ...
        south   100  ...
        <BLANKLINE>
        Posterior (components include passing ones of a few rows)
        ...
        """
        posterior, names = self._posterior(), self._feature_names()
        limit = check.integer_from(1)
        groups = range(min(posterior.n_groups, limit("max_groups", max_groups)))
        clusters = range(min(posterior.n_clusters, limit("max_clusters", max_clusters)))
        features = range(min(len(names), limit("max_features", max_features)))
        totals = {
            "group": posterior.n_groups,
            "feature": len(names),
            "cluster": posterior.n_clusters,
        }

        def note(**shown: range) -> str:
            cut = [
                f"{len(v)} of {totals[k]:,} {k}s" for k, v in shown.items() if len(v) < totals[k]
            ]
            raised = " and ".join(f"max_{k}s" for k, v in shown.items() if len(v) < totals[k])
            return f" (first {', '.join(cut)}; raise {raised})" if cut else ""

        header = [f"cluster {k}" for k in clusters]
        sizes = posterior.sizes
        rows = [["", *header], ["rows", *(f"{sizes[k]:,}" for k in clusters)]]
        n_pieces = np.bincount(self._stored["clusters"])
        if n_pieces.max() > 1:
            rows.append(["components", *(f"{n_pieces[k]:,}" for k in clusters)])
        traits = read_traits(self)
        rows += [_typical(traits[f], names[f], clusters) for f in features]
        title = (
            "Sizes, and estimated means and commonest levels"
            if self.categories_
            else "Sizes and means"
        )
        sections = [Section(title + note(cluster=clusters, feature=features), rows)]
        if posterior.n_clusters > 1 and len(names) > 1:
            title = "What sets each cluster apart, with the other rows in brackets"
            rows = [[header[k], *_marks(traits, names, k)] for k in clusters]
            sections.append(Section(title + note(cluster=clusters), rows, words=True))
        if posterior.n_groups > 1:
            title = "Probability that the cluster is present in the group (and its weight)"
            table = self._group_table(groups, clusters, header)
            sections.append(Section(title + note(group=groups, cluster=clusters), table))
        if posterior.draws.offsets.size:
            title = "How far the cluster is moved in the group, in its standard deviations"
            table = self._shift_table(groups, clusters, header)
            sections.append(Section(title + note(group=groups, cluster=clusters), table))
        reading = _reading(self._encoding(), names, len(features))
        if [what for what, _ in reading] != ["gaussian"]:
            sections.append(Section("How the columns were read", reading, words=True))
        if (
            hasattr(self, "trace_")
            and self.trace_["n_clusters"].shape[1] >= diagnostics._FEWEST_DRAWS
        ):
            sections.append(
                Section(
                    "Posterior (components include passing ones of a few rows)",
                    _trace_table(self.trace_),
                )
            )

        counted = {"row": int(sizes.sum()), **totals}
        counts = ", ".join(f"{n:,} {word}{'s' * (n != 1)}" for word, n in counted.items())
        lines = [f"{type(self).__name__}: {counts}", self._inference_line()]
        lines += [f"They disagree on {each}." for each in self._stored.get("disagreements", [])]
        if self._pooled and posterior.n_groups > 1:
            lines.append("This model pools the groups, so they all have the same weights.")
        return Report.of(lines + self._joining_lines(n_pieces), sections)

    def _joining_lines(self, n_pieces: Ints) -> list[str]:
        if n_pieces.max() == 1:
            return []
        total, n_clusters = n_pieces.sum(), n_pieces.size
        pieces = "Gaussian components" if set(self.kernels_) == {"gaussian"} else "components"
        what = f"{total:,} {pieces} were joined into {n_clusters:,} cluster{'s' * (n_clusters > 1)}"
        if self._stored["asked"]:
            return [
                f"{what}, the number that was asked for.",
                f"To see each one alone, call cut({total}).",
            ]
        lines = [
            f"{what}, where no valley parts them within a group.",
            f'To see each one alone, call cut({total}), or fit with cluster_shape="gaussian".',
        ]
        distances = self._stored["tree"]["distances"]
        if n_slight := int(((distances > 1) & (distances < _SLIGHT)).sum()):
            splits = f"{n_slight} split{'s are' if n_slight > 1 else ' is'} slight"
            lines.append(
                f"{splits}, and may differ with another seed: compare cut({n_clusters - n_slight})."
            )
        return lines

    def _group_table(self, groups: range, clusters: range, header: list[str]) -> list[list[str]]:
        sizes = self._posterior().group_sizes
        rows = [["group", "rows", *header, *["distribution"] * self._clusters_groups]]
        for j, name in zip(groups, display_names(self.groups_[: len(groups)]), strict=True):
            presence, weights = self.cluster_presence_proba_[j], self.weights_[j]
            cells = [f"{presence[k]:.2f} ({_share(weights[k], presence[k])})" for k in clusters]
            distribution = [str(self.distributional_labels_[j])] * self._clusters_groups
            rows.append([name, f"{sizes[j]:,}", *cells, *distribution])
        return rows

    def _shift_table(self, groups: range, clusters: range, header: list[str]) -> list[list[str]]:
        """Each feature's move is in its own standard deviation, and these add up as squares."""
        encoding = self._encoding()
        moved = cluster_shifts(self._posterior(), encoding, len(groups))
        variances = self.covariances_
        if not self._stored["diagonal"]:
            variances = np.diagonal(variances, 0, -2, -1)
        distances = np.sqrt((moved**2 / (variances[..., encoding.gaussian] + 1e-300)).sum(axis=2))
        present, names = (
            self.cluster_presence_proba_ >= 0.5,
            display_names(self.groups_[: len(groups)]),
        )
        return [
            ["group", *header],
            *(
                [
                    names[j],
                    *(f"{distances[j, k]:.1f}" if present[j, k] else "absent?" for k in clusters),
                ]
                for j in groups
            ),
        ]

    def _inference_line(self) -> str:
        if hasattr(self, "trace_"):
            n_chains, n_draws = self.trace_["n_clusters"].shape
            verdict = "which agree" if self.converged_ else "which do NOT agree: run them longer"
            verdict = verdict if n_draws >= diagnostics._FEWEST_DRAWS else "too few to judge"
            return f"MCMC: {n_chains} x {n_draws:,} draws, {verdict}"
        verdict = "converged" if self.converged_ else "did NOT converge"
        return f"Variational: bound {self.lower_bound_:,.2f}, {verdict} in {self.n_iter_} steps"


def _share(weight: float, presence: float) -> str:
    """A cluster that is there must not seem to have no share."""
    return "<.01" if weight < 0.005 and presence >= 0.5 else f"{weight:.2f}"


def _typical(traits: list[Trait], name: str, clusters: range) -> list[str]:
    """A feature's line: its means, the shares of the second of two levels, or its commonest."""
    if len(traits) == 2:
        return [traits[1].title(name), *(traits[1].text(traits[1].values[k]) for k in clusters)]
    cells = [name]
    for k in clusters:
        top = max(traits, key=lambda trait: trait.values[k], default=None)
        if top is None or top.level is None:
            cells.append("" if top is None else top.text(top.values[k]))
        else:
            cells.append(f"{shortened(top.level, 16)} {top.text(top.values[k]):>4}")
    return cells


def _marks(traits: list[list[Trait]], names: list[str], cluster: int) -> list[str]:
    """The features in which the cluster is farthest from the other rows, a phrase for each."""

    def distance(trait: Trait) -> float:
        """A level marks a cluster by being common in it; a number may be high or low."""
        difference = (trait.values[cluster] - trait.others[cluster]) / trait.spread
        return abs(difference) if trait.level is None else difference

    def phrase(trait: Trait) -> str:
        own, others = trait.values[cluster], trait.others[cluster]
        side = "" if trait.level is not None else " high" if own > others else " low"
        return (
            f"{trait.title(names[trait.feature])}{side}: {trait.text(own)} ({trait.text(others)})"
        )

    best = sorted((max(each, key=distance) for each in traits if each), key=distance, reverse=True)
    phrases = [phrase(trait) for trait in best[:_N_MARKS] if distance(trait) >= _LEAST_MARK]
    phrases = phrases or ["no single feature"]
    return phrases + [""] * (_N_MARKS - len(phrases))


def _reading(encoding: Encoding, names: list[str], most: int) -> list[list[str]]:
    """The features of each kind, and those in which repeated values mean something."""
    found: dict[str, list[str]] = {kind: [] for kind in KINDS}
    names = [shortened(name) for name in names]
    modelled = {*encoding.gaussian, *encoding.levels.paths, *encoding.rated}
    for feature, column in enumerate(encoding.columns):
        kind = column.kind if feature in modelled else "left out: one value or none"
        found.setdefault(kind, []).append(names[feature])
    scaling = encoding.scaling
    for at, feature in enumerate(encoding.gaussian):
        step = [scaling.step[at]] if scaling.step[at] else []
        for what, word, values in (
            ("rounded", "to", step),
            (
                "cut off",
                "at",
                [end for end in (scaling.low[at], scaling.high[at]) if isfinite(end)],
            ),
            ("heaped", "at", scaling.heaps[at]),
        ):
            if values:
                listed = " and ".join(map(number, values))
                found.setdefault(what, []).append(f"{names[feature]} {word} {listed}")
    return [
        [what, ", ".join(each[:most]) + f" and {len(each) - most:,} more" * (len(each) > most)]
        for what, each in found.items()
        if each
    ]


def _trace_table(trace: dict[str, Any]) -> list[list[str]]:
    rows = [["", "mean", "2.5%", "97.5%", "ESS", "R-hat"]]
    for name, values in trace.items():
        estimates = values.mean(), *np.quantile(values, [0.025, 0.975], method="nearest")
        checks = f"{diagnostics.ess(values):,.0f}", f"{diagnostics.rhat(values):.2f}"
        rows.append(
            [name.replace("n_clusters", "occupied components"), *map(number, estimates), *checks]
        )
    return rows
