"""The command `graphsim info`."""

import numpy as np

from ..graph.graph import storage_of
from ..graph.graphset import GraphSet, stored_graphs
from ..reports import charts
from ..reports.provenance import summary_of_set
from ..reports.report import Report
from .journal import journal
from .options import Running, with_option_groups
from .output import Output, print_json, print_rows
from .reading import Reading

_MOST_DECISIONS = 30


def description_of(collection: GraphSet) -> Report:
    """Return what some graphs are like, and what their readers decided."""
    graphs = stored_graphs(collection)
    matrices = [storage_of(graph).host_matrix for graph in graphs]
    self_loops = [int(np.sum(matrix.entry_rows() == matrix.indices)) for matrix in matrices]
    degrees = np.concatenate([np.zeros(0, np.int64), *(m.row_lengths() for m in matrices)])
    fields = {
        "n_graphs": len(collection),
        "n_nodes": sum(graph.n_nodes for graph in graphs),
        "n_edges": sum(graph.n_edges for graph in graphs),
        "directed": any(graph.directed for graph in graphs),
        "weighted": any(matrix.values is not None for matrix in matrices),
        "self_loops": sum(self_loops),
        "max_degree": int(degrees.max(initial=0)),
        "rows_merged": sum(storage_of(graph).n_merged for graph in graphs),
    }
    return Report(
        "What the input holds",
        f"It holds {summary_of_set(collection)}.",
        fields,
        {"decisions": journal().decision_table()},
        charts.histogram(degrees, "degree", "nodes", is_logarithmic=True),
        main_is_summary=True,
    )


@with_option_groups
def info(file: str, reading: Reading, output: Output) -> None:
    """Say what a graph file or a collection holds, as we understand it, and why.

    Example: graphsim info network.txt.gz
    """
    output.check(file)
    report = description_of(reading.collection([file], Running(), weighted=True))
    output.write(report)
    decisions = report.table("decisions")
    if output.as_json:
        print_json({**report.facts, "decisions": decisions})
        return
    print_rows(report.facts.items())
    print()
    lines = [(topic, f"{choice} ({reason})") for topic, choice, reason in decisions.rows()]
    print_rows(lines[:_MOST_DECISIONS])
    if len(lines) > _MOST_DECISIONS:
        print(f"and {len(lines) - _MOST_DECISIONS:,} more decisions; --json lists all")
