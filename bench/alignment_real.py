"""`align` on real pairs of graphs, and its confidence on each family of pairs."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.io import loadmat
from scipy.sparse import coo_array, csgraph, csr_array, triu

import graphsim_gpu as gs

from . import alignment_peers as peers
from .alignment import Pair, edges_in, matching_of, matrix_of, noisy_pair
from .harness import Row, data_file, duration, speedup, timed


class SocialPair(NamedTuple):
    pair: Pair
    known: np.ndarray
    features: tuple[np.ndarray, np.ndarray] | None


def _social_pair(data: Path | None, file: str, first: str, second: str) -> SocialPair:
    """Read a pair with its published known pairs, and renumber the second graph."""
    fields = loadmat(data_file(data, f"alignment/{file}.mat"), spmatrix=False)
    a, b = (csr_array(fields[name], dtype=float) for name in (first, second))
    order = np.random.default_rng(0).permutation(b.shape[0])
    numbers = np.argsort(order)
    truth = np.full(a.shape[0], -1)
    truth[fields["gnd"][:, 0] - 1] = numbers[fields["gnd"][:, 1] - 1]
    partners, nodes = coo_array(fields["H"]).nonzero()
    features = None
    if f"{first}_node_feat" in fields:
        features = fields[f"{first}_node_feat"], fields[f"{second}_node_feat"][order]
    known = np.column_stack([nodes, numbers[partners]])
    return SocialPair(Pair(a, b[order][:, order], truth), known, features)


def _social_pairs(data: Path | None) -> list[SocialPair]:
    return [
        _social_pair(data, "foursquare-twitter", "foursquare", "twitter"),
        _social_pair(data, "ACM-DBLP-A", "ACM", "DBLP"),
    ]


def _ranks(lists: np.ndarray, social: SocialPair) -> tuple[float, float]:
    """Return the shares of the other true pairs that come first, and among the first ten."""
    truth = social.pair.truth
    nodes = np.setdiff1d(np.flatnonzero(truth >= 0), social.known[:, 0])
    is_right = lists[nodes] == truth[nodes, None]
    return is_right[:, 0].mean(), is_right.any(axis=1).mean()


def social(data: Path | None) -> Iterator[Row]:
    users, authors = _social_pairs(data)
    cases = {
        "foursquare-twitter": (users, (0.28, 0.45)),
        "ACM-DBLP, edges only": (authors._replace(features=None), (0.6, 0.92)),
        "ACM-DBLP with features": (authors, (0.72, 0.96)),
    }
    for name, (case, targets) in cases.items():
        (a, b, _), known, features = case
        mine = timed(partial(gs.align, a, b, known=known, features=features, candidates=10))
        peer = timed(partial(peers.parrot, a, b, known, features), 1)
        ours = _ranks(np.array(list(mine.result.candidates.values())), case)
        theirs = _ranks(peer.result, case)
        yield Row(
            f"Align {name}, a fifth known: first (among ten)",
            "{:.3f} ({:.3f})".format(*ours),
            "{} ({})".format(*targets),
            bool(np.all(np.greater_equal(ours, targets))),
            "PARROT's method {:.3f} ({:.3f})".format(*theirs),
        )
        yield speedup(f"Align {name}: PARROT's method in SciPy", peer.seconds, mine, 10)


def _mirrored(name: str) -> str:
    """Return the name of a worm's cell on the other side. A muscle has its side in sixth place."""
    at = 5 if name.startswith("BWM") else len(name) - 1
    return name[:at] + name[at].translate(str.maketrans("LR", "RL")) + name[at + 1 :]


def _worm_pairs(data: Path | None) -> Iterator[tuple[Pair, np.ndarray]]:
    """Yield each pair of worms, and its mirrored matching."""
    files = (data_file(data, f"alignment/worms/worm-{number}.csv") for number in (1, 3, 5, 7))
    for a, b in combinations([gs.read_graph(file, directed=True) for file in files], 2):
        order = np.random.default_rng(0).permutation(b.n_nodes)
        number_of = {b.nodes[old]: new for new, old in enumerate(order)}
        truth = np.array([number_of.get(name, -1) for name in a.nodes])
        mirror = [number_of.get(_mirrored(name), number_of.get(name, -1)) for name in a.nodes]
        yield Pair(a.to_scipy(), b.to_scipy()[order][:, order], truth), np.array(mirror)


def _quietly(pair: Pair, known: np.ndarray | None = None) -> gs.Alignment:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "very different matchings")
        return gs.align(pair.a, pair.b, known=known)


def worms(data: Path | None) -> Iterator[Row]:
    shares, n_as_many, n_ambiguous = [], 0, 0
    for pair, mirror in _worm_pairs(data):
        mine = timed(partial(_quietly, pair))
        found = matching_of(mine.result, len(mirror))
        nodes = np.flatnonzero(pair.truth >= 0)
        partners = pair.truth[nodes]
        shares.append(max(np.mean(found[nodes] == side) for side in (partners, mirror[nodes])))
        n_true = pair.a[nodes][:, nodes].multiply(pair.b[partners][:, partners]).nnz
        n_as_many += round(mine.result.edges_kept * min(pair.a.nnz, pair.b.nnz)) >= n_true
        n_ambiguous += mine.result.ambiguous
    detail = f"from {min(shares):.2f} to {max(shares):.2f}; {duration(mine.seconds)} for the last"
    mean = float(np.mean(shares))
    yield Row("Align worms: right, or mirrored", f"{mean:.3f}", "0.85", mean >= 0.85, detail)
    case = "Align worms: as many edges as the true matching"
    yield Row(case, f"{n_as_many} of 6", "5", n_as_many >= 5, f"{n_ambiguous} are called ambiguous")


