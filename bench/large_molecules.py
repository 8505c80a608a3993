"""Edit distances of molecules of 41 to 70 atoms, whose optima are published."""

import csv
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

import graphsim_gpu as gs

from .harness import Row, data_file, duration, require_close

_NODE = 2.75
_EDGE = 0.825
_COSTS = gs.EditCosts(
    node_insert=_NODE,
    node_delete=_NODE,
    node_relabel=2 * _NODE,
    edge_insert=_EDGE,
    edge_delete=_EDGE,
    edge_relabel=_EDGE,
)
_TIMEOUT = 20
_PEER_TAKES_EVERY = 5


class Pair(NamedTuple):
    a: gs.Graph
    b: gs.Graph
    optimum: float


def _pairs(data: Path | None) -> list[Pair]:
    archive = data_file(data, "ged-aids-large/graphs.tar.gz")
    graphs = gs.read_graphs(archive, node_label="chem", edge_label="valence")
    by_name = dict(zip(graphs.names, graphs))
    with data_file(data, "ged-aids-large/optimal.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["nodes"] >= "41"]
    pairs = [Pair(by_name[row["a"]], by_name[row["b"]], float(row["distance"])) for row in rows]
    gs.edit_distance(*pairs[0][:2], costs=_COSTS, timeout=3)  # This loads the kernels.
    return pairs


def _timed(pair: Pair) -> tuple[gs.EditDistance, float]:
    started = time.perf_counter()
    result = gs.edit_distance(pair.a, pair.b, costs=_COSTS, timeout=_TIMEOUT)
    return result, time.perf_counter() - started


def optima(data: Path | None) -> Iterator[Row]:
    pairs = _pairs(data)
    results, seconds = zip(*map(_timed, pairs))
    optimum = np.array([pair.optimum for pair in pairs])
    lower, upper = np.transpose([(result.lower, result.distance) for result in results])
    is_proven = lower == upper
    case = f"Edit distance, {len(pairs)} pairs of 41 to 70 atoms"
    detail = (
        f"half of those within {duration(np.median(np.compress(is_proven, seconds)))}; the slowest "
        f"call took {duration(max(seconds))}"
    )
    yield Row(f"{case}: proven", f"{is_proven.mean():.1%}", "60%", is_proven.mean() >= 0.6, detail)
    optimal = np.isclose(upper, optimum).mean()
    yield Row(f"{case}: optimal", f"{optimal:.1%}", "90%", optimal >= 0.9)
    gap = np.mean(1 - lower / upper)
    yield Row(f"{case}: mean gap", f"{gap:.2%}", "<= 1.5%", gap <= 0.015)
    n_wrong = np.count_nonzero((lower > optimum + 1e-9) | (upper < optimum - 1e-9))
    yield Row(f"{case}: bounds on the wrong side", str(n_wrong), "0", n_wrong == 0)


def _arrays(graph: gs.Graph) -> tuple[np.ndarray, np.ndarray]:
    numbered = nx.convert_node_labels_to_integers(graph.to_networkx())
    labels = [label for _, label in numbered.nodes(data="label")]
    return np.array(labels), np.array(list(numbered.edges(data="label")), int)


def by_milp(a: gs.Graph, b: gs.Graph) -> float | None:
    """Return the distance by the integer program FORI as it is printed, or `None` if unproven."""
    (labels_a, edges), (labels_b, arcs) = _arrays(a), _arrays(b)
    n, m = len(labels_a), len(labels_b)
    replacing = _NODE * (n + m) + _EDGE * (len(edges) + len(arcs))
    arcs = np.vstack([arcs, arcs[:, [1, 0, 2]]])
    edge, arc = np.divmod(np.arange(len(edges) * len(arcs)), len(arcs))
    node_gains = 2 * _NODE * (labels_a[:, None] == labels_b).ravel()
    gains = np.append(node_gains, _EDGE * (1 + (edges[edge, 2] == arcs[arc, 2])))

    tails, heads = (edges[edge, end] * m + arcs[arc, end] for end in (0, 1))
    opposite = (arc + len(arcs) // 2) % len(arcs)
    users = [edge, edge, len(edges) + arc, len(edges) + opposite]
    keys = np.column_stack([np.concatenate([tails, heads] * 2), np.concatenate(users)])
    slots, slot_of = np.unique(keys, axis=0, return_inverse=True)
    pairs = np.arange(n * m)
    rows = [np.arange(len(slots)), slot_of, len(slots) + pairs // m, len(slots) + n + pairs % m]
    columns = np.concatenate([slots[:, 0], np.tile(n * m + np.arange(len(edge)), 4), pairs, pairs])
    factors = np.where(np.arange(len(columns)) < len(slots), -1, 1)
    matrix = csr_array((factors, (np.concatenate(rows), columns)))
    solved = milp(
        -gains,
        constraints=LinearConstraint(matrix, ub=np.arange(matrix.shape[0]) >= len(slots)),
        integrality=np.ones(len(gains)),
        bounds=Bounds(0, 1),
        options={"time_limit": _TIMEOUT},
    )
    return replacing + solved.fun if solved.status == 0 else None


def against_milp(data: Path | None) -> Iterator[Row]:
    pairs = _pairs(data)[::_PEER_TAKES_EVERY]
    n_ours, n_theirs, times = 0, 0, []
    for pair in pairs:
        result, seconds = _timed(pair)
        started = time.perf_counter()
        distance = by_milp(pair.a, pair.b)
        n_ours += result.exact
        n_theirs += distance is not None
        if result.exact and distance is not None:
            times.append((seconds, time.perf_counter() - started))
            require_close(result.distance, distance, 1e-6)
    case = f"Edit distance, {len(pairs)} of those pairs"
    yield Row(f"{case}: proven", str(n_ours), f">= {n_theirs}, by `milp`", n_ours >= n_theirs)
    ours, theirs = np.sum(times, axis=0)
    detail = f"{duration(ours)} against {duration(theirs)}, on the {len(times)} that both prove"
    yield Row(f"{case}: `milp`", f"{theirs / ours:.0f}x", ">= 3x", theirs >= 3 * ours, detail)


CASES = [optima, against_milp]
