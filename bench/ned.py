"""NED and TED*."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import graphsim_gpu as gs
from graphsim_gpu.core.sparse import Csr
from graphsim_gpu.measures.ned.forest import _parent_priorities
from tests.naive import ned as naive

from .harness import Row, data_file, require_close, resident, speedup, timed, under


def _read(data: Path | None, name: str) -> gs.Graph:
    with warnings.catch_warnings(action="ignore"):  # The size line of road-usroads is damaged.
        return gs.read_graph(data_file(data, name))


def _pgp(data: Path | None) -> gs.Graph:
    return _read(data, "arenas-pgp/PGPgiantcompo.graph")


def disguised(
    graph: gs.Graph, removed: float, added: float, seed: int = 0
) -> tuple[gs.Graph, np.ndarray]:
    """A renumbered copy with shares of its edges removed and added, and each node's new number."""
    random, entries = np.random.default_rng(seed), graph.to_scipy().tocoo()
    edges = random.permutation(np.transpose(entries.coords)[entries.row <= entries.col])
    fresh = random.integers(graph.n_nodes, size=(int(added * len(edges)), 2))
    number = random.permutation(graph.n_nodes)
    ends = number[np.vstack([edges[int(removed * len(edges)) :], fresh])]
    return gs.Graph.from_edges(*ends.T, nodes=graph.n_nodes), number


def _unfolded_child_counts(matrix: csr_array) -> np.ndarray:
    """For each entry (root, child), how many children that child has in the root's tree."""
    return np.diff(matrix.indptr)[matrix.indices] - 1


def _bfs_child_counts(matrix: csr_array) -> np.ndarray:
    """The same where a node hangs under one parent only. We lend our rule for choosing it."""
    pattern = Csr(matrix.indptr.astype(np.int64), matrix.indices)
    priorities = _parent_priorities(pattern, pattern)
    n_nodes = matrix.shape[0]
    entry_roots = pattern.entry_rows()
    walks = matrix[matrix.indices].tocoo()  # From each entry, one step further.
    roots = entry_roots[walks.row]
    keys = roots * n_nodes + walks.col
    is_new = (walks.col != roots) & ~np.isin(keys, entry_roots * n_nodes + matrix.indices)
    entries = walks.row[is_new]
    keys = keys[is_new]
    order = np.lexsort((-priorities[matrix.indices[entries]], keys))
    is_best = np.diff(keys[order], prepend=-1) > 0
    return np.bincount(entries[order][is_best], minlength=matrix.nnz)


def _padded_vectors(graphs: list[gs.Graph], tree: str) -> list[np.ndarray]:
    """Vectors whose L1 distance is NED at 3 levels."""
    matrices = [graph.to_scipy() for graph in graphs]
    width = max(np.diff(matrix.indptr).max() for matrix in matrices)
    child_counts = _bfs_child_counts if tree == "bfs" else _unfolded_child_counts
    vectors = []
    for matrix in matrices:
        matrix.setdiag(0)
        matrix.eliminate_zeros()
        degrees = np.diff(matrix.indptr)
        padded = np.zeros((len(degrees), width))
        rows = np.repeat(np.arange(len(degrees)), degrees)
        padded[rows, np.arange(len(rows)) - matrix.indptr[rows]] = child_counts(matrix)
        padded = -np.sort(-padded)
        vectors.append(np.column_stack([degrees, padded.sum(axis=1) / 2, padded / 2]))
    # Columns that are 0 throughout add nothing.
    is_used = np.any([vector.any(axis=0) for vector in vectors], axis=0)
    return [np.ascontiguousarray(vector[:, is_used]) for vector in vectors]


def _cdist_top(graphs: list[gs.Graph], tree: str, top: int) -> np.ndarray:
    a, b = _padded_vectors(graphs, tree)
    blocks = (cdist(part, b, "cityblock") for part in np.array_split(a, 20))
    return np.sort(np.vstack([np.partition(block, top - 1)[:, :top] for block in blocks]))


def three_levels(data: Path | None) -> Iterator[Row]:
    graphs = [graph := _pgp(data), disguised(graph, 0.01, 0.01)[0]]
    for tree, label in (("bfs", "default options"), ("unfolding", "tree=unfolding")):
        peer = timed(partial(_cdist_top, graphs, tree, 5), 1)
        mine = timed(partial(gs.ned_nearest, *graphs, tree=tree))
        require_close(np.abs(mine.result.distances - peer.result).sum(), 0, 0)
        yield speedup(f"NED top 5, arenas-pgp, {label}: cdist", peer.seconds, mine, 20)


