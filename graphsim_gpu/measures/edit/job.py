"""Two batches of graphs, made ready for edits from the one to the other."""

from dataclasses import dataclass, replace

from ...graph.batch import GraphBatch
from ...graph.labels import recode_like
from .costs import EditCosts
from .graphs import EditGraphs, graphs_of
from .pairs import Comparison
from .tariff import Tariff, tariff_of


def coded_like(batch: GraphBatch, model: GraphBatch) -> GraphBatch:
    """With the model's label codes, and new ones for labels that it lacks."""
    return replace(
        batch,
        node_labels=recode_like(batch.node_labels, model.node_labels),
        edge_labels=recode_like(batch.edge_labels, model.edge_labels),
    )


@dataclass(frozen=True, eq=False)
class EditJob:
    """The sources' label codes include the targets', and agree with them."""

    sources: GraphBatch
    targets: GraphBatch
    directed: bool
    tariff: Tariff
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
        """This calls the cost functions. `target_graphs` saves making them again."""
        tariff = tariff_of(costs, sources, targets)
        target_graphs = target_graphs or graphs_of(targets, directed)
        source_graphs = target_graphs if sources is targets else graphs_of(sources, directed)
        comparison = Comparison.of(source_graphs, target_graphs, tariff, directed)
        return cls(sources, targets, directed, tariff, comparison)
