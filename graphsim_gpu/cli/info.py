import numpy as np

from .options import Json, Reading, with_option_groups
from .output import print_fields


@with_option_groups
def info(file: str, reading: Reading, as_json: Json = False) -> None:
    """Say what a graph file or a collection holds, as we understand it.

    Example: graphsim info network.txt.gz
    """
    graphs = reading.collection([file], weighted=True)
    parts = graphs._parts()
    matrices = [graph._host for graph in parts]
    fields = {
        "n_graphs": len(graphs),
        "n_nodes": sum(graph.n_nodes for graph in parts),
        "n_edges": sum(graph.n_edges for graph in parts),
        "directed": any(graph.directed for graph in parts),
        "weighted": any(matrix.values is not None for matrix in matrices),
        "self_loops": sum(
            int(np.sum(matrix.entry_rows() == matrix.indices)) for matrix in matrices
        ),
        "max_degree": max(
            (int(matrix.row_lengths().max(initial=0)) for matrix in matrices), default=0
        ),
        "rows_merged": sum(graph._n_merged for graph in parts),
    }
    print_fields(fields, as_json)