def five_levels(data: Path | None) -> Iterator[Row]:
    graphs = [_read(data, f"road/road-{name}.mtx") for name in ("euroroad", "usroads")]
    random = np.random.default_rng(0)
    a, b = (random.choice(graph.nodes, 300, replace=False).tolist() for graph in graphs)
    mine = timed(lambda: gs.ned(*graphs, levels=5, nodes_a=a, nodes_b=b))
    left, right = (
        [naive.by_level(naive.breadth_first(plain, node, 5)) for node in nodes]
        for plain, nodes in zip((graph.to_networkx() for graph in graphs), (a, b))
    )
    sample = random.integers(300, size=(2000, 2))
    peer = timed(lambda: [naive.algorithm_1(left[i], right[j]).pop() for i, j in sample], 1)
    # Ties are broken differently, so the values agree on average only.
    require_close(mine.result[tuple(sample.T)].mean(), np.mean(peer.result), 0.05)
    yield speedup(
        "NED, roads, 5 levels, 300 x 300: Python", peer.seconds * 300**2 / 2000, mine, 200
    )


def road_search(data: Path | None) -> Iterator[Row]:
    graph = _read(data, "road/road-usroads.mtx")
    copy, _ = disguised(graph, 0.01, 0.01)
    queries = np.random.default_rng(0).choice(graph.n_nodes, 1000, replace=False)
    options = {"levels": 5, "nodes_a": queries}
    mine = timed(lambda: gs.ned_nearest(copy, graph, **options))
    yield under(
        "NED top 5, road-usroads: memory", resident("VmHWM") / 1e9, 2, "GB", "whole process"
    )
    scan = timed(lambda: np.sort(np.partition(gs.ned(copy, graph, **options), 4)[:, :5]), 1)
    require_close(np.abs(scan.result - mine.result.distances).sum(), 0, 0)
    yield speedup(
        "NED top 5, 1,000 in road-usroads, 5 levels: our full scan", scan.seconds, mine, 20
    )


def chance_of_top_5(distances: np.ndarray, first_node: int = 0) -> np.ndarray:
    """For each row's own node. One that ties at the edge earns its chance of being picked."""
    own = distances.diagonal(first_node)[:, None]
    return ((5 - (distances < own).sum(axis=1)) / (distances == own).sum(axis=1)).clip(0, 1)


def reidentification(data: Path | None) -> Iterator[Row]:
    graph = _pgp(data)
    for attack, removed, added in (
        ("renumbering", 0, 0),
        ("1% removed", 0.01, 0),
        ("1% rewired", 0.01, 0.01),
    ):
        copy, number = disguised(graph, removed, added)
        rates = []
        for tree in ("bfs", "unfolding"):
            matrix = gs.ned(copy, graph, nodes_a=number, tree=tree)
            rates.append(f"{tree} {chance_of_top_5(matrix).mean():.3f}")
            if not removed and tree == "bfs":
                yield under(
                    "bfs trees changed by renumbering arenas-pgp",
                    100 * np.mean(matrix.diagonal() > 0),
                    0.2,
                    "%",
                )
        yield Row(f"NED re-identification, arenas-pgp, top 5, {attack}", ", ".join(rates))


def above_the_minimum(data: Path | None) -> Iterator[Row]:
    random = np.random.default_rng(0)

    def tree(levels: int) -> list[int]:
        parents, level = [-1], [0]
        for width in random.integers(1, 6, levels - 1):
            chosen, level = (
                random.choice(level, width).tolist(),
                range(len(parents), len(parents) + width),
            )
            parents += chosen
        return parents

    for levels in (4, 5, 6):
        pairs = [(tree(levels), tree(levels)) for _ in range(500)]
        excess = [
            gs.ted_star(*pair) - naive.fewest_edits(*map(naive.by_level, pair)) for pair in pairs
        ]
        yield Row(
            f"TED* above the true minimum, {levels} levels up to 5 wide",
            f"{np.mean(np.greater(excess, 0)):.0%} of pairs",
            detail=f"by at most {max(excess)}; 500 random pairs",
        )


CASES = [three_levels, five_levels, road_search, reidentification, above_the_minimum]
