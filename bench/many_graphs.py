"""All pairs, nearest graphs, and the two applications in DeltaCon's paper."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist, squareform

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import graph_of, heavy_tailed_edges

from . import datasets
from .harness import Row, data_file, in_turns, require_close, resident, speedup, timed, under
from .matching import neighbor_lists, scipy_sweep


def random_graphs(count: int, n_nodes: int, n_edges: int) -> list[gs.Graph]:
    ends = np.random.default_rng(0).integers(n_nodes, size=(count, 2, n_edges))
    return [gs.Graph.from_edges(*pair, nodes=n_nodes) for pair in ends]


def _dense_roots(matrix: np.ndarray) -> np.ndarray:
    degrees = matrix.sum(axis=1)
    e = 1 / (1 + degrees.max())
    return np.sqrt(np.abs(np.linalg.inv(np.diag(1 + e * e * degrees) - e * matrix))).ravel()


def exact_deltacon(data: Path | None) -> Iterator[Row]:
    matrices = [graph.to_scipy().toarray() for graph in random_graphs(1000, 100, 500)]
    mine, peer = in_turns(
        [lambda: gs.pairwise(matrices), lambda: pdist(np.array(list(map(_dense_roots, matrices))))],
        7,
    )
    require_close(squareform(mine.result).sum(), peer.result.sum(), 1e-12)
    yield speedup(
        "Exact DeltaCon, 1,000 graphs of 100 nodes: inverses + pdist", peer.seconds, mine, 4
    )
    loop = timed(
        lambda: [np.linalg.norm(_dense_roots(matrices[0]) - _dense_roots(m)) for m in matrices]
    )
    seconds = loop.seconds / len(matrices) * len(peer.result)
    yield speedup("The same: a dense loop over pairs", seconds, mine, None, "1,000 pairs timed")


def _scipy_matching(a: gs.Graph, b: gs.Graph, damping: float) -> float:
    labels = [np.array([label for _, label in g.to_networkx().nodes(data="label")]) for g in (a, b)]
    same, lists = labels[0][:, None] == labels[1], (neighbor_lists(a), neighbor_lists(b))
    scores, pairs, change = same.astype(float), np.argwhere(same).tolist(), 1.0
    while change >= 1e-4:
        updated = damping + (1 - damping) * np.array(scipy_sweep(scores, *lists, pairs))
        change = np.abs(updated - scores[same]).max()
        scores[same] = updated
    return 1 - scores[linear_sum_assignment(scores, maximize=True)].sum() / min(scores.shape)


def mutag(data: Path | None) -> Iterator[Row]:
    warnings.simplefilter("ignore", gs.GraphsimWarning)  # Without damping, scores decay.
    graphs = gs.read_graphs(data_file(data, "tu-mutag"))
    pairs = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(len(graphs), 1)))
    sample = pairs[:100]

    def scipy_loop(damping: float) -> list[float]:
        return [_scipy_matching(graphs[i], graphs[j], damping) for i, j in sample]

    for options, label in (({}, "default options"), ({"damping": 0.1}, "damping=0.1")):
        mine = timed(partial(gs.pairwise, graphs, measure="neighbor_matching", **options), 2)
        peer = timed(partial(scipy_loop, options.get("damping", 0.0)), 1)
        require_close(mine.result[tuple(sample.T)].sum(), sum(peer.result), 1e-9)
        seconds = peer.seconds / len(sample) * len(pairs)
        case = f"Neighbor matching, all pairs of tu-mutag, {label}: SciPy loop"
        yield speedup(case, seconds, mine, 100, f"{len(sample)} pairs timed")


def snapshots(data: Path | None) -> Iterator[Row]:
    n_nodes, edges = 200_000, heavy_tailed_edges(200_000, 1_500_000)
    graphs = [graph_of(edges, n_nodes, slice(10_000 * at, 10_000 * at + 10**6)) for at in range(50)]
    truth = gs.deltacon(graphs[3], graphs[4]).distance
    mine = timed(lambda: gs.pairwise(graphs, memory="1GB"), 1)
    require_close(mine.result[3, 4], truth, 1e-6)
    detail = f"above the graphs; {mine.seconds:.1f} s"
    yield under(
        "All pairs of 50 snapshots, 200k nodes: memory", mine.peak_bytes / 1e9, 1, "GB", detail
    )


def nearest_of_many(data: Path | None) -> Iterator[Row]:
    graphs = random_graphs(50_000, 20, 40)
    mine = timed(lambda: gs.nearest(graphs, graphs), 1)
    detail = f"whole process; DeltaCon, 20 nodes, each against all, {mine.seconds:.0f} s"
    yield under("Top 5 among 50,000 graphs: memory", resident("VmHWM") / 1e9, 2, "GB", detail)


def mice(data: Path | None) -> Iterator[Row]:
    graphs = datasets.mice(data)
    _, truth = np.unique(graphs.classes, return_inverse=True)
    found = fcluster(linkage(squareform(gs.pairwise(graphs)), "ward"), 4, "maxclust")
    table = np.zeros((4, 4), int)
    np.add.at(table, (truth, found - 1), 1)
    right = table[linear_sum_assignment(table, maximize=True)].sum()
    yield Row(
        "Mouse genotypes recovered by Ward clustering",
        f"{right} of {len(graphs)}",
        "all",
        right == len(graphs),
    )


def enron(data: Path | None) -> Iterator[Row]:
    path = data_file(data, "enron-employees/messages.csv.gz")
    result = gs.deltacon_timeline(
        gs.read_snapshots(path, start="2000-06-01", end="2002-04-01", self_loops=False)
    )
    lowest = " and ".join(result.periods[at] for at in result.ranking[:2])
    yield Row(
        "Enron by day, June 2000 to March 2002",
        f"median {result.median:.4f}, {len(result.anomalies)} anomalies",
        detail=f"lowest: {lowest}",
    )


CASES = [exact_deltacon, mutag, snapshots, nearest_of_many, mice, enron]
