"""`wl` and `embed_nodes`: how well they classify, and their speed."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

import graphsim_gpu as gs

from . import shapes
from .deltacon import MILLION, pair_of
from .harness import Row, data_file, duration, in_turns, speedup, timed, under


def classification(data: Path | None) -> Iterator[Row]:
    from sklearn.model_selection import StratifiedKFold, cross_val_score
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import SVC

    from graphsim_gpu.sklearn import GraphKernel

    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    for name, target in (("nci1", 0.84), ("enzymes", 0.55)):
        graphs = gs.read_graphs(data_file(data, f"tu-{name}"))
        models = [
            make_pipeline(GraphKernel(rounds=n), SVC(C=10, kernel="precomputed")) for n in (3, 0)
        ]
        ours, labels = (cross_val_score(m, graphs, graphs.classes, cv=folds).mean() for m in models)
        detail = f"counts of labels alone: {labels:.3f}"
        yield Row(
            f"`wl` with an SVM, tu-{name}", f"{ours:.3f}", f">= {target}", ours >= target, detail
        )


def _wl_script(graphs: list[nx.Graph]) -> np.ndarray:
    """The k-th node of a colour gets a column of its own, so that a product counts the overlap."""
    numbers: dict[object, int] = {}
    columns: dict[tuple[int, int], int] = {}
    indices, indptr = [], [0]
    for graph in graphs:
        colors = {
            v: numbers.setdefault(label, len(numbers)) for v, label in graph.nodes(data="label")
        }
        counts = Counter(colors.values())
        for _ in range(3):
            keys = {v: (colors[v], *sorted(colors[w] for w in graph[v])) for v in graph}
            colors = {v: numbers.setdefault(key, len(numbers)) for v, key in keys.items()}
            counts.update(colors.values())
        for color, count in counts.items():
            indices += [columns.setdefault((color, k), len(columns)) for k in range(count)]
        indptr.append(len(indices))
    table = sparse.csr_array((np.ones(len(indices)), indices, indptr))
    sizes = np.diff(indptr)
    return sizes[:, None] + sizes - 2 * (table @ table.T).toarray()


def all_pairs(data: Path | None) -> Iterator[Row]:
    graphs = gs.read_graphs(data_file(data, "tu-nci1"))
    peer = timed(partial(_wl_script, [graph.to_networkx() for graph in graphs]), 1)
    mine = timed(partial(gs.pairwise, graphs, measure="wl"), 5)
    assert np.array_equal(mine.result, peer.result)
    yield speedup("`wl`, all pairs of tu-nci1: dictionaries and SciPy", peer.seconds, mine, 15)


def million_nodes(data: Path | None) -> Iterator[Row]:
    a, b = (graph.to_scipy() for graph in pair_of(shapes.heavy_tailed(MILLION), MILLION))
    calls = [
        partial(gs.deltacon, a, b),
        partial(gs.distance, a, b, measure="wl"),
        partial(gs.embed_nodes, a),
    ]
    grouped, *others = in_turns(calls, 3)
    for case, most, mine in zip(("`wl`, two graphs", "`embed_nodes`"), (5, 10), others):
        detail = f"{duration(mine.seconds)} against {duration(grouped.seconds)}"
        yield under(
            f"{case} of 1M nodes", mine.seconds / grouped.seconds, most, "DeltaCon calls", detail
        )


CASES = [classification, all_pairs, million_nodes]
