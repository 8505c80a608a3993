"""An edge list that has been read, but not yet sorted into a graph.

At this stage the file's bytes can be let go, and the nodes can still be renumbered cheaply.
"""

from dataclasses import dataclass

import numpy as np

from ..core.types import Bools
from ..graph.endpoints import NumberedEdges
from ..graph.graph import Graph, assemble
from ..graph.labels import Labels
from .readers.attributed import assemble_mixed


@dataclass(eq=False)
class EdgeList:
    """`is_arc` says which edges have a direction, if the file tells that of each."""

    edges: NumberedEdges
    weights: np.ndarray | None
    directed: bool
    labels: Labels | None = None
    is_arc: Bools | None = None

    def graph(self) -> Graph:
        if self.is_arc is None or not self.is_arc.any():
            return assemble(self.edges, self.weights, self.directed, edge_labels=self.labels)
        return assemble_mixed(
            self.edges, self.weights, self.is_arc, self.directed, edge_labels=self.labels
        )
