"""`graphsim info`."""

import numpy as np

from ..graph.graph import storage_of
from ..graph.graphset import stored_graphs
from .options import Json, Running, with_option_groups
from .output import print_fields
from .reading import Reading


@with_option_groups
def info(file: str, reading: Reading, as_json: Json = False) -> None:
    """Say what a graph file or a collection holds, as we understand it.

    Example: graphsim info network.txt.gz
    """
    collection = reading.collection([file], Running(), weighted=True)
    graphs = stored_graphs(collection)
    matrices = [storage_of(graph).host_matrix for graph in graphs]
    self_loops = [int(np.sum(matrix.entry_rows() == matrix.indices)) for matrix in matrices]
    max_degrees = [int(matrix.row_lengths().max(initial=0)) for matrix in matrices]
    fields = {
        "n_graphs": len(collection),
        "n_nodes": sum(graph.n_nodes for graph in graphs),
        "n_edges": sum(graph.n_edges for graph in graphs),
        "directed": any(graph.directed for graph in graphs),
        "weighted": any(matrix.values is not None for matrix in matrices),
        "self_loops": sum(self_loops),
        "max_degree": max(max_degrees, default=0),
        "rows_merged": sum(storage_of(graph).n_merged for graph in graphs),
    }
    print_fields(fields, as_json)
