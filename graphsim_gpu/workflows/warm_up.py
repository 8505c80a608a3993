"""Small jobs that between them call every CPU kernel, with all the types that it is ever given.

Numba compiles a kernel once for each set of argument types. A new kernel, or a new type for an
old one, needs a job here, or `graphsim doctor --compile` would leave it out.
"""

import warnings
from collections.abc import Callable
from itertools import product

import numpy as np

from ..compiled.mode import Mode, running
from ..graph.graph import Graph
from ..graph.name_table import NameTable
from ..io.collection import read_bytes
from ..io.load import as_graph
from ..io.options import ReadOptions
from ..io.source import Source
from ..measures.alignment.pair import align
from ..measures.assignment import linear_assignment
from ..measures.deltacon.estimate import deltacon_estimate
from ..measures.deltacon.pair import deltacon
from ..measures.edit.pair import edit_distance
from ..measures.ned.pair import ned, ted_star
from ..measures.neighbor_matching.pair import neighbor_matching
from ..measures.signatures.components import DENSE_UP_TO
from ..measures.signatures.refex import embed_nodes
from .embed import embed
from .pairwise import pairwise
from .search import GraphIndex

_DTYPES = ("float64", "float32")
_TOO_MANY_FOR_A_DENSE_SOLVE = 1200


def _path(n_nodes: int, weight: float | None = None) -> Graph:
    nodes = np.arange(n_nodes)
    weights = None if weight is None else np.full(n_nodes - 1, weight)
    return Graph.from_edges(nodes[:-1], nodes[1:], weights)


def _small_graphs() -> list[Graph]:
    """Return graphs alike enough to pass every filter, but whose lower bounds are not tight."""
    hexagon = Graph.from_edges([0, 1, 2, 3, 4, 5], [1, 2, 3, 4, 5, 0])
    triangles = Graph.from_edges([0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3])
    fork = Graph.from_edges([0, 0, 0, 1, 1, 4], [1, 2, 3, 4, 5, 6])
    return [hexagon, triangles, fork, _path(7)]


def _reading() -> None:
    with running(Mode.COMPILED):
        NameTable().number_keys(["a"])
        for table in (b"1,2\n2,3\n3,4\n", b"1,2,0.5\n2,3,2\n"):
            (graph,) = read_bytes(Source("edges.csv", table), ReadOptions())
            as_graph(graph.to_scipy())


def _deltacon() -> None:
    # Light edges make the series converge fast, and heavy ones call for a Krylov method.
    for weight, dtype, tol in product((None, 0.5, 1e3), _DTYPES, (1e-6, 1e-10)):
        first = _path(_TOO_MANY_FOR_A_DENSE_SOLVE, weight)
        second = _path(_TOO_MANY_FOR_A_DENSE_SOLVE - 1, weight)
        deltacon(first, second, dtype=dtype, tol=tol, backend="numba")
        deltacon(first, _path(2), dtype=dtype, tol=tol, backend="numba")
        pairwise([first, second, _path(2)], dtype=dtype, tol=tol, backend="numba")
    for weight in (None, 0.5):
        first = _path(_TOO_MANY_FOR_A_DENSE_SOLVE, weight)
        deltacon_estimate(first, _path(_TOO_MANY_FOR_A_DENSE_SOLVE - 1, weight), backend="numba")


def _assignments() -> None:
    for dtype in _DTYPES:
        linear_assignment(np.ones((1, 2, 2), dtype), dtype=dtype, backend="numba")
    linear_assignment([[[2**60]]], backend="numba")


def _neighbor_matching() -> None:
    for dtype in _DTYPES:
        neighbor_matching(_path(4), damping=0.5, dtype=dtype, backend="numba")
        neighbor_matching(_path(4), _path(5), damping=0.5, dtype=dtype, backend="numba")


def _alignment() -> None:
    hexagon, *_, path = _small_graphs()
    align(hexagon, hexagon, backend="numba")
    align(hexagon, path, backend="numba")
    align(hexagon, path, known={0: 0}, candidates=2, method="sparse", backend="numba")


def _ned() -> None:
    *_, fork, path = _small_graphs()
    for level_weights in (None, "upper-bound"):
        ned(fork, path, levels=5, level_weights=level_weights, backend="numba")
    ted_star([-1, 0, 1, 1, 2, 2, 4], [-1, 0, 1, 1, 2, 3, 4], backend="numba")


def _edit_distance() -> None:
    graphs = _small_graphs()
    GraphIndex(graphs).search(graphs, max_edits=9, edits=True, backend="numba")
    GraphIndex(graphs).search(graphs, method="gbda", backend="numba")
    pairwise(graphs, measure="ged_upper", backend="numba")
    hub = Graph.from_edges([0] * 9, range(1, 10))  # Too many edges for the search by edges.
    edit_distance(hub, _path(10), budget=1, backend="numba")
    edit_distance(graphs[0], graphs[1], budget=1, backend="numba")
    # Trees of this size are beyond the search, and so go to the linear program.
    children = np.arange(1, 50)
    parents = children - 1 - np.random.default_rng(0).integers(children.clip(max=4), size=(30, 49))
    first, *others = (Graph.from_edges(own, children) for own in parents)
    edit_distance(first, others[0], budget=5000, backend="numba")
    with warnings.catch_warnings(action="ignore"):
        GraphIndex(others).search(first, max_edits=20, budget=300, backend="numba")


def _dfs_codes() -> None:
    pairwise(_small_graphs(), measure="dfs_levenshtein", backend="numba")


def _signatures() -> None:
    embed(_small_graphs(), measure="netsimile", backend="numba")
    embed_nodes(_path(4), backend="numba")
    leaves = np.arange(1, DENSE_UP_TO + 1)
    # Weights that lie far apart are beyond float32.
    for weights in (None, 1.0 + leaves, np.where(leaves == 1, 1e-30, 1)):
        embed(Graph.from_edges(0 * leaves, leaves, weights), backend="numba")


WARM_UPS: dict[str, Callable[[], None]] = {
    "edit distance": _edit_distance,
    "reading": _reading,
    "DeltaCon": _deltacon,
    "assignments": _assignments,
    "neighbor matching": _neighbor_matching,
    "alignment": _alignment,
    "NED": _ned,
    "DFS codes": _dfs_codes,
    "signatures": _signatures,
}
"""The longest job comes first, so that processes which share them end together."""
