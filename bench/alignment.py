"""`align` on pairs whose true matching is known. The second graph is always renumbered."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, triu

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import heavy_tailed_edges

from . import alignment_peers as peers
from .harness import Row, data_file, duration, resident, speedup, timed
from .matching import EMAIL

_LEVELS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1.001)


class Pair(NamedTuple):
    """`truth` has each node's true partner, or -1."""

    a: csr_array
    b: csr_array
    truth: np.ndarray


def matrix_of(edges: np.ndarray, n_nodes: int) -> csr_array:
    matrix = csr_array((np.ones(len(edges)), tuple(edges.T)), (n_nodes, n_nodes))
    return ((matrix + matrix.T) > 0).astype(float)


def _numbered_edges(data: Path | None, name: str) -> np.ndarray:
    return np.loadtxt(data_file(data, f"alignment/{name}.txt"), int)


def edges_in(data: Path | None, name: str) -> np.ndarray:
    graph = gs.read_graph(data_file(data, name), directed=False, weight=None)
    return np.transpose(triu(graph.to_scipy(), 1).nonzero())


def noisy_pair(first: np.ndarray, second: np.ndarray, losses=(0.0, 0.0), seed: int = 0) -> Pair:
    """Each graph loses its share of edges at random."""
    random = np.random.default_rng(seed)
    n_nodes = max(first.max(), second.max()) + 1
    first, second = (
        random.permutation(edges)[int(loss * len(edges)) :]
        for edges, loss in zip((first, second), losses)
    )
    truth = random.permutation(n_nodes)
    return Pair(matrix_of(first, n_nodes), matrix_of(truth[second], n_nodes), truth)


def _dense_pairs(data: Path | None) -> dict[str, Pair]:
    read = partial(_numbered_edges, data)
    science, email = read("netscience"), edges_in(data, EMAIL)
    return {
        "highschool": noisy_pair(read("highschool-100"), read("highschool-80")),
        "netscience less 20%": noisy_pair(science, science, (0, 0.2)),
        "arenas-email less 25%": noisy_pair(email, email, (0, 0.25)),
        "yeast": noisy_pair(read("yeast-0"), read("yeast-25")),
    }


def _sparse_pairs(data: Path | None) -> dict[str, Pair]:
    pairs = {}
    for name, loss in (
        ("snap/wiki-Vote.txt", 0.1),
        ("snap/email-Enron.txt.gz", 0.1),
        ("arenas-pgp/PGPgiantcompo.graph", 0.05),
    ):
        edges = edges_in(data, name)
        pairs[f"{Path(name).name.partition('.')[0]}, each less {loss:.0%}"] = noisy_pair(
            edges, edges, (loss, loss)
        )
    return pairs


def matching_of(result: gs.Alignment, n_nodes: int) -> np.ndarray:
    matching = np.full(n_nodes, -1)
    matching[list(result.matching)] = list(result.matching.values())
    return matching


def _share_right(result: gs.Alignment, pair: Pair) -> float:
    return float(np.mean(matching_of(result, len(pair.truth)) == pair.truth))


def dense(data: Path | None) -> Iterator[Row]:
    for name, pair in _dense_pairs(data).items():
        mine = timed(partial(gs.align, pair.a, pair.b))
        fugal, faq = (timed(partial(peer, pair.a, pair.b), 1) for peer in (peers.fugal, peers.faq))
        detail = (
            f"right: {_share_right(mine.result, pair):.3f}, FUGAL "
            f"{np.mean(fugal.result == pair.truth):.3f}, FAQ "
            f"{np.mean(faq.result == pair.truth):.3f} in {duration(faq.seconds)}"
        )
        yield speedup(f"Align {name}: FUGAL in torch", fugal.seconds, mine, 10, detail)
    science = _numbered_edges(data, "netscience")
    draws = [noisy_pair(science, science, (0, 0.2), seed) for seed in range(10)]
    shares = [_share_right(gs.align(pair.a, pair.b), pair) for pair in draws]
    detail = f"from {min(shares):.3f} to {max(shares):.3f}"
    yield Row(
        "Align netscience less 20%, ten draws: right", f"{np.mean(shares):.3f}", detail=detail
    )


