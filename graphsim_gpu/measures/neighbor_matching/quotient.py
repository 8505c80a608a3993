"""Merging the nodes that colour refinement cannot tell apart, whose scores must stay equal."""

import numpy as np

from ...backends.base import Neighborhoods
from ...core.keys import pack_pairs
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...core.types import Bools
from ...graph.batch import GraphBatch
from ...graph.isomorphism.refinement import equivalent_nodes
from ...runtime.memory import require_memory


def _complement(graphs: GraphBatch) -> Csr:
    """Return the edges that each graph lacks, self-loops aside."""
    # Each node gets a row of cells, one for each node of its own graph.
    row_offsets = offsets_of(graphs.sizes[graphs.graph_of])
    job = f"the complement of a graph of {graphs.sizes.max():,} nodes"
    require_memory(48 * row_offsets[-1], job, "use complement=False")
    cell_shifts = row_offsets[:-1] - graphs.node_offsets[graphs.graph_of]
    nodes = np.arange(graphs.matrix.n_rows)

    is_absent = np.ones(row_offsets[-1], bool)
    is_absent[cell_shifts[graphs.matrix.entry_rows()] + graphs.matrix.indices] = False
    is_absent[cell_shifts + nodes] = False
    cells = np.flatnonzero(is_absent)
    indptr = np.searchsorted(cells, row_offsets)
    return Csr(indptr, (cells - np.repeat(cell_shifts, np.diff(indptr))).astype(np.int32))


class Quotient:
    """A batch of graphs, with each class of equivalent nodes merged into one *item*.

    Attributes:
        item_of: (n_nodes,). Each node's item.
        items: Their neighbourhoods. Each graph is a part.
    """

    def __init__(self, graphs: GraphBatch, directed: bool, complement: bool) -> None:
        outward = _complement(graphs) if complement else graphs.matrix.pattern()
        directions = (outward, outward.transposed()) if directed else (outward,)
        labels = graphs.node_labels.codes
        # With its graph in a node's colour, no item spans two graphs.
        representatives, item_of = equivalent_nodes(pack_pairs(graphs.graph_of, labels), directions)

        def between_items(neighbors: Csr) -> Csr:
            rows = neighbors.take_rows(representatives)
            return Csr(rows.indptr, item_of[rows.indices].astype(np.int32))

        self.graphs = graphs
        self.item_of = item_of
        self.items = Neighborhoods(
            directions=tuple(map(between_items, directions)),
            labels=labels[representatives],
            parts=graphs.graph_of[representatives],
            n_parts=len(graphs),
        )

    @property
    def n_nodes(self) -> int:
        return len(self.item_of)

    def has_dead_ends(self) -> Bools:
        """Tell for each graph and direction whether some node has no neighbours that way."""
        counts = [
            np.bincount(self.items.parts[neighbors.row_lengths() == 0], minlength=len(self.graphs))
            for neighbors in self.items.directions
        ]
        return np.transpose(counts) > 0
