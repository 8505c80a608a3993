"""Searching collections of labelled graphs."""

import json
import math
import operator
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.endpoints import NumberedEdges
from graphsim_gpu.graph.graph import assemble
from graphsim_gpu.graph.graphset import split_union
from graphsim_gpu.graph.labels import Labels
from graphsim_gpu.measures.dfs.codes import DfsOptions, codes_of
from tests.naive import dfs as naive_dfs
from tests.naive import edit as naive_edit

from .datasets import grec_splits
from .harness import (
    Row,
    Timing,
    data_file,
    duration,
    in_turns,
    require_close,
    run_python,
    speedup,
    timed,
    under,
)

_SEARCHING = """
import sys, timeit, graphsim_gpu as gs
graphs = gs.read_graphs(sys.argv[1])
index = gs.GraphIndex(graphs)
queries = graphs[::427]
print([
    min(timeit.repeat(lambda: index.search(queries, max_edits=edits), number=1, repeat=4))
    for edits in (1, 3, 5)
])
"""


def _aids(data: Path | None) -> gs.GraphSet:
    return gs.read_graphs(data_file(data, "tu-aids"))


def quality(data: Path | None) -> Iterator[Row]:
    graphs = gs.read_graphs(data_file(data, "ged-aids700nef/graphs.txt"))
    truth = np.loadtxt(data_file(data, "ged-aids700nef/exact-ged.txt.gz"))
    known = np.triu(truth >= 0, 1)
    lower, upper = (gs.pairwise(graphs, measure=measure) for measure in ("ged_lower", "ged_upper"))
    wrong = int(np.sum((lower > truth)[known]) + np.sum((upper < truth)[known]))
    gap = np.mean((truth - lower)[known])
    detail = f"of {known.sum():,} known distances; the lower is {gap:.2f} under on average"
    yield Row("Edit-distance bounds on the wrong side", str(wrong), "0", wrong == 0, detail)
    yield under(
        "Upper bound above the truth, on average", np.mean((upper - truth)[known]), 2, "edits"
    )
    index, queries = gs.GraphIndex(graphs), slice(560, 700)
    for method in ("exact", "ged_lower", "ged_upper", "gbda", "gbda-v1", "gbda-v2"):
        scores, started = [], time.perf_counter()
        for edits in range(1, 11):
            if method.startswith("ged"):
                found = (lower if method == "ged_lower" else upper)[queries] <= edits
            else:
                found = np.zeros((140, 700), bool)
                for row, result in zip(
                    found, index.search(graphs[queries], max_edits=edits, method=method)
                ):
                    row[result.indices] = True
            found, wanted = found[:, :560], truth[queries, :560] <= edits
            hits = np.sum(found & wanted)
            scores.append(
                (
                    hits / max(found.sum(), 1),
                    hits / wanted.sum(),
                    2 * hits / (found.sum() + wanted.sum()),
                )
            )
        precision, recall, f1 = (
            " ".join(f"{value:.2f}" for value in column) for column in zip(*scores)
        )
        exact = ("all 1", bool(np.min(scores) == 1)) if method == "exact" else ("", None)
        took = "" if method.startswith("ged") else f"; {time.perf_counter() - started:.1f} s in all"
        yield Row(
            f"F1 at 1 to 10 edits, ged-aids700nef: {method}",
            f1,
            *exact,
            f"precision {precision}; recall {recall}{took}",
        )


def _search_seconds(path: Path, threads: int) -> list[float]:
    return json.loads(run_python("-c", _SEARCHING, path, GRAPHSIM_THREADS=str(threads)).output)


def exact_search(data: Path | None) -> Iterator[Row]:
    path = data_file(data, "aids-42k.gspan.gz")
    graphs = gs.read_graphs(path)
    index = gs.GraphIndex(graphs)
    rounds = [[_search_seconds(path, threads) for threads in (1, 2)] for _ in range(3)]
    for edits, expected, one, two in zip((1, 3, 5), (112, 193, 417), *np.min(rounds, axis=0)):
        count = sum(len(found.indices) for found in index.search(graphs[::427], max_edits=edits))
        yield Row(
            f"Exact search, 100 queries in aids-42k, max_edits={edits}",
            f"{count:,} matches",
            f"{expected:,}",
            count == expected,
            f"{duration(one)} on one thread, {duration(two)} on two",
        )
    yield speedup("The same at 5 edits: two threads against one", one, Timing(two, 0, None), 1.8)