def _rates(matching: np.ndarray, pair: Pair) -> str:
    is_right = matching == pair.truth
    of_busy = is_right[pair.a.sum(axis=1) >= 5].mean()
    return (
        f"{of_busy:.4f} of nodes of degree 5 or more, {is_right[matching >= 0].mean():.3f} of pairs"
    )


def sparse(data: Path | None) -> Iterator[Row]:
    for name, pair in _sparse_pairs(data).items():
        mine = timed(partial(gs.align, pair.a, pair.b))
        peer = timed(partial(peers.percolation, pair.a, pair.b), 1)
        ours = _rates(matching_of(mine.result, len(pair.truth)), pair)
        detail = f"right: {ours}; the peer {_rates(peer.result, pair)}"
        target = 10 if "Enron" in name else None
        yield speedup(f"Align {name}: percolation in SciPy", peer.seconds, mine, target, detail)


def acm_dblp(data: Path | None) -> Iterator[Row]:
    acm, dblp = (_numbered_edges(data, f"acm-dblp/{name}") for name in ("ACM", "DBLP"))
    true_pairs = np.load(data_file(data, "alignment/acm-dblp/pos_pairs.npy")).astype(int)
    random = np.random.default_rng(0)
    numbers = random.permutation(dblp.max() + 1)
    a, b = matrix_of(acm, acm.max() + 1), matrix_of(numbers[dblp], len(numbers))
    true_pairs[:, 1] = numbers[true_pairs[:, 1]]
    for share in (0, 0.1):
        known, rest = np.split(random.permutation(true_pairs), [int(share * len(true_pairs))])
        mine = timed(partial(gs.align, a, b, known=known))
        found = matching_of(mine.result, a.shape[0])[rest[:, 0]]
        is_right = found == rest[:, 1]
        detail = f"{is_right[found >= 0].mean():.3f} of those given; {duration(mine.seconds)}"
        case = f"Align acm-dblp, {share:.0%} known: other true pairs found"
        yield Row(case, f"{is_right.mean():.3f}", detail=detail)


def million_nodes(data: Path | None) -> Iterator[Row]:
    edges = np.transpose(heavy_tailed_edges(10**6, 10**7))
    pair = noisy_pair(edges, edges, (0.05, 0.05))
    del edges
    mine = timed(partial(gs.align, pair.a, pair.b), 1)
    peak = resident("VmHWM") / 1e9
    rates = _rates(matching_of(mine.result, 10**6), pair)
    detail = f"right: {rates}; the process peaks at {peak:.1f} GB"
    yield Row(
        "Align 1M nodes, each less 5%",
        duration(mine.seconds),
        "minutes, under 6 GB",
        peak < 6,
        detail,
    )


def confidence(data: Path | None) -> Iterator[Row]:
    for method, pairs in (("dense", _dense_pairs(data)), ("sparse", _sparse_pairs(data))):
        levels, is_right = [], []
        for pair in pairs.values():
            result = gs.align(pair.a, pair.b)
            levels += result.confidence.values()
            is_right += [pair.truth[node] == match for node, match in result.matching.items()]
        for low, high in pairwise(_LEVELS):
            chosen = np.compress((np.array(levels) >= low) & (np.array(levels) < high), is_right)
            if len(chosen):
                case = f"Align, {method}, confidence {low:g} to {min(high, 1):g}: right"
                yield Row(case, f"{chosen.mean():.3f}", detail=f"{len(chosen):,} pairs")

    models = {
        "uniform": lambda n, seed: nx.gnm_random_graph(n, 4 * n, seed),
        "clustered": lambda n, seed: nx.powerlaw_cluster_graph(n, 3, 0.8, seed),
        "small-world": lambda n, seed: nx.watts_strogatz_graph(n, 6, 0.1, seed),
        "tree": lambda n, seed: nx.random_labeled_tree(n, seed=seed),
    }
    for n_nodes in (500, 10_000):
        results = [gs.align(model(n_nodes, 1), model(n_nodes, 2)) for model in models.values()]
        levels = [level for result in results for level in result.confidence.values()]
        case = f"Align unrelated graphs of {n_nodes:,} nodes: highest confidence"
        yield Row(
            case,
            f"{max(levels, default=0):.2f}",
            detail=f"{len(levels):,} pairs given; {', '.join(models)}",
        )


CASES = [dense, sparse, acm_dblp, million_nodes, confidence]
