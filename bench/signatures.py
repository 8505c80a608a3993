"""The distances that need no shared names, and those between sets of edges."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse, special
from scipy.spatial.distance import pdist, squareform

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import heavy_tailed_edges
from graphsim_gpu.measures.signatures.heat_trace import TIMES
from tests.naive import signatures as naive

from .deltacon import MILLION, pair_of
from .harness import Row, data_file, duration, in_turns, require_close, speedup, timed


def _scipy_heat_trace(matrix: sparse.csr_array, n_probes: int, n_products: int) -> np.ndarray:
    """Chebyshev moments in float32, with each component's eigenvalue 0 taken exactly."""
    n_nodes = matrix.shape[0]
    n_components, component_of = sparse.csgraph.connected_components(matrix, connection="strong")
    roots = np.sqrt(np.maximum(matrix.sum(axis=1), 1))
    scale = sparse.diags_array(1 / roots)
    doubled = (2 * scale @ matrix @ scale).astype(np.float32)
    norms = np.sqrt(np.bincount(component_of, roots**2))[component_of]
    null = sparse.csr_array((roots / norms, (np.arange(n_nodes), component_of)))
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (n_nodes, n_probes))
    current = (probes - null @ (null.T @ probes)).astype(np.float32)

    dot = partial(np.einsum, "ij,ij->", dtype=np.float64)
    previous, current = current, doubled @ current / 2
    moments = [dot(previous, previous), dot(previous, current)]
    for _ in range(n_products - 1):
        following = doubled @ current
        following -= previous
        moments += [
            2 * dot(current, current) - moments[0],
            2 * dot(following, current) - moments[1],
        ]
        previous, current = current, following
    series = special.ive(np.arange(len(moments))[:, None], TIMES)
    series[1:] *= 2
    return (n_components + moments @ series / n_probes) / n_nodes


def million_nodes(data: Path | None) -> Iterator[Row]:
    matrices = [g.to_scipy() for g in pair_of(heavy_tailed_edges(MILLION, 10 * MILLION), MILLION)]
    calls = [
        partial(gs.embed, matrices[:1]),
        partial(gs.pairwise, matrices, measure="heat_trace"),
        partial(gs.deltacon, *matrices),
    ]
    one, both, deltacon = in_turns(calls, 2)
    ratio = both.seconds / deltacon.seconds
    detail = f"{duration(both.seconds)} against {duration(deltacon.seconds)}"
    case = "`heat_trace` of two graphs of 1M nodes"
    yield Row(case, f"{ratio:.1f}x a grouped DeltaCon", "<= 15x", ratio <= 15, detail)

    peer = timed(partial(_scipy_heat_trace, matrices[0], 16, 30), 1)
    require_close(1 + np.abs(peer.result / one.result[0] - 1).max(), 1, 0.01)
    yield speedup("The same of one graph: float32 SciPy", peer.seconds, one, 4)


def accuracy(data: Path | None) -> Iterator[Row]:
    for name in ("snap/CA-GrQc.txt", "snap/wiki-Vote.txt"):
        graph = gs.read_graph(data_file(data, name))
        exact = naive.heat_trace(graph.to_networkx())
        runs = [timed(partial(gs.embed, graph, seed=seed), 1) for seed in range(10)]
        error = max(np.abs(run.result[0] / exact - 1).max() for run in runs)
        case = f"`heat_trace`, {Path(name).stem}: the largest error at any time, over ten seeds"
        seconds = duration(min(run.seconds for run in runs))
        yield Row(case, f"{error:.2%}", "< 1%", error < 0.01, seconds)


def netlsd_package(data: Path | None) -> Iterator[Row]:
    import netlsd

    graphs = gs.read_graphs(data_file(data, "tu-aids"))
    plain = [graph.to_networkx() for graph in graphs]
    mine = timed(lambda: gs.pairwise(graphs, measure="heat_trace"), 5)
    peer = timed(lambda: squareform(pdist(list(map(netlsd.heat, plain)))))
    require_close(mine.result.sum(), peer.result.sum(), 1e-9)
    yield speedup("`heat_trace`, all pairs of tu-aids: netlsd and pdist", peer.seconds, mine, 10)


def netsimile(data: Path | None) -> Iterator[Row]:
    graph = gs.read_graph(data_file(data, "snap/email-Enron.txt.gz"), directed=False)
    mine = timed(lambda: gs.embed(graph, measure="netsimile"), 5)
    peer = timed(partial(naive.netsimile, graph.to_networkx()), 1)
    require_close(1 + np.abs(mine.result[0] / peer.result - 1).max(), 1, 1e-9)
    yield speedup("`netsimile`, email-Enron: networkx and sets", peer.seconds, mine, 100)


def other_measures(data: Path | None) -> Iterator[Row]:
    graphs = pair_of(heavy_tailed_edges(MILLION // 10, MILLION), MILLION // 10)
    for measure, options in (("xor", {}), ("spectral", {"k": 10}), ("netsimile", {})):
        mine = timed(partial(gs.pairwise, graphs, measure=measure, **options), 2)
        settings = "".join(f", `{name}={value}`" for name, value in options.items())
        case = f"`{measure}`{settings}, two graphs of 100k nodes and 1M edges"
        yield Row(case, duration(mine.seconds))


CASES = [million_nodes, accuracy, netlsd_package, netsimile, other_measures]
