"""What `summary()` says."""

from typing import Any

import numpy as np

from skbnp import diagnostics
from skbnp._estimators.fitted import FittedState
from skbnp._estimators.report import Report, Section
from skbnp._input import parameters as check
from skbnp._input.groups import display_names
from skbnp._jit import Ints


class SummaryMixin(FittedState):
    """The fit in a few tables."""

    def summary(
        self, *, max_groups: int = 20, max_clusters: int = 8, max_features: int = 10
    ) -> str:
        """Describe the fit: its clusters, where they are present, and whether to trust it.

        Parameters
        ----------
        max_groups, max_clusters, max_features : int, default=20, 8 and 10
            The most of each to show. The tables say what they leave out.

        Returns
        -------
        str
            Text to print, which a notebook shows as HTML tables.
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
            return f" (first {', '.join(cut)})" if cut else ""

        header = [f"cluster {k}" for k in clusters]
        sizes = np.bincount(posterior.partition)
        rows = [["", *header], ["rows", *(f"{sizes[k]:,}" for k in clusters)]]
        n_pieces = np.bincount(self._stored["clusters"])
        if n_pieces.max() > 1:
            rows.append(["components", *(f"{n_pieces[k]:,}" for k in clusters)])
        rows += [[names[f], *(_number(self.means_[k, f]) for k in clusters)] for f in features]
        sections = [Section("Sizes and means" + note(cluster=clusters, feature=features), rows)]
        if posterior.n_groups > 1:
            title = "Probability that the cluster is present in the group (and its weight)"
            table = self._group_table(groups, clusters, header)
            sections.append(Section(title + note(group=groups, cluster=clusters), table))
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

        counted = {"row": posterior.partition.size, **totals}
        counts = ", ".join(f"{n:,} {word}{'s' * (n != 1)}" for word, n in counted.items())
        lines = [f"{type(self).__name__}: {counts}", self._inference_line()]
        lines += [f"They disagree on {each}." for each in self._stored.get("disagreements", [])]
        return Report.of(lines + self._joining_lines(n_pieces), sections)

    def _joining_lines(self, n_pieces: Ints) -> list[str]:
        if n_pieces.max() == 1:
            return []
        joined, total = n_pieces[n_pieces > 1], n_pieces.sum()
        what = f"{joined.sum():,} of the {total:,} Gaussian components were joined"
        into = f"into {joined.size:,} cluster{'s' * (joined.size > 1)}"
        if self._stored["asked"]:
            why, how = "to give the number that was asked for", ""
        else:
            why, how = (
                "as no valley parts them within a group",
                ', or fit with cluster_shape="gaussian"',
            )
        return [f"{what} {into}, {why}.", f"To undo that, call cut({total}){how}."]

    def _group_table(self, groups: range, clusters: range, header: list[str]) -> list[list[str]]:
        sizes = np.bincount(self._posterior().codes)
        rows = [["group", "rows", *header, *["distribution"] * self._clusters_groups]]
        for j, name in zip(groups, display_names(self.groups_[: len(groups)]), strict=True):
            presence, weights = self.cluster_presence_proba_[j], self.weights_[j]
            cells = [f"{presence[k]:.2f} ({weights[k]:.2f})" for k in clusters]
            distribution = [str(self.distributional_labels_[j])] * self._clusters_groups
            rows.append([name, f"{sizes[j]:,}", *cells, *distribution])
        return rows

    def _inference_line(self) -> str:
        if hasattr(self, "trace_"):
            n_chains, n_draws = self.trace_["n_clusters"].shape
            verdict = "which agree" if self.converged_ else "which do NOT agree: run them longer"
            verdict = verdict if n_draws >= diagnostics._FEWEST_DRAWS else "too few to judge"
            return f"MCMC: {n_chains} x {n_draws:,} draws, {verdict}"
        verdict = "converged" if self.converged_ else "did NOT converge"
        return f"Variational: bound {self.lower_bound_:,.2f}, {verdict} in {self.n_iter_} steps"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _trace_table(trace: dict[str, Any]) -> list[list[str]]:
    rows = [["", "mean", "2.5%", "97.5%", "ESS", "R-hat"]]
    for name, values in trace.items():
        estimates = values.mean(), *np.quantile(values, [0.025, 0.975], method="nearest")
        checks = f"{diagnostics.ess(values):,.0f}", f"{diagnostics.rhat(values):.2f}"
        rows.append(
            [name.replace("n_clusters", "occupied components"), *map(_number, estimates), *checks]
        )
    return rows
