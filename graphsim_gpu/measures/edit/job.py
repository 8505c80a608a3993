"""Two batches of graphs, made ready for edits from the one to the other."""

from dataclasses import dataclass

from ...graph.batch import GraphBatch
from .comparison import Comparison
from .costs import EditCosts
from .graphs import EditGraphs, graphs_of
from .integer_costs import IntegerCosts, integer_costs_of


@dataclass(frozen=True, eq=False)
class EditJob:
    """Graphs and costs for edits. The sources' label codes include the targets', and agree."""

    sources: GraphBatch
    targets: GraphBatch
    directed: bool
    costs: IntegerCosts
    comparison: Comparison

    @classmethod
    def of(
        cls,
        sources: GraphBatch,
        targets: GraphBatch,
        directed: bool,
        costs: EditCosts,
        target_graphs: EditGraphs | None = None,
    ) -> "EditJob":
        """Make a job, which calls the cost functions. Giving `target_graphs` saves making them."""
        integer_costs = integer_costs_of(costs, sources, targets)
        target_graphs = target_graphs or graphs_of(targets, directed)
        source_graphs = target_graphs if sources is targets else graphs_of(sources, directed)
        comparison = Comparison.of(source_graphs, target_graphs, integer_costs, directed)
        return cls(sources, targets, directed, integer_costs, comparison)
