"""The minimum DFS code of one graph."""

from typing import Any

from ...backends.dispatch import Target
from ...graph.graphset import set_of
from ...io.load import as_graphs

BUDGET = 10**9


def min_dfs_code(
    graph: Any,
    *,
    budget: int = BUDGET,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> list[tuple[Any, ...]]:
    """The minimum DFS code in gSpan's order: `(i, j, label_i, label_ij, label_j)` for each edge.

    Two undirected graphs have equal codes exactly when they are isomorphic, labels included. A
    missing label is `None`. Components follow each other in order of their codes, with node
    numbers running on; an isolated node is `(i, None, label, None, None)`. The search is
    exponential at worst, and raises an error after `budget` steps, by default some seconds. It is
    sequential, and runs on the CPU whatever the backend.

    >>> import networkx as nx
    >>> [edge[:2] for edge in min_dfs_code(nx.cycle_graph(3))]
    [(0, 1), (1, 2), (2, 0)]
    """
    from .codes import codes_of

    Target.of(backend, device)
    graphs = set_of(as_graphs(graph, weighted=False))
    # The extra None is what the code -1 picks.
    nodes, edges = (
        (*labels.values, None) for labels in (graphs._union.node_labels, graphs._union.edge_labels)
    )
    return [
        (i, None if j < 0 else j, nodes[first], edges[middle], nodes[last])
        for i, j, first, middle, last in codes_of(graphs, budget)[1].tolist()
    ]
