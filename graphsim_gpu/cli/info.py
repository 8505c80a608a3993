import numpy as np

from .options import Json, Reading, with_option_groups
from .output import print_fields


@with_option_groups
def info(file: str, reading: Reading, as_json: Json = False) -> None:
    """Say what a graph file holds, as we understand it.

    Example: graphsim info network.txt.gz
    """
    (graph,) = reading.graphs(file)
    matrix = graph._host
    fields = {
        "n_nodes": graph.n_nodes,
        "n_edges": graph.n_edges,
        "directed": graph.directed,
        "weighted": matrix.values is not None,
        "self_loops": int(np.sum(matrix.rows() == matrix.indices)),
        "max_degree": int(matrix.lengths().max(initial=0)),
        "rows_merged": graph._n_merged,
    }
    print_fields(fields, as_json)
