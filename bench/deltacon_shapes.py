"""DeltaCon, its estimate and its blame on graphs of many shapes, each against the torch script."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import Edges

from . import deltacon_peers as peers
from . import shapes
from .deltacon import MILLION, TOL, fewest_sweeps, groups_of, pair_of
from .harness import Row, data_file, duration, in_turns, require_close, speedup, timed, under


def _rows(case: str, a: Any, b: Any) -> Iterator[Row]:
    problem = a, b, groups_of(a.shape[0])
    count, truth = fewest_sweeps(*problem, "float32")
    script = partial(peers.distance, peers.torch_sweeps, "float32", *problem, count)
    calls = [partial(call, a, b) for call in (gs.deltacon_estimate, gs.deltacon_changes)]
    with warnings.catch_warnings(action="ignore"):  # Near-ties may use up the blame's budget.
        estimate, blame = in_turns(calls, 2)
    # Each runs twice in a row, since a call that follows the other library's starts more slowly.
    turns = in_turns([partial(gs.deltacon, a, b)] * 2 + [script] * 2, 2)
    mine, peer = (min(runs, key=attrgetter("seconds")) for runs in (turns[:2], turns[2:]))
    for distance in (mine.result.distance, peer.result):
        require_close(distance, truth, TOL)
    detail = f"{mine.result.iterations} sweeps against {count}"
    yield speedup(f"{case}: torch, float32", peer.seconds, mine, 4, detail)
    for name, timing, most in (("its estimate", estimate, 2), ("its blame", blame, 3)):
        ratio = timing.seconds / peer.seconds
        yield under(f"{case}: {name}", ratio, most, "of the script", duration(timing.seconds))


def _generated(case: str, edges: Edges, n_nodes: int = MILLION) -> Iterator[Row]:
    return _rows(case, *(graph.to_scipy() for graph in pair_of(edges, n_nodes)))


def heavy_tailed(data: Path | None) -> Iterator[Row]:
    return _generated("Heavy-tailed, 10M edges", shapes.heavy_tailed(MILLION))


def uniform(data: Path | None) -> Iterator[Row]:
    return _generated("Uniform random, 6M edges", shapes.uniform(MILLION))


def tree(data: Path | None) -> Iterator[Row]:
    return _generated("A tree with hubs", shapes.tree_with_hubs(MILLION))


def roads(data: Path | None) -> Iterator[Row]:
    return _generated("A grid less a third of its edges", shapes.roads(MILLION))


def kronecker(data: Path | None) -> Iterator[Row]:
    return _generated("Kronecker, 6,561 nodes, 2.9M edges", shapes.kronecker(8), 3**8)


def weighted_directed(data: Path | None) -> Iterator[Row]:
    random = np.random.default_rng(0)
    low, high = shapes.heavy_tailed(MILLION)
    ends = np.where(random.random(len(low)) < 0.5, (low, high), (high, low))
    weights = random.lognormal(size=len(low))
    kept = (slice(None), slice(len(low) // 100, None))
    matrices = (sparse.csr_array((weights[at], ends[:, at]), (MILLION, MILLION)) for at in kept)
    return _rows("Heavy-tailed, weighted, directed", *matrices)


def taxonomy(data: Path | None) -> Iterator[Row]:
    graphs = [
        gs.read_graph(data_file(data, f"taxonomy/{name}.parquet"))
        for name in ("2023.11.4", "2024.9.7")
    ]
    names = np.union1d(*(graph.nodes for graph in graphs))
    matrices = []
    for graph in graphs:
        entries = graph.to_scipy().tocoo()
        ends = np.searchsorted(names, graph.nodes)[np.array(entries.coords)]
        matrices.append(sparse.csr_array((entries.data, ends), (len(names), len(names))))
    return _rows("Two releases of NCBI's taxonomy", *matrices)


def _exact(case: str, a: Any, b: Any) -> Row:
    estimate = gs.deltacon_estimate(a, b)
    mine = timed(partial(gs.deltacon, a, b, groups="exact"), 1)
    require_close(mine.result.distance, estimate.distance, 0.05)
    return Row(f'`groups="exact"`, {case}', duration(mine.seconds))


def exact_on_roads(data: Path | None) -> Iterator[Row]:
    entries = sparse.triu(gs.read_graph(data_file(data, "road/road-usroads.mtx")).to_scipy())
    edges = tuple(np.random.default_rng(0).permutation(np.array(entries.coords), axis=1))
    yield _exact("road-usroads, 129,164 nodes", *pair_of(edges, entries.shape[0]))


def exact_on_a_grid(data: Path | None) -> Iterator[Row]:
    yield _exact("a thinned grid of 1M nodes", *pair_of(shapes.roads(MILLION), MILLION))


CASES: list[Callable[[Path | None], Iterator[Row]]] = [
    heavy_tailed,
    uniform,
    tree,
    roads,
    kronecker,
    weighted_directed,
    taxonomy,
    exact_on_roads,
    exact_on_a_grid,
]
