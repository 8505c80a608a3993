"""Searching collections of labelled graphs."""

import re
import tarfile
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.endpoints import NumberedEdges
from graphsim_gpu.graph.graph import assemble
from graphsim_gpu.graph.graphset import split_union
from graphsim_gpu.graph.labels import Labels
from graphsim_gpu.measures.dfs.codes import DfsOptions, codes_of
from graphsim_gpu.measures.table import MEASURES
from tests.naive import dfs as naive_dfs
from tests.naive import edit as naive_edit

from .harness import Row, data_file, duration, require_close, speedup, timed, under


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


def exact_search(data: Path | None) -> Iterator[Row]:
    graphs = _aids(data)
    queries = graphs[::20]
    for edits, expected, mark in ((1, 121, 0.016), (3, 252, 0.12), (5, 1095, 0.82)):
        mine = timed(partial(gs.GraphIndex(graphs).search, queries, max_edits=edits), 5)
        count = sum(len(result.indices) for result in mine.result)
        detail = f"{duration(mine.seconds)}; the C++ mark, from another machine: {mark} s"
        yield Row(
            f"Exact search, tu-aids, max_edits={edits}",
            f"{count:,} matches",
            f"{expected:,}",
            count == expected,
            detail,
        )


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


def grec(data: Path | None) -> Iterator[Row]:
    path = data_file(data, "iam-grec.tar.gz")
    graphs = gs.read_graphs(path, node_label="type")
    with tarfile.open(path) as archive:
        listed = [
            archive.extractfile(f"iam-grec/data/{part}.cxl").read().decode()
            for part in ("train", "test")
        ]
    train, test = (
        graphs[[graphs.names.index(name) for name in re.findall(r'file="(.*?)\.gxl', text)]]
        for text in listed
    )
    warnings.simplefilter("ignore", gs.GraphsimWarning)
    for measure, options in [
        *((name, {}) for name in MEASURES),
        ("neighbor_matching", {"damping": 0.1, "normalize": "max"}),
    ]:
        found = timed(partial(gs.nearest, test, train, measure=measure, top=1, **options), 1)
        right = np.mean(np.array(train.classes)[found.result.indices[:, 0]] == test.classes)
        name = ", ".join([measure, *(f"{key}={value}" for key, value in options.items())])
        paper = "paper: 92%" if measure == "neighbor_matching" else ""
        yield Row(
            f"iam-grec by nearest neighbour: {name}",
            f"{right:.1%}",
            paper,
            detail=duration(found.seconds),
        )


CASES = [quality, exact_search, branch_distance, million_graphs, dfs_codes, grec]
