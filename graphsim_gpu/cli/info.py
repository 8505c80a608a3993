"""The command `graphsim info`."""

import numpy as np

from ..graph.graph import storage_of
from ..graph.graphset import stored_graphs
from ..io.decisions import recording_decisions
from .options import Json, Running, with_option_groups
from .output import print_json, print_table
from .reading import Reading

_MOST_DECISIONS = 30


@with_option_groups
def info(file: str, reading: Reading, as_json: Json = False) -> None:
    """Say what a graph file or a collection holds, as we understand it, and why.

    Example: graphsim info network.txt.gz
    """
    with recording_decisions() as decisions:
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
    if as_json:
        print_json(fields | {"decisions": [decision._asdict() for decision in decisions]})
        return
    print_table(fields.items())
    print()
    lines = [(topic, f"{choice} ({reason})") for topic, choice, reason in decisions]
    print_table(lines[:_MOST_DECISIONS])
    if len(lines) > _MOST_DECISIONS:
        print(f"and {len(lines) - _MOST_DECISIONS:,} more decisions; --json lists all")
