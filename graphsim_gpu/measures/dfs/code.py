"""The minimum DFS code of one graph."""

from collections.abc import Hashable

from ...backends.dispatch import Target
from ...core.types import DeviceLike
from ...graph.graphset import batch_of, set_of
from ...io.load import GraphLike, as_graphs
from .codes import BUDGET, DfsOptions, codes_of
from .minimum import NONE


def min_dfs_code(
    graph: GraphLike,
    *,
    budget: int = BUDGET,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> list[tuple[int, int | None, Hashable, Hashable, Hashable]]:
    """Return the minimum DFS code in gSpan's order, which is a canonical form of the graph.

    Two undirected graphs, or two directed ones, have equal codes exactly when they are isomorphic,
    labels included.

    Args:
        graph: Anything that `as_graph` takes. Weights are ignored.
        budget: The search is exponential at worst, and gives up after so many steps. The default
            allows some seconds.
        backend: The search is sequential, and always runs on the CPU. `"scipy"` runs it as plain
            Python, `"numba"` compiles it, and the others do whichever is faster.
        device: Taken by every computing call, and of no effect here.
        progress: It is accepted as in every call, and no bar is shown.

    Returns:
        `(i, j, label_i, label_ij, label_j)` for each edge, where `i` and `j` count the nodes in the
        order of their visits. A missing label is `None`. Components follow each other in order of
        their codes, with node numbers running on. An isolated node is
        `(i, None, label, None, None)`. A directed graph is traversed along and against its arcs,
        and each arc is listed from its source `i` to its target `j`.

    Raises:
        ConvergenceError: If the budget does not suffice.

    References:
        B. Cao, Y. Li and J. Yin. Measuring Similarity between Graphs Based on the Levenshtein
        Distance. Applied Mathematics & Information Sciences, 2013. It takes the codes from Yan and
        Han's gSpan (2002).

    Examples:
        >>> import graphsim_gpu as gs
        >>> ethanol = gs.read_graphs("examples/molecules.gspan")[0]
        >>> [edge[:2] for edge in gs.min_dfs_code(ethanol)]
        [(0, 1), (1, 2)]
    """
    target = Target.of(backend, device, runs_here=False)  # It uses no operation of a backend.
    options = DfsOptions(budget=budget)
    with target.reading_code():
        graphs = set_of(as_graphs(graph, weighted=False))
    with target.host_code():
        rows = codes_of(graphs, options).rows
    batch = batch_of(graphs)
    # The extra None is what the code NONE picks, as it is -1.
    node_labels = (*batch.node_labels.values, None)
    edge_labels = (*batch.edge_labels.values, None)
    return [
        (i, None if j == NONE else j, node_labels[at_i], edge_labels[between], node_labels[at_j])
        for i, j, at_i, between, at_j in rows.tolist()
    ]
