"""Batched assignment and neighbor matching."""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

import graphsim_gpu as gs
from graphsim_gpu.runtime.threads import thread_count

from .harness import Row, data_file, duration, in_turns, require_close, speedup, timed, under

EMAIL = "arenas-email/ia-email-univ.mtx"


def _scipy_loop(costs: np.ndarray) -> np.ndarray:
    return np.array([linear_sum_assignment(matrix)[1] for matrix in costs])


def assignment(data: Path | None) -> Iterator[Row]:
    import lap

    for count, size, target in (
        (200_000, 4, 15), (100_000, 8, 6), (10_000, 32, 3), (500, 128, 1), (4, 1024, 1)
    ):  # fmt: skip
        costs = np.random.default_rng(size).random((count, size, size))
        loop = timed(partial(_scipy_loop, costs), 5)
        solvers = [
            partial(getattr(lap, name), n_threads=thread_count())
            for name in dir(lap)
            if re.fullmatch(r"lapjv\w*_batch", name)
        ]
        # lapx has several; those that come near the fastest on a sample run on everything.
        sample = costs[: max(4, count // 40)]
        trial = {solver: timed(partial(solver, sample)).seconds for solver in solvers}
        finalists = [solver for solver in solvers if trial[solver] <= 3 * min(trial.values())]
        calls = [partial(solver, costs) for solver in (gs.linear_assignment, *finalists)]
        mine, *theirs = in_turns(calls, 9)
        total = np.take_along_axis(costs, loop.result[:, :, None], 2).sum()
        require_close(mine.result.totals.sum(), total, 1e-12)
        peers = {f"lapx {s.func.__name__}": run.seconds for s, run in zip(finalists, theirs)}
        peers["a SciPy loop"] = loop.seconds
        best = min(peers, key=peers.__getitem__)
        case, detail = (
            f"Assignment, {count:,} of {size}x{size}: {best}",
            f"{loop.seconds / mine.seconds:.1f}x a SciPy loop",
        )
        yield speedup(case, peers[best], mine, target, detail)


def ragged_assignment(data: Path | None) -> Iterator[Row]:
    random = np.random.default_rng(0)
    frame = [(100, n_objects) for n_objects in random.integers(1, 30, 64)]
    cases = {
        "64 of 100 x 1 to 29, called 1,000 times": (frame, 1000, 1.5),
        "20,000 of 2 to 40 x 2 to 40": (random.integers(2, 41, (20_000, 2)), 1, None),
        "2,000 of 20 x 200": ([(20, 200)] * 2000, 1, None),
    }
    for case, (shapes, n_calls, target) in cases.items():
        costs = [random.random(shape) for shape in shapes]

        def repeated(
            solve: Callable[[list], Any], costs: list = costs, count: int = n_calls
        ) -> Any:
            for _ in range(count):
                result = solve(costs)
            return result

        loop = partial(repeated, lambda costs: list(map(linear_sum_assignment, costs)))
        mine, peer = in_turns([partial(repeated, gs.linear_assignment), loop], 5)
        total = sum(matrix[chosen].sum() for matrix, chosen in zip(costs, peer.result))
        require_close(mine.result.totals.sum(), total, 1e-12)
        yield speedup(f"Assignment, {case}: a SciPy loop", peer.seconds, mine, target)


def scipy_sweep(scores: np.ndarray, left: list, right: list, pairs: list) -> list[float]:
    """The update of these pairs of an undirected graph, each by SciPy's solver."""
    updates = []
    for i, j in pairs:
        weights = scores[left[i][:, None], right[j]]
        rows, columns = linear_sum_assignment(weights, maximize=True)
        updates.append(weights[rows, columns].sum() / max(weights.shape))
    return updates


def neighbor_lists(graph: gs.Graph) -> list[np.ndarray]:
    matrix = graph.to_scipy()
    return np.split(matrix.indices.astype(np.intp), matrix.indptr[1:-1])


def email_peer_seconds(graph: gs.Graph, sweeps: int) -> float:
    """Scaled up from a sample of the unordered pairs, at an early, a middle and a late sweep."""

    lists, everything = neighbor_lists(graph), np.transpose(np.triu_indices(graph.n_nodes))
    sample = np.random.default_rng(0).permutation(everything)[:30_000]
    pairs, times = sorted(sample.tolist()), []
    for done in (sweeps // 6, sweeps // 2, 5 * sweeps // 6):
        with warnings.catch_warnings(action="ignore"):
            before, after = (
                gs.neighbor_matching(graph, max_iter=k).scores for k in (done, done + 1)
            )
        peer = timed(partial(scipy_sweep, before, lists, lists, pairs))
        require_close(sum(peer.result), after[tuple(sample.T)].sum(), 1e-9)
        times.append(peer.seconds)
    return float(np.mean(times)) * len(everything) / len(sample) * sweeps


def email(data: Path | None) -> Iterator[Row]:
    graph = gs.read_graph(data_file(data, EMAIL))
    mine = timed(lambda: gs.neighbor_matching(graph))
    sweeps = mine.result.iterations
    peer = email_peer_seconds(graph, sweeps)
    yield speedup("Neighbor matching, arenas-email: SciPy loop", peer, mine, 15, f"{sweeps} sweeps")


def two_versions(data: Path | None) -> Iterator[Row]:
    gs.neighbor_matching(nx.path_graph(5), nx.path_graph(6), damping=0.5, backend="numba")
    for names in (("highschool-100", "highschool-80"), ("yeast-0", "yeast-25")):
        graphs = [gs.read_graph(data_file(data, f"alignment/{name}.txt")) for name in names]
        mine = timed(partial(gs.neighbor_matching, *graphs, damping=0.1), 2)
        case = f"Neighbor matching, {' and '.join(names)}, `damping=0.1`"
        detail = f"{mine.result.iterations} sweeps, peak {mine.peak_bytes / 1e6:.0f} MB"
        yield Row(case, duration(mine.seconds), detail=detail)


def dense_sweeps(data: Path | None) -> Iterator[Row]:
    mice = gs.read_graphs(data_file(data, "mice-connectomes/edgelists"), weight=None)
    with warnings.catch_warnings(action="ignore"):
        first, two = (
            timed(partial(gs.neighbor_matching, mice[0], mice[9], damping=0.1, max_iter=count), 2)
            for count in (1, 2)
        )
    detail = f"the first takes {duration(first.seconds)}"
    seconds = duration(two.seconds - first.seconds)
    yield Row("Neighbor matching, two mice: the second sweep", seconds, detail=detail)


def hubs(data: Path | None) -> Iterator[Row]:
    def with_hubs(seed: int) -> gs.Graph:
        graph, random = nx.gnm_random_graph(1500, 3000, seed), np.random.default_rng(seed)
        for hub in range(3):
            graph.add_edges_from((hub, end) for end in random.choice(1500, 1000, False).tolist())
        return gs.as_graph(graph)

    gs.neighbor_matching(nx.path_graph(5), backend="numba")
    a, b = with_hubs(1), with_hubs(2)
    mine = timed(lambda: gs.neighbor_matching(a, b, damping=0.5, backend="numba"), 1)
    matrices = mine.peak_bytes / mine.result.scores.nbytes
    yield under("Neighbor matching, hubs of degree 1,000: memory", matrices, 3.3, "score matrices")


def subgraphs(data: Path | None) -> Iterator[Row]:
    """The paper's experiment: find an induced subgraph of a random directed graph of 15 nodes."""
    warnings.simplefilter("ignore", gs.GraphsimWarning)
    random, found = np.random.default_rng(0), {}
    for density, size, _ in product((0.2, 0.4, 0.6, 0.8), range(8, 16), range(100)):
        whole = (random.random((15, 15)) < density) & ~np.eye(15, dtype=bool)
        kept = random.permutation(15)[:size]
        part = whole[np.ix_(kept, kept)]
        graphs = [gs.as_graph(matrix, directed=True) for matrix in (part, whole)]
        for trick in (False, True):
            result = gs.neighbor_matching(*graphs, complement=trick and density > 0.5)
            image = [result.matching[node] for node in range(size)]
            pair = (nx.DiGraph(matrix) for matrix in (part, whole[np.ix_(image, image)]))
            found.setdefault(trick, {}).setdefault(size, []).append(nx.is_isomorphic(*pair))
    for trick, by_size in found.items():
        rates = ", ".join(f"{size}: {np.mean(hits):.0%}" for size, hits in by_size.items())
        yield Row(
            f"Subgraphs recovered, {'with' if trick else 'without'} the complement",
            f"{np.mean(list(by_size.values())):.1%}",
            "paper: the complement helps" if trick else "paper: falls fast with size",
            detail=f"by subgraph size: {rates}",
        )


CASES = [assignment, ragged_assignment, email, two_versions, dense_sweeps, hubs, subgraphs]
