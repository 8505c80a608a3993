"""An edge list that has been read, but not yet sorted into a graph.

At this stage the file's bytes can be let go, and the nodes can still be renumbered cheaply.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError, listed, warn
from ..core.types import Bools, Int64s, Integers
from ..graph.endpoints import NumberedEdges
from ..graph.graph import Graph, as_multigraph, assemble
from ..graph.labels import Labels
from ..graph.options import GraphOptions
from .decisions import decide
from .members import matching
from .options import ReadOptions
from .text.times import Times


@dataclass(eq=False)
class EdgeList:
    """The edges of one input. Each array has an item for each row, but for `node_labels`.

    Attributes:
        is_arc: Which edges have a direction, if the input tells that of each.
        times: When each edge occurs, if the list is to be cut into periods.
        last_times: Until when each edge lasts, if edges do.
        are_counts: Whether each weight is a 1 that stands for its row.
    """

    edges: NumberedEdges
    weights: np.ndarray | None
    directed: bool
    labels: Labels | None = None
    is_arc: Bools | None = None
    times: Times | None = None
    last_times: Int64s | None = None
    node_labels: Labels | None = None
    are_counts: bool = False

    def take(self, rows: Integers | Bools) -> "EdgeList":
        """Return these rows, with all the nodes."""
        names, sources, targets = self.edges
        times = self.times
        return replace(
            self,
            edges=NumberedEdges(names, sources[rows], targets[rows]),
            weights=None if self.weights is None else self.weights[rows],
            labels=None if self.labels is None else self.labels[rows],
            is_arc=None if self.is_arc is None else self.is_arc[rows],
            times=None if times is None else replace(times, values=times.values[rows]),
            last_times=None if self.last_times is None else self.last_times[rows],
        )

    def with_both_ways(self) -> "EdgeList":
        """Return the list with a row for the way back of each undirected edge among arcs."""
        is_arc = self.is_arc
        if is_arc is None or not self.directed or is_arc.all():
            return self
        _, sources, targets = self.edges
        doubled = np.flatnonzero(~is_arc & (sources != targets))
        result = self.take(np.append(np.arange(len(is_arc)), doubled))
        result.edges.sources[len(is_arc) :] = targets[doubled]
        result.edges.targets[len(is_arc) :] = sources[doubled]
        return replace(result, is_arc=None)

    def with_counts(self, options: ReadOptions) -> tuple["EdgeList", ReadOptions]:
        """Return the list with a weight of 1 in each row, if rows are to count and have no weights.

        The options that come with it keep those weights.
        """
        if options.repeats != "count" or not (self.weights is None or options.weight is None):
            return self, options
        rows = self
        if self.weights is not None and options.negative == "drop":
            rows = self.take(~(self.weights < 0))
        decide("repeats", "counted", "an edge's weight is the number of its rows")
        ones = np.ones(len(rows.edges.sources))
        return replace(rows, weights=ones, are_counts=True), replace(options, weight="weight")

    def graph(self, options: GraphOptions) -> Graph:
        rows = self.with_both_ways()
        graph = assemble(
            rows.edges, rows.weights, rows.directed, rows.node_labels, rows.labels, options=options
        )
        return as_multigraph(graph, rows.edges)

    def n_pairs_in_several(self, relations: Labels) -> int:
        """Count the pairs of nodes that are joined in more than one of the `relations`."""
        pairs = self.edges.pair_keys(self.directed)
        order = np.argsort(pairs)
        pairs = pairs[order]
        differs = (np.diff(pairs) == 0) & (np.diff(relations.codes[order]) != 0)
        return len(np.unique(pairs[1:][differs]))

    def of_relation(self, relations: Labels | None, options: ReadOptions) -> "EdgeList":
        """Return the rows of the relation that `member` names, or all. It warns if they merge."""
        member = options.member
        if relations is None:
            options.refuse_member()
            return self
        names = [str(value) for value in relations.values]
        if member is not None:
            wanted = matching(names, member)
            if not wanted:
                raise InputError(
                    f"member is {member!r}, but the relations are: {listed(names, 30)}"
                )
            decide("relations", listed(names[code] for code in wanted), "member says so")
            return self.take(np.isin(relations.codes, wanted))
        if len(names) < 2:
            return self
        decide("relations", f"all of {listed(names)}", "member= (--member) would pick one")
        if self.labels is None and (n_pairs := self.n_pairs_in_several(relations)):
            warn(
                f"its relations were merged, though some join the same nodes ({n_pairs:,} times); "
                f"member= (--member) picks one of {listed(names)}, or '*' all"
            )
        return self