def search_command(data: Path | None) -> Iterator[Row]:
    path = data_file(data, "aids-42k.gspan.gz")
    graphs = gs.read_graphs(path)
    with tempfile.TemporaryDirectory() as folder:
        queries = Path(folder, "queries.arrow")
        stored = Path(folder, "aids.arrow")
        graphs[::427].save(queries)
        graphs.save(stored)
        command = partial(run_python, "-m", "graphsim_gpu", "search", queries)
        text, arrow = in_turns([partial(command, path), partial(command, stored)], 4)
    yield Row(
        "`graphsim search` at 3 edits, whole command",
        duration(text.seconds),
        detail=f"from the gzipped text; {duration(arrow.seconds)} from a stored collection",
    )


def nearest_graphs(data: Path | None) -> Iterator[Row]:
    warnings.simplefilter("ignore", gs.GraphsimWarning)
    for name, step in (("tu-aids", 20), ("aids-42k.gspan.gz", 427)):
        graphs = gs.read_graphs(data_file(data, name))
        index = gs.GraphIndex(graphs)
        found = timed(partial(index.nearest, graphs[::step]), 1)
        proven = np.arange(0, len(graphs), step)[found.result.exact]
        again = timed(partial(index.nearest, graphs[proven]), 1)
        yield Row(
            f"The 5 nearest of 100 queries, {name.split('.')[0]}",
            f"{len(proven)} proven",
            detail=f"{duration(found.seconds)}; the proven ones alone {duration(again.seconds)}",
        )


def all_exact_distances(data: Path | None) -> Iterator[Row]:
    graphs = gs.read_graphs(data_file(data, "ged-aids700nef/graphs.txt"))
    truth = np.loadtxt(data_file(data, "ged-aids700nef/exact-ged.txt.gz"))
    known = np.triu(truth >= 0, 1)
    mine = timed(lambda: gs.pairwise(graphs, measure="ged"), 2)
    wrong = int(np.sum((mine.result != truth)[known]))
    yield Row(f"`ged` against {known.sum():,} known distances", f"{wrong} differ", "0", wrong == 0)

    sample = np.random.default_rng(0).choice(np.argwhere(known), 8, replace=False)
    pairs = [[graphs[at].to_networkx() for at in pair] for pair in sample]
    peer = timed(lambda: [nx.graph_edit_distance(*pair, operator.eq) for pair in pairs], 1)
    require_close(np.abs(mine.result[tuple(sample.T)] - peer.result).sum(), 0, 0)
    seconds = peer.seconds / len(sample) * len(graphs) * (len(graphs) - 1) / 2
    detail = f"networkx from {len(sample)} sampled pairs, on which the two agree"
    yield speedup("`ged`, all pairs of ged-aids700nef: networkx", seconds, mine, 1000, detail)


def branch_distance(data: Path | None) -> Iterator[Row]:
    graphs = _aids(data)
    mine = timed(lambda: gs.pairwise(graphs, measure="branch"), 5)
    counters = [naive_edit.branches(graph.to_networkx()) for graph in graphs]
    peer = timed(
        lambda: [
            naive_edit.branch_distance(a, b) for at, a in enumerate(counters) for b in counters[:at]
        ],
        1,
    )
    require_close(mine.result.sum() / 2, sum(peer.result), 0)
    yield speedup("Branch distance, all pairs of tu-aids: Counters", peer.seconds, mine, 100)


def _random_molecules(count: int, size: int = 12) -> gs.GraphSet:
    """Random trees with a ring or two, and labels as skewed as in chemistry."""
    random, nodes = np.random.default_rng(0), np.arange(count * size)
    local = nodes % size
    parents = nodes - np.where(
        local, random.integers(1, np.clip(local, 1, 3) + 1), -random.integers(4, size, len(nodes))
    )
    atoms = Labels(
        np.minimum(random.geometric(0.6, len(nodes)) - 1, 7).astype(np.int32), tuple("CONSPFIB")
    )
    bonds = Labels((random.random(len(nodes)) < 0.2).astype(np.int32), (1, 2))
    return split_union(
        assemble(NumberedEdges(local, nodes, parents), None, False, atoms, bonds),
        np.arange(count + 1) * size,
        range(count),
    )


