"""What a comparison of groups finds, and how it is shown. Stored pickles name this module."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ...core.results import have_equal_fields
from ...core.types import Float64s
from ...graph.labels import Labels
from ...graph.names import name_array, object_array
from ...reports.group_chart import group_chart
from ...reports.report import Naming, Report
from ...reports.results import Plottable, Result, detail_of, scalars_of
from ...reports.table import Table
from ...reports.text import counted, in_words, percent

_SIGNIFICANT = 0.05
_MOST_NAMED = 3


@dataclass(frozen=True, repr=False)
class Component:
    """Connected edges whose weights all differ between the groups, and in the same direction.

    Attributes:
        edges: Pairs of names.
        p_value: The chance of so large a set anywhere, in either direction, if there is no effect.
        statistics: Each edge's t, or its F for more than two groups.
        direction: Where the weights are higher, in words. For more than two groups it is empty.
    """

    edges: list[tuple[Hashable, Hashable]]
    p_value: float
    statistics: Float64s
    direction: str

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        facts = [counted(len(self.edges), "edge"), self.direction, f"p_value={self.p_value:.3g}"]
        return f"Component({', '.join(filter(None, facts))})"


@dataclass(frozen=True, repr=False)
class GroupComparison(Result, Plottable):
    """The result of `compare_groups`. Its tables are `"summary"`, `"nodes"` and `"edges"`.

    Attributes:
        p_value: The chance of so large a statistic, if the groups have no effect.
        statistic: The pseudo-F of the distances, which is about 1 without an effect.
        explained: The share of the graphs' variation that the groups explain beyond the covariates.
        nodes: The names of all nodes, if the graphs share them. Otherwise this and the next two
            are `None`.
        node_p_values: One for each of `nodes`, corrected for their number.
        components: The connected sets of edges above the threshold, largest first. Each has its
            `edges`, its corrected `p_value`, the edges' `statistics`, and a `direction` in words.
        measure: The name of the measure.
        permutations: How many were drawn.
        backend: The name of the backend that ran.
    """

    p_value: float
    statistic: float
    explained: float
    nodes: list[Hashable] | None
    node_p_values: Float64s | None
    components: list[Component] | None
    measure: str
    permutations: int
    backend: str

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        effect = f"p_value={self.p_value:.3g}, explained={self.explained:.3g}"
        return f"GroupComparison({self.measure}, {effect})"

    def _tables(self) -> dict[str, Table]:
        if self.nodes is None or self.node_p_values is None or self.components is None:
            return {}
        statistics = detail_of(self, "node_statistics", np.zeros(len(self.nodes)))
        of_nodes = {
            "node": name_array(self.nodes),
            "statistic": statistics,
            "p_value": self.node_p_values,
        }
        components = self.components
        sizes = [len(component.edges) for component in components]
        edges = [edge for component in components for edge in component.edges]
        of_edges = {
            "component": np.repeat(np.arange(1, len(sizes) + 1), sizes),
            "source": name_array([source for source, _ in edges]),
            "target": name_array([target for _, target in edges]),
            "statistic": np.concatenate([[], *(one.statistics for one in components)]),
            "direction": np.repeat(object_array(one.direction for one in components), sizes),
            "p_value": np.repeat([one.p_value for one in components], sizes),
        }
        by_evidence = np.lexsort((-statistics, self.node_p_values))
        return {
            "nodes": Table(of_nodes, nodes=("node",)).take(by_evidence),
            "edges": Table(of_edges, nodes=("source", "target")),
        }

    def _where(self, nodes: Table, naming: Naming) -> str:
        n_differing = np.count_nonzero(nodes.columns["p_value"] < _SIGNIFICANT)
        names = naming.nodes(nodes.columns["node"][: min(n_differing, _MOST_NAMED)])
        sentence = f"Corrected for their number, no node has p under {_SIGNIFICANT}."
        if n_differing:
            verb = "has" if n_differing == 1 else "have"
            sentence = (
                f"Corrected for their number, {counted(n_differing, 'node')} {verb} p under "
                f"{_SIGNIFICANT}, led by {in_words(names)}."
            )
        if not self.components:
            return f"{sentence} No edge passes the threshold."
        largest = self.components[0]
        direction = f", {largest.direction}" if largest.direction else ""
        return (
            f"{sentence} The largest connected set above the threshold has "
            f"{counted(len(largest.edges), 'edge')}{direction} (p = {largest.p_value:.2g})."
        )

    def _report(self, naming: Naming) -> Report:
        is_score = detail_of(self, "is_score", False)
        claim = "the graphs vary with the score" if is_score else "the groups differ"
        verdict = claim if self.p_value < _SIGNIFICANT else f"there is no clear sign that {claim}"
        answer = (
            f"By {self.measure}, {verdict} (p = {self.p_value:.2g}): "
            f"{'it explains' if is_score else 'they explain'} {percent(max(self.explained, 0))} of "
            "the variation."
        )
        tables = self._tables()
        if tables:
            answer += " " + self._where(tables["nodes"], naming)
        picture = None
        if (groups := detail_of(self, "groups")) is not None:
            colors = np.array(groups, np.float64) if is_score else Labels.of(groups)
            places, null = (detail_of(self, name) for name in ("coordinates", "null"))
            picture = group_chart(places, colors, null, self.statistic)
        return Report(
            "Whether the groups differ",
            answer,
            scalars_of(self),
            tables,
            picture,
            main_is_summary=True,
        )
