"""DeltaCon of two large graphs."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.names import stable_hash
from graphsim_gpu.graph.synthetic import Edges, graph_of, heavy_tailed_edges

from . import deltacon_peers as peers
from .harness import (
    Row,
    Timing,
    duration,
    in_turns,
    require_close,
    resident,
    speedup,
    timed,
    under,
)

TOL = 1e-6
MILLION = 1_000_000


def pair_of(edges: Edges, n_nodes: int) -> tuple[gs.Graph, gs.Graph]:
    """A graph, and the same less 1% of its edges."""
    return graph_of(edges, n_nodes), graph_of(edges, n_nodes, slice(len(edges[0]) // 100, None))


def groups_of(n_nodes: int) -> np.ndarray:
    return (stable_hash(np.arange(n_nodes), 0) % np.uint64(peers.N_GROUPS)).astype(int)


def ours(a: Any, b: Any, repeats: int = 3, backend: str = "auto") -> Timing:
    return timed(lambda: gs.deltacon(a, b, backend=backend), repeats)


def fewest_sweeps(
    a: Any, b: Any, groups: np.ndarray, dtype: str = "float64", truth: float | None = None
) -> tuple[int, float]:
    """How many plain sweeps in `dtype` reach `TOL`, and the distance that float64 converges to."""
    if truth is None and dtype != "float64":
        _, truth = fewest_sweeps(a, b, groups)
    history: list[float] = []
    for blocks in zip(*(peers.torch_sweeps(matrix, groups, dtype) for matrix in (a, b))):
        history.append(peers.root_distance(*blocks))
        if len(history) > 2 and abs(history[-1] - history[-3]) < 1e-4 * TOL * history[-1]:
            break
        if truth is not None and abs(history[-1] - truth) <= TOL * truth:
            return len(history), truth
    truth = history[-1] if truth is None else truth
    wrong = np.flatnonzero(np.abs(np.array(history) - truth) > TOL * truth)
    return int(wrong.max(initial=-1)) + 2, truth


def _million_node_matrices() -> list[Any]:
    return [
        graph.to_scipy() for graph in pair_of(heavy_tailed_edges(MILLION, 10 * MILLION), MILLION)
    ]


def million_nodes(data: Path | None) -> Iterator[Row]:
    matrices = _million_node_matrices()
    problem = *matrices, groups_of(MILLION)
    count, truth = fewest_sweeps(*problem, "float32")
    torch_peer = partial(peers.distance, peers.torch_sweeps, "float32", *problem, count)
    graphs = list(map(gs.as_graph, matrices))
    from_matrices, from_graphs, peer = in_turns(
        [partial(gs.deltacon, *matrices), partial(gs.deltacon, *graphs), torch_peer], 5
    )
    for distance in (from_matrices.result.distance, from_graphs.result.distance, peer.result):
        require_close(distance, truth, TOL)
    detail = f"{from_graphs.result.iterations} sweeps against {count}"
    yield speedup("From CSR matrices: torch, float32", peer.seconds, from_matrices, 4, detail)
    yield speedup("From `Graph`s: the same", peer.seconds, from_graphs, 4, detail)
    for name, sweeps in (
        ("SciPy", peers.scipy_sweeps),
        ("python-graphblas", peers.graphblas_sweeps),
    ):
        peer = timed(partial(peers.distance, sweeps, "float32", *problem, count), 2)
        require_close(peer.result, truth, TOL)
        yield speedup(f"From CSR matrices: {name}, float32", peer.seconds, from_matrices, None)

    yield under("Memory above the graphs", from_graphs.peak_bytes / 1e9, 1, "GB")
    small = ours(*pair_of(heavy_tailed_edges(MILLION // 10, MILLION), MILLION // 10), 5)
    detail = f"{small.seconds:.3f} s for 1M edges, in {small.result.iterations} sweeps"
    ratio = f"{from_graphs.seconds / small.seconds:.1f}x"
    yield Row("Time for 10x the edges", ratio, "about 10x", None, detail)


def array_backends(data: Path | None) -> Iterator[Row]:
    matrices = _million_node_matrices()
    problem = *matrices, groups_of(MILLION)
    count, truth = fewest_sweeps(*problem)
    for backend, sweeps in (("scipy", peers.scipy_sweeps), ("torch", peers.torch_sweeps)):
        plain = partial(peers.distance, sweeps, "float64", *problem, count)
        mine, peer = in_turns([partial(gs.deltacon, *matrices, backend=backend), plain], 3)
        for distance in (mine.result.distance, peer.result):
            require_close(distance, truth, TOL)
        yield speedup(f'`backend="{backend}"`: a float64 script in it', peer.seconds, mine, 0.75)


def tiny(data: Path | None) -> Iterator[Row]:
    def roots(matrix: np.ndarray) -> np.ndarray:
        degrees = matrix.sum(axis=1)
        coupling = 1 / (1 + degrees.max())
        return np.sqrt(np.linalg.inv(np.diag(1 + coupling**2 * degrees) - coupling * matrix))

    def script(a: np.ndarray, b: np.ndarray) -> float:
        return float(np.linalg.norm(roots(a) - roots(b)))

    n_calls = 2000
    for n_nodes in (10, 34):
        upper = np.triu(np.random.default_rng(0).random((2, n_nodes, n_nodes)) < 0.3, 1)
        a, b = 1.0 * (upper | upper.mT)

        def loop(call: Any, a: np.ndarray = a, b: np.ndarray = b) -> Any:
            return [call(a, b) for _ in range(n_calls)][-1]

        mine, peer = in_turns([partial(loop, gs.deltacon), partial(loop, script)], 7)
        require_close(mine.result.distance, peer.result, TOL)
        case = f"{n_calls:,} pairs of {n_nodes} nodes: three lines of NumPy"
        yield speedup(case, peer.seconds, mine, 0.6)


def conversion(data: Path | None) -> Iterator[Row]:
    import torch

    matrix, _ = _million_node_matrices()
    entries = matrix.tocoo()
    order = np.random.default_rng(0).permutation(entries.nnz)
    with warnings.catch_warnings(action="ignore"):
        parts = map(torch.from_numpy, (matrix.indptr, matrix.indices, matrix.data))
        tensor = torch.sparse_csr_tensor(*parts, matrix.shape)
    forms = {
        "CSR": matrix,
        "CSC": matrix.tocsc(),
        "COO": entries,
        "shuffled COO": type(entries)((entries.data, (entries.row[order], entries.col[order]))),
        "torch CSR": tensor,
    }
    times = []
    for name, form in forms.items():
        mine = timed(partial(gs.as_graph, form))
        require_close(mine.result.n_edges, 10 * MILLION, 0)
        times.append(f"{name} {duration(mine.seconds)}")
    yield Row("`as_graph`, 20M entries", times[0], detail=", ".join(times[1:]))


def regular(data: Path | None) -> Iterator[Row]:
    n_nodes, random = 100_000, np.random.default_rng(0)
    # Fifty random cycles through all nodes; a few edges coincide.
    cycles = np.array([random.permutation(n_nodes) for _ in range(50)])
    order = random.permutation(cycles.size)
    a, b = pair_of((cycles.ravel()[order], np.roll(cycles, 1, 1).ravel()[order]), n_nodes)
    problem = a.to_scipy(), b.to_scipy(), groups_of(n_nodes)
    mine = ours(*problem[:2])
    count, truth = fewest_sweeps(*problem)
    require_close(mine.result.distance, truth, TOL)
    plain = partial(peers.distance, peers.torch_sweeps, "float64", *problem)
    few, more = (timed(partial(plain, n_sweeps)) for n_sweeps in (2, 12))
    peer = few.seconds + (more.seconds - few.seconds) / 10 * (count - 2)
    detail = f"{mine.result.iterations} products against {count} sweeps, 12 of them timed"
    yield speedup("100-regular, 100k nodes: torch, float64", peer, mine, None, detail)


def papers_largest(data: Path | None) -> Iterator[Row]:
    n_nodes = 1_594_323
    a, b = pair_of(heavy_tailed_edges(n_nodes, 2**25), n_nodes)
    mine = ours(a, b, 2)
    detail = f"whole process, graphs included; {mine.seconds:.2f} s"
    yield under("1.6M nodes, 67M entries", resident("VmHWM") / 1e9, 4, "GB", detail)


CASES = [million_nodes, array_backends, tiny, conversion, regular, papers_largest]