def million_graphs(data: Path | None) -> Iterator[Row]:
    gs.GraphIndex(few := _random_molecules(100)).search(few, backend="numba")
    held = []
    for count in (100_000, 1_000_000):
        graphs = _random_molecules(count)
        index = gs.GraphIndex(graphs)
        tracemalloc.start()
        first = timed(partial(index.search, graphs[7]), 1)
        held.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:,.0f} MB")
        tracemalloc.stop()
    for method in ("gbda", "exact"):
        again = timed(partial(index.search, graphs[8], method=method))
        yield under(
            f"One query against a million graphs of 12 nodes: {method}", again.seconds, 1, "s"
        )
    detail = f"{held[0]} for a tenth as many; {first.seconds:.1f} s"
    yield Row("Indexing them: peak allocation", held[1], "linear", None, detail)


def dfs_codes(data: Path | None) -> Iterator[Row]:
    from rapidfuzz import process
    from rapidfuzz.distance import Levenshtein

    graphs = _aids(data)
    plain = [graph.to_networkx() for graph in graphs]
    mine = timed(lambda: codes_of(graphs, DfsOptions()))
    peer = timed(lambda: list(map(naive_dfs.min_code, plain)), 1)
    require_close(
        sum(gs.min_dfs_code(graph) != code for graph, code in zip(graphs, peer.result)), 0, 0
    )
    yield speedup("DFS codes, all of tu-aids: Python", peer.seconds, mine, 30)
    codes, pairs = peer.result, np.random.default_rng(0).integers(len(graphs), size=(200_000, 2))
    texts = [
        ["".join(map(chr, naive_dfs.leftovers(codes[i], codes[j]))) for i, j in order]
        for order in (pairs, pairs[:, ::-1])
    ]
    library = timed(lambda: process.cpdist(*texts, scorer=Levenshtein.distance, workers=-1))
    fused = timed(lambda: gs.pairwise(graphs, measure="dfs_levenshtein"))
    require_close(fused.result[tuple(pairs.T)].sum(), library.result.sum(), 0)
    seconds = library.seconds / len(pairs) * len(graphs) * (len(graphs) - 1) / 2
    detail = "ours includes the codes and the cancelling; RapidFuzz got finished strings"
    yield speedup("DFS Levenshtein, all pairs of tu-aids: RapidFuzz", seconds, fused, None, detail)


def _grec_costs(node: float, edge: float) -> gs.EditCosts:
    """A node moves at the cost of its distance, and keeps its type."""

    def moving(old: tuple, new: tuple) -> float:
        return math.dist(old[1:], new[1:]) if old[0] == new[0] else math.inf

    return gs.EditCosts(node, node, moving, edge, edge, edge)


def grec_by_coordinates(data: Path | None) -> Iterator[Row]:
    train, valid, test = grec_splits(data, node_label=["type", "x", "y"], edge_label="frequency")

    def accuracy(queries: gs.GraphSet, node: float, edge: float) -> float:
        found = gs.GraphIndex(train).nearest(queries, top=1, costs=_grec_costs(node, edge))
        assert found.exact.all()
        return np.mean(np.array(train.classes)[found.indices[:, 0]] == queries.classes)

    grid = list(product((10, 20, 45), (2, 5, 15)))
    on_valid = [accuracy(valid, *costs) for costs in grid]
    node, edge = grid[np.argmax(on_valid)]
    on_test = timed(lambda: accuracy(test, node, edge), 1)
    yield Row(
        "iam-grec by nearest neighbour: `ged` with costs from coordinates",
        f"{on_test.result:.1%}",
        "published: 95.5%",
        detail=f"a node costs {node} and an edge {edge}, the best of {len(grid)} on the validation "
        f"split ({max(on_valid):.1%}); all proven; {duration(on_test.seconds)}",
    )


CASES = [
    quality,
    exact_search,
    search_command,
    nearest_graphs,
    all_exact_distances,
    branch_distance,
    million_graphs,
    dfs_codes,
    grec_by_coordinates,
]