def _edges_of(graph: nx.Graph) -> np.ndarray:
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


def _ball(edges: np.ndarray, size: int, random: np.random.Generator) -> np.ndarray:
    """Return the edges among the nodes that are nearest to the end of some edge."""
    matrix = matrix_of(edges, edges.max() + 1)
    nodes = csgraph.breadth_first_order(matrix, random.choice(edges[:, 0]))[0][:size]
    return np.transpose(triu(matrix[nodes][:, nodes], 1).nonzero())


def _lattices(data: Path | None, random: np.random.Generator) -> Iterator[np.ndarray]:
    roads = edges_in(data, "road/road-usroads.mtx")
    for side in (10, 15, 22, 70, 110):
        grid = _edges_of(nx.grid_2d_graph(side, side + 4))
        yield grid
        yield grid[random.random(len(grid)) > 0.07]
        yield _edges_of(nx.triangular_lattice_graph(side, 2 * side + 5))
        yield _edges_of(nx.hexagonal_lattice_graph(side * 2 // 3, side * 3 // 4))
        yield _edges_of(nx.grid_graph([round(side ** (2 / 3)) + more for more in range(3)]))
        yield _ball(roads, side**2, random)


def _trees(data: Path | None, random: np.random.Generator) -> Iterator[np.ndarray]:
    for size in (70, 250, 600, 5000, 20_000):
        yield _edges_of(nx.random_labeled_tree(size, seed=size))
        yield _edges_of(nx.barabasi_albert_graph(size, 1, size))
        yield _edges_of(nx.full_rary_tree(3, size))
        yield np.column_stack([np.arange(1, size), random.integers(np.arange(1, size))])


def _networks(data: Path | None, random: np.random.Generator) -> Iterator[np.ndarray]:
    for file in ("snap/CA-GrQc.txt", "snap/p2p-Gnutella31.txt", "snap/email-Enron.txt.gz"):
        edges = edges_in(data, file)
        yield from (_ball(edges, size, random) for size in (200, 500, 4000, 12_000))


def _noisy_copies(
    data: Path | None, family: Callable[..., Iterator[np.ndarray]], losses: tuple[float, float]
) -> Iterator[Pair]:
    for seed, edges in enumerate(family(data, np.random.default_rng(2)), 200):
        yield from (noisy_pair(edges, edges, (loss, loss), seed) for loss in losses)


def _with_known(pair: Pair, count: int) -> tuple[Pair, np.ndarray]:
    nodes = np.random.default_rng(1).choice(np.flatnonzero(pair.truth >= 0), count, replace=False)
    return pair, np.column_stack([nodes, pair.truth[nodes]])


def families(data: Path | None) -> Iterator[Row]:
    """Yield the share of right pairs among the sure ones. A node with no partner is wrong."""
    copies = {
        "lattices and roads": list(_noisy_copies(data, _lattices, (0.01, 0.03))),
        "trees": list(_noisy_copies(data, _trees, (0.01, 0.04))),
        "noisy copies": list(_noisy_copies(data, _networks, (0.05, 0.15))),
        "worms": [pair for pair, _ in _worm_pairs(data)],
    }
    cases = {name: [_with_known(pair, 0) for pair in pairs] for name, pairs in copies.items()}
    for name in ("lattices and roads", "worms"):
        cases[f"{name}, 6 known"] = [_with_known(pair, 6) for pair in copies[name]]
    cases["social pairs"] = [
        _with_known(pair, int(share * np.count_nonzero(pair.truth >= 0)))
        for pair, _, _ in _social_pairs(data)
        for share in (0, 0.05, 0.2)
    ]
    for name, pairs in cases.items():
        counts, n_ambiguous = [], 0
        for pair, known in pairs:
            result = _quietly(pair, known)
            sure = [node for node, level in result.confidence.items() if level > 0.9]
            nodes = np.setdiff1d(sure, known[:, 0]).astype(int)
            is_right = matching_of(result, len(pair.truth))[nodes] == pair.truth[nodes]
            counts.append((is_right.sum(), len(nodes)))
            n_ambiguous += result.ambiguous
        n_right, n_sure = np.sum(counts, axis=0)
        n_poor = sum(right < 0.9 * sure for right, sure in counts)
        detail = (
            f"{n_sure:,} pairs; of {len(pairs)} alignments, {n_ambiguous} are called ambiguous and "
            f"{n_poor} fall under 0.9"
        )
        share = f"{n_right / n_sure:.3f}" if n_sure else "none is sure"
        case = f"Align {name}: right above a confidence of 0.9"
        yield Row(case, share, "0.9", bool(n_right >= 0.9 * n_sure), detail)


CASES = [social, worms, families]
