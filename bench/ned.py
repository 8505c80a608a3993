"""NED and TED*."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import graphsim_gpu as gs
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


def _padded_vectors(graphs: list[gs.Graph]) -> list[np.ndarray]:
    """Vectors whose L1 distance is NED at 3 levels of unfolded trees."""
    width, vectors = max(np.diff(graph.to_scipy().indptr).max() for graph in graphs), []
    for graph in graphs:
        matrix = graph.to_scipy()
        degrees, padded = np.diff(matrix.indptr), np.zeros((graph.n_nodes, width))
        rows = np.repeat(np.arange(graph.n_nodes), degrees)
        padded[rows, np.arange(len(rows)) - matrix.indptr[rows]] = degrees[matrix.indices] - 1
        vectors.append(np.column_stack([degrees, padded.sum(axis=1) / 2, -np.sort(-padded) / 2]))
    return vectors


def _cdist_top(graphs: list[gs.Graph], top: int) -> np.ndarray:
    a, b = _padded_vectors(graphs)
    blocks = (cdist(part, b, "cityblock") for part in np.array_split(a, 20))
    return np.vstack([np.partition(block, top - 1)[:, :top] for block in blocks])


def three_levels(data: Path | None) -> Iterator[Row]:
    graphs = [graph := _pgp(data), disguised(graph, 0.01, 0.01)[0]]
    peer = timed(partial(_cdist_top, graphs, 5), 1)
    for tree in ("unfolding", "bfs"):
        mine = timed(partial(gs.ned_nearest, *graphs, tree=tree, backend="numba"))
        if tree == "unfolding":
            require_close(mine.result.distances.sum(), peer.result.sum(), 0)
        yield speedup(f"NED top 5, arenas-pgp, 3 levels, {tree}: cdist", peer.seconds, mine, 20)


def five_levels(data: Path | None) -> Iterator[Row]:
    graphs = [_read(data, f"road/road-{name}.mtx") for name in ("euroroad", "usroads")]
    random = np.random.default_rng(0)
    a, b = (random.choice(graph.nodes, 300, replace=False).tolist() for graph in graphs)
    mine = timed(lambda: gs.ned(*graphs, levels=5, nodes_a=a, nodes_b=b, backend="numba"))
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
    options = {"levels": 5, "nodes_a": queries, "backend": "numba"}
    mine = timed(lambda: gs.ned_nearest(copy, graph, **options))
    yield under(
        "NED top 5, road-usroads: memory", resident("VmHWM") / 1e9, 2, "GB", "whole process"
    )
    scan = timed(lambda: np.sort(np.partition(gs.ned(copy, graph, **options), 4)[:, :5]), 1)
    require_close(np.abs(scan.result - mine.result.distances).sum(), 0, 0)
    yield speedup(
        "NED top 5, 1,000 in road-usroads, 5 levels: our full scan", scan.seconds, mine, 20
    )


def reidentification(data: Path | None) -> Iterator[Row]:
    """A node tied with others at the edge of the top 5 earns its chance of being picked."""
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
            own = matrix.diagonal()[:, None]
            credit = (5 - (matrix < own).sum(axis=1)) / (matrix == own).sum(axis=1)
            rates.append(f"{tree} {credit.clip(0, 1).mean():.3f}")
            if not removed and tree == "bfs":
                yield under(
                    "bfs trees changed by renumbering arenas-pgp", 100 * np.mean(own > 0), 0.2, "%"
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
